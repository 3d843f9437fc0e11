"""The demo: three practice stations, and one train worked through them."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from lineclear_node.admin.audit.auditor import audit
from lineclear_node.admin.audit.verdict import Verdict
from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import RunningRailway
from lineclear_node.admin.railway.plan import SINGLE_LINE, Plan, local_zone, section_of
from lineclear_node.admin.railway.setup import create_railway
from lineclear_node.client import Json
from lineclear_node.files.timetable import Working

STATIONS = {"AMB": "Amrai Bagh", "NDG": "Nadi Ghat", "PPK": "Pipal Khera"}  # as in examples/corridor
_TRAIN = Working("05101", "Megh Giri Passenger", "passenger", tuple(STATIONS), None)
_SECTIONS = [section_of(*ends, SINGLE_LINE, None, None) for ends in (("AMB", "NDG"), ("NDG", "PPK"))]


@contextlib.contextmanager
def demo_railway() -> Iterator[RunningRailway]:
    """In a temporary folder, which goes when it ends."""
    with tempfile.TemporaryDirectory(prefix="lineclear-demo-") as folder:
        plan = Plan("Demonstration", local_zone(), None, STATIONS, _SECTIONS)
        with RunningRailway(create_railway(Path(folder), plan)) as running:
            yield running


def work_one_train(running: RunningRailway, tell: Callable[[Json], None]) -> Verdict:
    """`tell` is given the register row of each act as it is done."""

    def on_act(_code: str, done: Json) -> None:
        for row in done["entries"]:
            if row["signer"]:
                tell(row)

    crew = Crew(running.client, on_act)
    crew.open(_SECTIONS)
    crew.work_all([_TRAIN])
    running.wait_for_links(STATIONS)
    railway = running.railway
    return audit([railway.station(code).path for code in STATIONS], railway.public_key_file)
