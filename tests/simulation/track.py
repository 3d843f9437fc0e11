"""The ground, and the trains on it. It knows nothing of the rules' code.

A line is named by its two stations and its own name, as in `A-B single`. Lines come and go; the track stays.
"""

import functools
from dataclasses import dataclass, field

_KM = {"A": 0, "D": 1, "B": 2, "C": 4}  # D is built later, if at all


def line_id(one, other, name):
    return f"{min(one, other)}-{max(one, other)} {name}"


def ends_of(line):
    return line[0], line[2]


def far_end(line, station):
    return line[2] if line[0] == station else line[0]


def direction(station, towards):
    return "down" if _KM[towards] > _KM[station] else "up"


@functools.cache
def share_track(line, other):
    """A single line may become either line of the pair that doubles it."""
    (start, end), (other_start, other_end) = (sorted(map(_KM.get, ends_of(one))) for one in (line, other))
    kinds = {one[4:].partition("-")[0] for one in (line, other)}
    return start < other_end and other_start < end and kinds != {"up", "down"}


@dataclass
class Ticket:
    serial: str | None  # None on paper
    line: str
    train: str
    known_to: set[str] = field(default_factory=set)  # the stations whose registers must show it


@dataclass
class Train:
    number: str
    route: str  # the codes of its first station and its last
    train_class: str = "passenger"
    been: str = ""  # the stations that it has stood at, in order
    on: str | None = None  # the line that it is running on
    ticket: Ticket | None = None  # in the Loco Pilot's hand
    is_reported_out: bool = False  # or has left, since it last arrived

    def __post_init__(self):
        self.been = self.route[0]

    @property
    def at(self):
        """Where it stands, or has last left."""
        return self.been[-1]

    @property
    def is_through(self):
        return self.at == self.route[-1] or direction(self.at, self.route[-1]) != self.direction

    @property
    def direction(self):
        return direction(self.route[0], self.route[-1])

    def waits(self, station, far):
        is_here = self.on is None and self.at == station and not self.is_through
        return is_here and direction(station, far) == self.direction

    def has_run(self, station, far):
        return station + far in self.been

    def has_left(self, station, far):
        is_running = self.on is not None and self.at == station and far_end(self.on, station) == far
        return is_running or self.has_run(station, far)
