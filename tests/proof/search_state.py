"""What the search is made of: its bounds, its states, and the events between them."""

from dataclasses import dataclass
from typing import NamedTuple

from proof.search_core import Box
from proof.search_world import NOTHING, World


class Budget(NamedTuple):
    """How often one end may do each thing. Every other act is unlimited."""

    enquiries: int = 0
    declarations: int = 0
    dangers: int = 0
    new_pns: int = 0
    papers: int = 0  # a paper record, which ends the period at this end alone
    endings: int = 0  # a true paper record that the train in hand has arrived or is cancelled
    false_endings: int = 0  # such a record, when nothing of the kind has happened
    rejections: int = 0  # of a message with a bad PN or signer, whatever it says
    restarts: int = 0
    losses: int = 0  # of the whole register, followed by re-admission
    backups: int = 0  # a copy of the register, which a later re-admission may read
    relapses: int = 0  # a danger is raised by telephone, and a backup from just before it is put back
    flukes: int = 0  # a wrong short code passes for a step that has fewer than six check digits


@dataclass(frozen=True)
class Bounds:
    name: str
    a: Budget
    b: Budget
    start: str = "link"  # opened clear by this means, outside the budgets; or left on "instruments"
    worked: str = "both"
    classes: tuple = ("goods",)  # of A's trains. B's are goods, and Up wins a tie
    proposals: tuple = ()  # what either end may declare: means, last train, train in the section, direction
    link: bool = True  # False: dead throughout
    telephone: str = "none"  # "recovery": used only to recover; "any": every step ever said, at any time
    fresh: bool = False  # False: tickets wait for no echo, which allows strictly more
    reopen: bool = True  # False: must recover without a new declaration
    paper: bool = False  # True: may end a train on paper to recover
    older: int | None = None  # the end, if any, that has only version 1 and so declares no `shown`
    false_alarms: bool = False  # True: an honest message may be rejected, which closes the line
    readable: tuple = (False, True)  # whether a lost register can still be read

    @property
    def short(self):
        """Whether short codes can be used. The way back to clear by telephone then asks for them."""
        return "short" in (self.start, *(proposal[0] for proposal in self.proposals))

    @property
    def has_flukes(self):
        return bool(self.a.flukes or self.b.flukes)


class End(NamedTuple):
    line: Box
    left: Budget
    said: tuple = ()  # the codes on offer
    ever: frozenset = frozenset()
    declared: tuple = ()
    warnings: frozenset = frozenset()  # its withdrawals and dangers, noted from its acts, not from its line
    confirmed: bool = True
    unknown: bool = False  # a new register, until a sure reminder or a period
    owes_reminder: bool = False
    backup: Box | None = None  # of its line


class Echo(NamedTuple):
    awaited: int  # messages sent before it and not yet heard
    warnings: frozenset


class State(NamedTuple):
    ends: tuple
    inboxes: tuple = ((), ())
    world: World = NOTHING
    echoes: tuple = (None, None)


class Event(NamedTuple):
    side: int
    verb: str
    step: Box | None = None


class Violation(Exception):
    def __init__(self, text, event=None):
        super().__init__(text)
        self.event = event


class Effect(NamedTuple):
    """What an event does at one end."""

    event: Event
    end: Box
    sent: tuple
    opened: bool = False
    fault: str | None = None
    marks: frozenset = frozenset()


def put(pair, side, value):
    return (pair[0], value) if side else (value, pair[1])
