"""The drill: a corridor's whole timetable through real daemons, as fast as they go, and then an audit."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from lineclear_keys.credentials import MAX_SHEET_SIZE
from lineclear_node.admin.audit.auditor import audit
from lineclear_node.admin.audit.verdict import Verdict
from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import RunningRailway
from lineclear_node.admin.railway.plan import Plan, plan_railway
from lineclear_node.admin.railway.setup import create_railway
from lineclear_node.admin.railway.sheets import SHEET_SIZE
from lineclear_node.files.stations import read_stations
from lineclear_node.files.timetable import Working, read_timetable
from lineclear_protocol.errors import InputError


@dataclass(frozen=True)
class Corridor:
    plan: Plan
    workings: list[Working]

    @staticmethod
    def read(folder: Path, *, double: bool = False) -> "Corridor":
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. A corridor holds stations.csv and timetable.csv.")
        plan = plan_railway(read_stations(folder / "stations.csv"), double=double)
        return Corridor(plan, read_timetable(folder / "timetable.csv", list(plan.stations)))

    @property
    def traversals(self) -> int:
        return sum(len(working.route) - 1 for working in self.workings)

    @property
    def sheet_size(self) -> int:
        """So that two sheets last the busiest station, with room for the numbers that are passed over."""
        grants = max(Counter(code for working in self.workings for code in working.route[1:]).values())
        if (needed := math.ceil(0.6 * grants)) > MAX_SHEET_SIZE:
            raise InputError(f"One station would give {grants} Private Numbers: more than two sheets hold.")
        return max(SHEET_SIZE, needed)


class Outcome(BaseModel):
    stations: int
    trains: int
    traversals: int
    waited: int
    seconds: float
    broker: str
    audit: Verdict


def drill(corridor: Corridor, out: Path, mosquitto: bool, on_traversal: Callable[[], None]) -> Outcome:
    """Raises Stuck if a train does not get through. The railway is left in `out`, with nothing running."""
    railway = create_railway(out, corridor.plan, sheet_size=corridor.sheet_size)
    with RunningRailway(railway, mosquitto=mosquitto) as running:
        crew = Crew(running.client)
        crew.open(corridor.plan.sections)
        started_s = time.monotonic()
        crew.work_all(corridor.workings, on_traversal)
        seconds = time.monotonic() - started_s
        running.wait_for_links(running.codes)
    return Outcome(
        stations=len(running.codes),
        trains=len(corridor.workings),
        traversals=corridor.traversals,
        waited=crew.waits,
        seconds=round(seconds, 2),
        broker="mosquitto" if mosquitto else "embedded",
        audit=audit([railway.station(code).path for code in corridor.plan.stations], railway.public_key_file),
    )
