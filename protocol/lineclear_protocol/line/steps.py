"""What one end can say about a line, cut down to the facts that the rules depend on.

A step travels as a signed message or as a spoken code, and means the same either way.
"""

from dataclasses import dataclass
from typing import Literal

from lineclear_protocol.line.table import MoveKind
from lineclear_protocol.terms import Direction, TrainClass, same_name

Means = Literal["link", "telephone", "instruments"]
Carrier = Literal["link", "telephone"]
DECLARED_BY: dict[Means, str] = {"link": "suspend", "telephone": "telephone", "instruments": "restore"}

# What one register shows of a declared train. "not-in-section": it has had no out-report.
Shown = Literal["in-section", "not-in-section", "withdrawn"]

# A period is named by the numbers of its two declarations: first that of the end which Down trains leave.
Period = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Move:
    """A step of the line table. Period, direction and enquiry number together identify its enquiry."""

    kind: MoveKind
    period: Period
    direction: Direction
    enquiry: int  # one count for both ends, from 1 in each period; 0 is a train found there at the opening
    train: str
    train_class: TrainClass | None = None  # in an enquiry
    daily: int | None = None  # in an enquiry: its number of the day
    instead_of: int | None = None  # in a counter enquiry: the enquiry that it refuses
    pn: int | None = None  # in a grant
    ticket_recovered: bool = False  # in a cancellation


@dataclass(frozen=True, slots=True)
class Declaration:
    """How a Station Master proposes to work the line, and what his own register shows on it."""

    number: int
    means: Means
    last: str | None = None
    train: str | None = None  # in the section now, or with authority to enter it
    direction: Direction | None = None
    shown: Shown | None = None  # None if his register has no record of that train, or in version 1
    short: bool = False  # he asks for short codes. The period has them only if both ask

    def names(self, train: str, direction: Direction) -> bool:
        return self.train is not None and same_name(self.train, train) and self.direction == direction


@dataclass(frozen=True, slots=True)
class Match:
    """The sender's declaration `mine` agrees with the recipient's declaration `yours`."""

    mine: int
    yours: int
    shown: Shown | None = None  # as in `mine`, since a spoken match may be heard without its declaration
    short: bool = False  # likewise
    agreed: str | None = None  # a hash of both declarations, if either asks for short codes


@dataclass(frozen=True, slots=True)
class Danger:
    number: int
    without_authority: bool = False  # a train is in the section that has no Line Clear


@dataclass(frozen=True, slots=True)
class DangerOver:
    number: int
    over: Literal[True] = True  # tells it from a Danger when a stored state is read back


Step = Move | Declaration | Match | Danger | DangerOver
