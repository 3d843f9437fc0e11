"""Making a station's papers in this process, and reading them back as a person or a scanner would."""

import io
import shutil
import subprocess

import pytest
import zxingcpp
from PIL import Image, ImageChops

from lineclear_node.ui.papers import jobs, worker
from lineclear_node.ui.papers.print_service import job_for
from lineclear_node.ui.papers.source import Source

needs_poppler = pytest.mark.skipif(not shutil.which("pdftoppm"), reason="poppler-utils is not installed")

RED, BLUE, WATERMARK = (208, 24, 24), (16, 48, 140), (223, 231, 248)
MARKUP = """#panic("x") *b* _i_ <a> $m$ @r `c` \\n // 'q' -- ~ ] [ &amp;"""


class Pdf:
    def __init__(self, content, issue=None):
        self.content, self.issue = content, issue
        self.pages = [
            " ".join(page.split())
            for page in self._run("pdftotext", "-raw", "-", "-").decode().split("\f")[:-1]
        ]
        self.text = " ".join(self.pages)

    def _run(self, *command):
        return subprocess.run(
            command, input=self.content, capture_output=True, check=True, timeout=100
        ).stdout

    def lacks(self, *phrases):
        """Those that are not on the paper. Where lines break does not count."""
        return [phrase for phrase in phrases if "".join(phrase.split()) not in self.text.replace(" ", "")]

    def image(self, page=1, dpi=72):
        return Image.open(
            io.BytesIO(self._run("pdftoppm", "-r", str(dpi), "-f", str(page), "-l", str(page), "-"))
        )

    def codes(self, *pages, dpi=150):
        images = (self.image(page, dpi) for page in pages or range(1, len(self.pages) + 1))
        return [found.text for image in images for found in zxingcpp.read_barcodes(image, zxingcpp.QRCode)]

    def words(self, page=1):
        """Each word with its box, in points."""
        table = self._run("pdftotext", "-tsv", "-f", str(page), "-l", str(page), "-", "-").decode()
        rows = [line.split("\t") for line in table.splitlines()[1:]]
        boxes = [(row[11], *map(float, row[6:10])) for row in rows if row[0] == "5"]
        return [(word, (x, y, x + width, y + height)) for word, x, y, width, height in boxes]

    def cutting(self, word, page=1):
        """The first place where this word stands, enlarged."""
        box = next(box for found, box in self.words(page) if found == word)
        return self.image(page, 216).crop([3 * edge for edge in box])


def where(image, colour):
    """A mask of the pixels of this colour."""
    red, green, blue = ImageChops.difference(image, Image.new("RGB", image.size, colour)).split()
    return ImageChops.lighter(ImageChops.lighter(red, green), blue).point(lambda off: 255 * (off < 4))


def has(image, colour):
    return where(image, colour).getbbox() is not None


def printed(post, wanted):
    """Nothing is recorded: that is the print service's part."""
    label, content = worker.make(job_for(post.station, wanted))
    return Pdf(content, label.issue)


def ticket_of(post, train="101", far="B", **more):
    return printed(post, jobs.Ticket(far=far, train=train, **more))


def codes_of(post, train="101", far="B"):
    """The text of the ticket's codes, without setting any type."""
    source = Source(post.pages, post.station.ledger, post.station.unconfirmed(), post.wired.now_ms)
    return worker.compose(source, jobs.Ticket(far=far, train=train)).codes


def inspector_of(wired):
    return wired["A"].station.ledger.directory.inspector


def ticket_by_telephone(wired):
    """Train 101 gets its ticket at A while the link is dead."""
    a, b = wired["A"], wired["B"]
    wired.sever()
    wired.declare("telephone")
    b.act("hear", "A", code=a.spoken("B", "telephone"))
    a.act("hear", "B", code=b.spoken("A", "matched"))
    b.act("hear", "A", code=a.spoken("B", "matched"))
    a.act("ask", "B", "101")
    b.act("hear", "A", "101", code=a.spoken("B", "ask"))
    b.act("grant", "A", "101")
    a.act("hear", "B", "101", code=b.spoken("A", "grant"), pn=b.rows("grant")[-1].pn)
    book = a.state.neighbours["B"].lines["single"]
    echo = b.act(
        "echo",
        "A",
        "101",
        challenge=a.station.channels["B"].telephone.ticket_challenge("single", book.line, wired.steady_s),
    ).echo
    a.act("ticket", "B", "101", code=str(echo))
