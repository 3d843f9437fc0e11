"""All that one end knows of one line."""

from dataclasses import dataclass, replace
from typing import Literal

from lineclear_protocol.line.steps import Danger, Declaration, Means, Move, Period
from lineclear_protocol.line.table import MoveKind, State
from lineclear_protocol.terms import Direction, TrainClass, opposite, same_name

Worked = Literal["up", "down", "both"]


@dataclass(frozen=True, slots=True)
class Movement:
    """The one train that the line is engaged for. It stays until it is settled, even if its period ends."""

    period: Period
    direction: Direction
    enquiry: int
    train: str
    train_class: TrainClass | None = None
    pn: int | None = None
    delivered: bool = False
    withdrawn: bool = False  # a withdrawal is known, even one that has come out of its turn
    held_over: bool = False  # from an earlier period or register. Its ticket may be one that is not on record

    def is_subject_of(self, move: Move) -> bool:
        ours = (self.period, self.direction, self.enquiry)
        return ours == (move.period, move.direction, move.enquiry) and same_name(self.train, move.train)

    def move(self, kind: MoveKind) -> Move:
        return Move(kind, self.period, self.direction, self.enquiry, self.train)


@dataclass(frozen=True, slots=True)
class Line:
    """A field that begins with `far_` is the far end's counterpart of the field before it."""

    outward: Direction  # of the trains that leave this end
    worked: Worked = "both"

    means: Means | None = "instruments"  # None: closed until both ends declare it afresh
    period: Period = (0, 0)
    state: State = "clear"
    movement: Movement | None = None
    enquiries: int = 0  # the last number used by either end
    far_enquiries: int = 0

    declarations: int = 0  # the number of the latest one
    far_declarations: int = 0
    declared: Declaration | None = None  # waiting to open a period
    far_declared: Declaration | None = None
    matched: bool = False  # this end has said that those two agree
    far_matched: bool = False

    dangers: int = 0  # the number of the latest one
    far_dangers: int = 0
    danger: Danger | None = None
    far_danger: Danger | None = None
    far_without_authority: int = 0  # the far end's latest danger that reported a train without authority

    short_period: bool = False  # the latest period has short codes. They still settle its train once it ends
    far_is_new: bool = False  # the far end has been re-admitted since the latest period opened

    @property
    def inward(self) -> Direction:
        return opposite(self.outward)

    @property
    def is_open(self) -> bool:
        return self.means in ("link", "telephone")

    @property
    def short_codes(self) -> bool:
        return self.means == "telephone" and self.short_period

    @property
    def in_danger(self) -> bool:
        return self.danger is not None or self.far_danger is not None

    @property
    def has_train_without_authority(self) -> bool:
        return any(danger and danger.without_authority for danger in (self.danger, self.far_danger))

    @property
    def train(self) -> str:
        return self.movement.train if self.movement else ""

    def is_engaged_for(self, train: str) -> bool:
        return self.movement is not None and same_name(self.movement.train, train)

    def carries(self, direction: Direction) -> bool:
        return self.worked in (direction, "both")


def end_period(line: Line) -> Line:
    """Both ends must declare afresh. The movement and any danger stay. Instruments are not disturbed."""
    means = line.means if line.means == "instruments" else None
    return replace(line, means=means, declared=None, far_declared=None, matched=False, far_matched=False)


def settled(line: Line) -> Line:
    """The train's end is taken on this end's word. Nothing follows until both ends declare afresh."""
    return replace(end_period(line), state="clear", movement=None)


def far_end_readmitted(line: Line) -> Line:
    """The far end has lost its register and counts from 1 again. A danger that it had raised still stands."""
    standing = line.far_danger and replace(line.far_danger, number=0)
    line = replace(end_period(line), short_period=False, far_is_new=True)
    return replace(line, far_declarations=0, far_dangers=0, far_danger=standing, far_without_authority=0)
