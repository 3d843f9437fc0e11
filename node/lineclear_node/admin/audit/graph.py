"""The time-distance graph: time runs to the right, and the Down direction runs down the page."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from lineclear_keys.directory import Directory

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 1100, 170, 60, 60, 50
_ROW = 30  # between two stations, on average
_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800)
_MOST_TICKS = 12
_LABEL_WIDTH = 13
_COLOURS = ("#0b5cad", "#b3400c", "#1b7a43", "#7b3fb0", "#a3175e", "#5c5c00", "#00707a", "#444444")

Point = tuple[float, float]


@dataclass(frozen=True)
class Run:
    """One train through one section. With no `arrived`, it is still there."""

    train: str
    anchor: str
    start: str
    left: datetime
    end: str
    arrived: datetime | None


@dataclass(frozen=True)
class Trace:
    train: str
    anchor: str
    colour: str
    path: str
    label: Point
    runs_up: bool
    unfinished: list[Point]


@dataclass(frozen=True)
class Graph:
    day: date
    height: int
    stations: list[tuple[str, float]]
    ticks: list[tuple[str, float]]
    traces: list[Trace]
    width: int = WIDTH
    left: int = LEFT
    right: int = WIDTH - RIGHT
    top: int = TOP


def by_day(directory: Directory, runs: Sequence[Run]) -> list[Graph]:
    places = _places(directory)
    drawn = sorted((run for run in runs if {run.start, run.end} <= places.keys()), key=lambda run: run.left)
    days = itertools.groupby(drawn, lambda run: run.left.date())
    return [_graph(day, directory, places, list(of_day)) for day, of_day in days]


def _places(directory: Directory) -> dict[str, float]:
    """Each station's height on the page. A branch is drawn below the line that it leaves."""
    below = {
        code: [far for far, section in directory.sections_of(code).items() if section.ends[0] == code]
        for code in directory.stations
    }
    is_below = {far for fars in below.values() for far in fars}
    order: list[str] = []
    waiting = sorted(below, key=lambda code: code in is_below)[::-1]
    while waiting:
        code = waiting.pop()
        above = {one for one, fars in below.items() if code in fars}  # two, where a station has been inserted
        if code not in order and (above <= set(order) or code not in waiting):
            order.append(code)
            waiting += below[code][::-1]
    sections = [directory.section(*pair) for pair in itertools.pairwise(order)]
    metres = [section.metres if section and section.metres else 0 for section in sections]
    gaps = [max(18, _ROW * len(metres) * m / sum(metres)) if all(metres) else _ROW for m in metres]
    stretch = max(1, 8 / max(1, len(gaps)))
    return dict(zip(order, itertools.accumulate((gap * stretch for gap in gaps), initial=TOP), strict=False))


def _graph(day: date, directory: Directory, places: dict[str, float], runs: list[Run]) -> Graph:
    moments = [moment for run in runs for moment in (run.left, run.arrived) if moment]
    span_s = max((max(moments) - min(moments)).total_seconds(), 1)
    step_s = next((step for step in _TICKS_S if span_s / step <= _MOST_TICKS), int(span_s / _MOST_TICKS))
    midnight = min(moments).replace(hour=0, minute=0, second=0, microsecond=0)
    start = midnight + timedelta(seconds=(min(moments) - midnight).total_seconds() // step_s * step_s)
    steps = int((max(moments) - start).total_seconds() // step_s) + 1

    def x(moment: datetime) -> float:
        return round(LEFT + (moment - start).total_seconds() / (steps * step_s) * (WIDTH - LEFT - RIGHT), 1)

    by_train: dict[str, list[Run]] = {}
    for run in runs:
        by_train.setdefault(run.anchor, []).append(run)
    traces = []
    for (anchor, journey), colour in zip(by_train.items(), itertools.cycle(_COLOURS)):
        path, unfinished, at = "", [], None
        for run in journey:
            y, far_y = places[run.start], places[run.end]
            end = (x(run.arrived), far_y) if run.arrived else (x(run.left), (y + far_y) / 2)
            path += f"{'L' if at == run.start else 'M'}{x(run.left)} {y:.0f}L{end[0]} {end[1]:.0f}"
            at = run.end if run.arrived else None
            unfinished += [] if run.arrived else [end]
        last = journey[-1]
        runs_up = places[last.end] < places[last.start]
        label = (end[0], end[1] + (-6 if runs_up else 6))
        traces.append(Trace(last.train, anchor, colour, path, label, runs_up, unfinished))
    ticks = [start + timedelta(seconds=i * step_s) for i in range(steps + 1)]
    names = [(directory.name_of(code), y) for code, y in places.items()]
    times = [(f"{tick:%H:%M:%S}" if step_s < 60 else f"{tick:%H:%M}", x(tick)) for tick in ticks]
    return Graph(day, int(max(places.values())) + BOTTOM + 20, names, times, _with_labels_apart(traces))


def _with_labels_apart(traces: list[Trace]) -> list[Trace]:
    taken_x: dict[float, float] = {}  # the rightmost label so far at each height
    apart = []
    for trace in sorted(traces, key=lambda trace: trace.label):
        x, y = trace.label
        taken_x[y] = max(x, taken_x.get(y, 0) + _LABEL_WIDTH)
        apart.append(replace(trace, label=(taken_x[y], y)))
    return apart
