"""Papers from real daemons, through the real command line."""

import json
import shlex
from pathlib import Path

import pytest

from lineclear_node.admin.drill.running import wait_until
from lineclear_node.client import Declined, Unreachable
from papers.paper_rig import Pdf, codes_of, needs_poppler, ticket_by_telephone
from rigs.live import audit_of, lineclear, lineclear_json, live_railway
from rigs.plans import corridor


def obtain_line_clear(running, train):
    a, b = running.client("A"), running.client("B")
    for client, far in ((a, "B"), (b, "A")):
        client.act("sign-on", name="Day Master", passphrase="practice")
        client.act(
            "suspend", far=far, reason="Instruments failed", last="100", clear=True, yes=True, wait_s=60
        )
    for client in (a, b):
        wait_until(lambda c=client: c.status()["sections"][0]["lines"][0]["means"] == "link", "the opening")
    a.act("ask", far="B", train=train, yes=True, wait_s=60)
    b.act("grant", far="A", train=train, yes=True, wait_s=60)


@needs_poppler
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="There is no /dev/full to stand for a full disk")
def test_a_ticket_from_the_act_to_the_scanner(tmp_path):
    file, train = tmp_path / "my ticket.pdf", "मेल 101 & 'Co'"
    with live_railway(tmp_path / "railway", corridor()) as running:
        a, trust = running.client("A"), running.railway.public_key_file
        here = {"LINECLEAR_STATION": a.folder}
        obtain_line_clear(running, train)

        ran = lineclear("ticket", "B", train, "--pdf", tmp_path / "no" / "t.pdf", status=2, **here)
        assert "cannot be written" in ran.stderr
        assert [row["kind"] for row in a.register(train=train)] == ["ask", "grant"]

        done = lineclear_json("ticket", "B", train, "--pdf", file, **here)
        assert (done["entries"][0]["kind"], done["pdf"]["printing"]) == ("ticket", "original")
        (code,) = Pdf(file.read_bytes()).codes(1)
        shown = lineclear("verify-ticket", code, "--trust", trust).stdout
        for words in ("VERIFIED", f"{train} Down", "Amrai Bagh (A) to Bela Ghat (B)", "later cancellation"):
            assert words in shown

        # The next ticket is made out, and then its file fails.
        a.act("cancel", far="B", train=train, reason="Engine failed", yes=True, wait_s=60)
        running.client("B").act("ack", far="A", train=train, wait_s=60)
        assert (
            "NOT AN AUTHORITY (cancelled)"
            in lineclear("print", "ticket", "B", train, "--pdf", file, **here).stdout
        )
        a.act("ask", far="B", train=train, yes=True, wait_s=60)
        running.client("B").act("grant", far="A", train=train, yes=True, wait_s=60)
        ran = lineclear("ticket", "B", train, "--pdf", "/dev/full", "--json", status=1, **here)
        assert "A-DOWN-1-00002 is made out and stands" in json.loads(ran.stdout)["text"]
        advice = ran.stderr.partition("Print it with: lineclear ")[2]
        again = [word.replace("/dev/full", str(file)) for word in shlex.split(advice)]
        assert "a REPRINT" in lineclear(*again).stdout
        assert not Pdf(file.read_bytes()).lacks("A-DOWN-1-00002", "REPRINT 1", train)

        for station, paper, title in (
            ("A", "enquiries", "T/A 1425"),
            ("B", "replies", "T/B 1425"),
            ("A", "register", "Train Signal Register"),
            ("B", "pn-sheet", "Private Number Sheet"),
        ):
            saved = lineclear_json("print", paper, "--pdf", file, "--station", running.client(station).folder)
            assert saved == {"paper": paper, "file": str(file)}
            assert not Pdf(file.read_bytes()).lacks(title, train)
        absent = tmp_path / "absent.pdf"
        assert "no T/1410 sent" in lineclear("print", "t1410", "--pdf", absent, status=2, **here).stderr
        assert not absent.exists()

        before = a.register(newest=1)
        with pytest.raises((Declined, Unreachable)):  # a GET is not allowed
            a.fetch("/v1/papers/ticket", far="B", train=train)
        assert a.register(newest=1) == before
        with pytest.raises(Declined, match="is not a day written as YYYY-MM-DD"):
            a.fetch("/v1/papers/register", day="yesterday")
        assert audit_of(running).clean
    lineclear("print", "register", "--pdf", file, status=3, **here)


def test_verify_ticket_reads_a_file_or_standard_input_and_fails_what_it_should(wired, tmp_path):
    ticket_by_telephone(wired)
    (code,), file = codes_of(wired["A"]), tmp_path / "scan.txt"
    verify = ("verify-ticket", "--trust", wired.railway.public_key_file)
    file.write_text(code, encoding="utf-16")
    assert "ONE SIGNATURE ONLY" in lineclear(*verify, file, status=1).stdout
    allowed = lineclear_json(*verify, "--allow-telephone", stdin=code + "\r\n")
    assert (allowed["verified"], allowed["both_signed"], allowed["train"]) == (True, False, "101")
    altered = lineclear_json(*verify, "--allow-telephone", code[:-9], status=1)
    assert (altered["verified"], altered["code"]) == (False, "damaged")
    assert "does not exist" in lineclear(*verify, tmp_path / "none.txt", status=2).stderr
