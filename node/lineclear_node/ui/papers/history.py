"""Each enquiry with all that followed from it, gathered from the register."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from lineclear_node.register import rows
from lineclear_node.rules import train_names
from lineclear_node.text import labels
from lineclear_node.ui.papers.jobs import Forms
from lineclear_node.ui.papers.source import Source
from lineclear_protocol.errors import InputError
from lineclear_protocol.line.steps import Period
from lineclear_protocol.line.table import ENQUIRIES, SETTLING
from lineclear_protocol.terms import Direction, opposite, same_name
from lineclear_protocol.wire import messages, records
from lineclear_protocol.wire.entry import Entry, message_in


class Key(NamedTuple):
    """What identifies an enquiry."""

    far: str
    line: str
    period: Period
    direction: Direction
    number: int


@dataclass(frozen=True)
class TrainStep:
    """One step for a train, by either end and by either means."""

    entry: Entry  # in this register
    signed: Entry | None  # as its maker signed it; None if it came as a spoken code
    key: Key
    kind: str
    train: str
    time_ms: int
    own: bool = False
    late: bool = False  # only recorded: the link's copy of a spoken step, say

    @property
    def body(self) -> object:
        return (self.signed or self.entry).body

    @property
    def pn(self) -> int | None:
        pn: messages.PnProof | int | None = getattr(self.body, "pn", None)
        return pn.number if isinstance(pn, messages.PnProof) else pn


def step_in(entry: Entry) -> TrainStep | None:
    message = message_in(entry)
    far, signed, time_ms = rows.far_of(entry, message), message or entry, entry.envelope.time_ms
    outcome = entry.body.outcome if isinstance(entry.body, records.Received) else None
    if far is None or outcome in ("rejected", "forked"):
        return None
    match body := signed.body:
        case messages.MoveBody() | records.IntactRegister():
            key = Key(far, body.line, body.period, body.direction, body.enquiry)
            return TrainStep(
                entry, signed, key, body.kind, body.train, time_ms, not message, outcome == "recorded"
            )
        case records.HeardByTelephone(period=(down, up), enquiry=int(number), train=str(train)) if (
            body.direction
        ):
            key = Key(far, body.line, (down, up), body.direction, number)
            return TrainStep(entry, None, key, body.step, train, body.at_ms)
    return None


@dataclass
class History:
    first: TrainStep
    steps: list[TrainStep] = field(default_factory=list)
    countered_by: TrainStep | None = None
    crossed_by: TrainStep | None = None
    printings: int = 0
    over: bool = False

    def all(self, *kinds: str) -> list[TrainStep]:
        return [said for said in self.steps if said.kind in kinds and not said.late]

    def one(self, *kinds: str) -> TrainStep | None:
        return next(iter(self.all(*kinds)), None)

    def signed(self, said: TrainStep) -> Entry | None:
        """The step as its maker signed it. For a spoken one, that is the link's copy, if it has come."""
        copies = (s.signed for s in self.steps if s.signed and (s.kind, s.pn) == (said.kind, said.pn))
        return said.signed or next(copies, None)

    def take(self, said: TrainStep) -> None:
        ours, theirs = self.first.key, said.key
        if (ours.far, ours.line) != (theirs.far, theirs.line):
            return
        # A train declared to be in the section at a new opening goes on there as enquiry 0.
        carried = (theirs.number, theirs.direction) == (0, ours.direction) and not self.over
        if theirs == ours or (carried and same_name(said.train, self.first.train)):
            self.steps.append(said)
            self.over |= said.kind in SETTLING and not said.late
        elif said.kind in ENQUIRIES and not said.late and not self.over:
            facing = ours._replace(direction=opposite(ours.direction))
            if theirs == facing:
                self.crossed_by = said
                return
            if said.kind == "counter" and theirs == facing._replace(number=ours.number + 1):
                self.countered_by = said
            self.over = True


def histories(source: Source, firsts: Iterable[TrainStep]) -> list[History]:
    """Reads on from the earliest of these steps until the last of them has run its course."""
    found = {said.entry.envelope.n: History(said) for said in firsts}
    going: list[History] = []
    last_n = max(found)
    for entry in source.onward(min(found)):
        n, body, to = entry.envelope.n, entry.body, entry.envelope.to
        going = [history for history in going if not history.over]
        if n in found:
            going.append(found[n])
        elif n > last_n and not going:
            break
        said = step_in(entry)
        for history in going:
            if said:
                history.take(said)
            elif isinstance(body, records.Printed):
                ticket = history.one("ticket")
                history.printings += ticket is not None and getattr(ticket.body, "serial", 0) == body.serial
            elif isinstance(body, messages.Restore) and to:
                history.over |= (to.station, body.line) == (history.first.key.far, history.first.key.line)
    return [found[n] for n in sorted(found)]


def chosen(source: Source, wanted: Forms, fits: Callable[[TrainStep], bool]) -> tuple[date, list[TrainStep]]:
    """The day meant, and its steps that fit."""

    def steps(day: date | None) -> Iterable[TrainStep]:
        found = map(step_in, source.backward(day=day, far=wanted.far, train=wanted.train))
        return of_direction(wanted.train, (said for said in found if said and not said.late and fits(said)))

    latest = next(iter(steps(None)), None) if wanted.train and not wanted.day else None
    day = wanted.day or source.day_of(latest.entry.envelope.time_ms if latest else source.now_ms)
    return day, list(steps(day))


def of_direction(typed: str | None, steps: Iterable[TrainStep]) -> Iterator[TrainStep]:
    """The steps that agree with a direction in the typed name. If only others are found, it is queried."""
    named, other, any_agrees = train_names.read(typed or ""), None, False
    for step in steps:
        if named.allows(step.key.direction) or same_name(step.train, typed or ""):
            any_agrees = True
            yield step
        else:
            other = step.key.direction
    if typed and other and not any_agrees:
        raise InputError(labels.wrong_direction(typed, named.train, other))


def is_engaged(source: Source, key: Key) -> bool:
    """Whether the line is engaged for this enquiry now."""
    movement = source.ledger.state.neighbours[key.far].lines[key.line].line.movement
    return movement is not None and (movement.period, movement.direction, movement.enquiry) == key[2:]
