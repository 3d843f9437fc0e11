"""What a station knows after some entry of its register."""

from copy import copy
from dataclasses import dataclass, field

from lineclear_keys.directory import Directory
from lineclear_protocol.line.state import Line
from lineclear_protocol.line.steps import Step
from lineclear_protocol.terms import Direction
from lineclear_protocol.wire.entry import NO_HASH
from lineclear_protocol.wire.messages import LastTrain

MAX_ALARMS = 32


@dataclass(frozen=True)
class Working:
    """The particulars of the line's movement that the table has no need of."""

    daily: int = 0
    description: str | None = None
    quoted_last: LastTrain | None = None  # as the far end's enquiry gave it
    pn_repeated: bool = False
    serial: str | None = None
    crossing: str | None = None
    left_ms: int | None = None
    intact_register_sent: bool = False
    incomplete: bool = False
    overdue_sent: bool = False


@dataclass(frozen=True)
class DangerNote:
    time_ms: int
    reason: str | None = None
    train: str | None = None
    position: str | None = None


@dataclass
class LineRecord:
    line: Line
    since_ms: int = 0
    reason: str = ""  # why the instruments are suspended
    working: Working = field(default_factory=Working)
    last_trains: tuple[LastTrain, ...] = ()  # up to three, the latest first
    clearance_shared: bool = False  # both ends have the latest one's times from the same message
    said: tuple[Step, ...] = ()
    danger: DangerNote | None = None
    far_danger: DangerNote | None = None
    on_paper: tuple[str, Direction] | None = None  # a train dealt with outside the daemons, not yet settled


@dataclass
class Neighbour:
    series: int
    lines: dict[str, LineRecord] = field(default_factory=dict)

    sent: int = 0
    sent_hash: bytes = NO_HASH
    received: int = 0
    received_hash: bytes = NO_HASH
    heard_early: tuple[int, ...] = ()
    forked: bool = False
    credentials_shared: int = 0

    day: int = 0
    daily: int = 0
    pn_given: int | None = None
    pn_given_on_paper: int | None = None
    pn_place: tuple[int, int] = (0, 0)  # the latest sheet and position that the neighbour has opened
    pn_by_link: int | None = None
    pn_received: int | None = None  # by any means

    wrong_codes: int = 0
    acted_n: int = 0  # the Station Master's last entry for this section
    calling_n: int | None = None  # a message that nobody has attended to


@dataclass(frozen=True)
class Alarm:
    n: int
    time_ms: int
    code: str
    far: str
    train: str | None = None
    detail: str | None = None


@dataclass(frozen=True)
class OnDuty:
    name: str
    key: bytes
    since_ms: int


@dataclass
class State:
    series: int
    n: int = 0
    hash: bytes = NO_HASH
    time_ms: int = 0
    barred: bool = False
    acted_n: int = 0  # his last entry that is for no one section
    duty: OnDuty | None = None
    still_occupied_by: tuple[str, ...] = ()  # who has signed that entry, just before a hand-over
    pn_place: tuple[int, int] = (0, 0)  # the sheet and position last scored out
    pn_issued: int | None = None
    tickets_up: int = 0
    tickets_down: int = 0
    alarms: tuple[Alarm, ...] = ()
    neighbours: dict[str, Neighbour] = field(default_factory=dict)

    def copy(self) -> "State":
        twin = copy(self)
        twin.neighbours = {far: copy(neighbour) for far, neighbour in self.neighbours.items()}
        for neighbour in twin.neighbours.values():
            neighbour.lines = {name: copy(book) for name, book in neighbour.lines.items()}
        return twin


@dataclass
class Ledger:
    """The rules change it in place and may leave it half changed when they refuse: work on a copy."""

    code: str
    directory: Directory
    state: State

    def copy(self) -> "Ledger":
        return Ledger(self.code, self.directory, self.state.copy())

    def alarm(self, code: str, far: str, train: str | None = None, detail: str | None = None) -> None:
        alarm = Alarm(self.state.n, self.state.time_ms, code, far, train, detail)
        self.state.alarms = (*self.state.alarms, alarm)[-MAX_ALARMS:]

    def books(self) -> list[tuple[str, str, LineRecord]]:
        """Every line, with its far end and its name."""
        neighbours = self.state.neighbours.items()
        return [(far, name, book) for far, neighbour in neighbours for name, book in neighbour.lines.items()]
