"""A practice railway from examples/corridor, with a desk at two stations, and pictures of those desks."""

import contextlib
import io
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import expect

from desk.rig import Desk
from desk.screens import SETTLED
from lineclear_node.admin.railway.plan import RailwaySettings, plan_railway
from lineclear_node.files.stations import read_stations
from rigs.live import ForkedRailway, live_railway

ROOT = Path(__file__).parents[2]
IMAGES = ROOT / "docs" / "images"
SCREEN = {"width": 1180, "height": 1100}  # tall enough that no form is scrolled
_MARGIN = 3
_COLOURS = 96
_GATE = {"down_from": "AMB", "down_to": "NDG", "gates": ["14"]}
_SIGNAL = 'signals = [{ towards = "NDG", type = "starter", number = "S4", points = "12" }]\n'


class _Signalled(ForkedRailway):
    def __init__(self, railway, **options):
        with (railway.station("AMB").path / "station.toml").open("a") as settings:
            settings.write(_SIGNAL)
        super().__init__(railway, **options)


@contextlib.contextmanager
def corridor_desks(browser):
    """The desks of AMB and NDG, each turned to the other. PPK, beyond NDG, has a daemon and no browser."""
    rows = read_stations(ROOT / "examples" / "corridor" / "stations.csv")[:3]
    rows = [replace(row, minutes=None) for row in rows]  # or each arrival would be queried as too early
    plan = plan_railway(rows, RailwaySettings(timezone="Asia/Kolkata", section=[_GATE]))
    with (
        TemporaryDirectory(prefix="lineclear-pictures-") as folder,
        live_railway(Path(folder), plan, runner=_Signalled) as running,
        browser.new_context(viewport=SCREEN, reduced_motion="reduce") as context,
    ):
        running.client("PPK").act("sign-on", name="Day Master", passphrase="practice")
        desks = [Desk(context, running, *ends).visit() for ends in (("AMB", "NDG"), ("NDG", "AMB"))]
        yield desks
        assert [desk.faults for desk in desks] == [[], []]


def picture(name, desk, *parts):
    """Keep the smallest box that holds these parts of the page, or with none the whole screen."""
    page = desk.page
    page.wait_for_function(SETTLED)
    for part in parts:
        expect(part).to_be_visible()
    page.mouse.move(0, 0)
    page.evaluate("scrollTo(0, 0)")
    image = Image.open(io.BytesIO(page.screenshot(animations="disabled"))).convert("RGB")
    if boxes := [part.bounding_box() for part in parts]:
        left, top = (max(min(box[edge] for box in boxes) - _MARGIN, 0) for edge in "xy")
        right = min(max(box["x"] + box["width"] for box in boxes) + _MARGIN, image.width)
        bottom = min(max(box["y"] + box["height"] for box in boxes) + _MARGIN, image.height)
        image = image.crop((left, top, right, bottom))
    reduced = image.quantize(_COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    reduced.save(IMAGES / f"{name}.png", optimize=True)
