"""A timetable: one row for each train at each station that it lists, in the order of travel."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from lineclear_node.files.table import TableRow, read_table
from lineclear_node.files.values import clock_time, quoted, station_code, train_class, whole_number
from lineclear_protocol.errors import InputError
from lineclear_protocol.terms import TrainClass, folded

_COLUMNS = {
    "train": ("train no", "train number"),
    "name": ("train name",),
    "type": ("class", "train type", "train class"),
    "station": ("station code", "stn", "stn code"),
    "arrival": ("arr", "arrival time"),
    "departure": ("dep", "departure time"),
    "day": (),
}
_DAY_MIN = 24 * 60


@dataclass(frozen=True)
class Working:
    train: str
    name: str  # empty if the timetable gives none
    train_class: TrainClass  # passenger if the timetable gives none
    route: tuple[str, ...]  # every station from the first to the last, listed or not
    starts_min: int | None  # minutes after midnight at the first station


@dataclass(frozen=True)
class _Call:
    """A train at one station."""

    row: TableRow
    train: str
    name: str
    train_class: TrainClass | None
    place: int  # of the station, counted in the Down direction
    time_min: int | None
    day: int | None


def read_timetable(path: Path | str, stations: Sequence[str]) -> list[Working]:
    """The trains in the order in which they first appear. `stations` are the codes in the Down direction."""
    table = read_table(path, _COLUMNS, required=("train", "station"))
    places = {code: place for place, code in enumerate(stations)}
    trains: dict[str, list[_Call]] = {}
    for row in table.rows:
        with table.checking(row):
            call = _call(row, places)
            trains.setdefault(folded(call.train), []).append(call)
    table.raise_faults()
    for calls in trains.values():
        for row, cause in _faults(calls, stations)[:1]:  # a train's later faults mostly follow from its first
            table.faults.append((row.line, f"train {calls[0].train} {cause}"))
    table.raise_faults()
    if not trains:
        raise InputError(f"{path} lists no trains under its header.")
    return [_working(calls, stations) for calls in trains.values()]


def _call(row: TableRow, places: dict[str, int]) -> _Call:
    train = row.name("train")
    if re.fullmatch(r"\d+([.,]\d+)?E[+-]\d+|\d+([., ]\d+)+", train, re.IGNORECASE):
        raise ValueError(f"train {quoted(train)} was saved as a quantity: format the column as text")
    station = station_code(row["station"])
    if station not in places:
        raise ValueError(f"train {train} names {station}, which is not in the list of stations")
    times = [clock_time(text) for column in ("departure", "arrival") if (text := row.optional(column))]
    name = row.name("name") if row["name"] else ""
    kind = train_class(row["type"]) if row.optional("type") else None
    day = whole_number(row["day"], "day", 0, 31) if row.optional("day") else None
    return _Call(row, train, name, kind, places[station], times[0] if times else None, day)


def _faults(calls: Sequence[_Call], stations: Sequence[str]) -> list[tuple[TableRow, str]]:
    """What stops these rows from being one journey."""
    if len(calls) == 1:
        return [(calls[0].row, "has only one station: list at least its first and its last")]
    faults = []
    down = calls[1].place > calls[0].place
    for before, call in pairwise(calls):
        if call.place == before.place:
            faults.append((call.row, f"is already at {stations[call.place]} on line {before.row.line}"))
        elif (call.place > before.place) != down:
            cause = f"reverses at {stations[before.place]}: keep its rows in the order of travel"
            faults.append((call.row, f"{cause}, and give a return journey its own number"))
    for before, call in pairwise(call for call in calls if call.train_class):
        if call.train_class != before.train_class:
            cause = f"is {call.train_class} here but {before.train_class} on line {before.row.line}"
            faults.append((call.row, cause))
    timed = [call for call in calls if call.time_min is not None]
    if _runs_backwards(timed):
        cause = "ends before it starts: keep its rows in the order of travel, or give the day of each"
        faults.append((timed[-1].row, cause))
    return faults


def _runs_backwards(timed: Sequence[_Call]) -> bool:
    """Whether the times only fall, as when the rows were sorted and the direction would be misread."""
    steps_min = []
    for before, call in pairwise(timed):
        step_min = (call.time_min or 0) - (before.time_min or 0)
        if before.day is not None and call.day is not None and before.day != call.day:
            step_min += (call.day - before.day) * _DAY_MIN
        elif step_min < -_DAY_MIN // 2:  # across midnight
            step_min += _DAY_MIN
        steps_min.append(step_min)
    return bool(steps_min) and min(steps_min) < 0 and max(steps_min) <= 0


def _working(calls: Sequence[_Call], stations: Sequence[str]) -> Working:
    first, last = calls[0], calls[-1]
    step = 1 if last.place > first.place else -1
    name = next((call.name for call in calls if call.name), "")
    kind: TrainClass = next((call.train_class for call in calls if call.train_class), "passenger")
    route = tuple(stations[place] for place in range(first.place, last.place + step, step))
    return Working(first.train, name, kind, route, first.time_min)
