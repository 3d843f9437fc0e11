"""Trains that are reported in the section without authority, and how each is accounted for.

If such a train was alone on the line, lifting the danger accounts for it. If there was another train, one
arrival may be taken for both. The danger is then not lifted until each train has its own entry.
"""

from collections.abc import Iterator

from lineclear_node.rules.ledger import Ledger, LineRecord
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line.state import Line
from lineclear_protocol.line.table import EXPECTING, NOTHING_OUTSTANDING
from lineclear_protocol.phrase import say
from lineclear_protocol.terms import same_name

RULE = "GR 14.08"


def is_without_authority(ledger: Ledger, far: str, record: LineRecord, train: str | None) -> bool:
    """Whether a danger that names this train reports one that has no authority to be in the section."""
    line = record.line
    if line.danger and line.danger.without_authority:
        return True
    if train is None or line.means == "instruments":
        return False
    return not any(_has_authority(other.line, train) for other in ledger.neighbour(far).lines.values())


def _has_authority(line: Line, train: str) -> bool:
    movement = line.movement
    has_ticket = (
        movement is not None and (movement.delivered or movement.held_over) and line.state != "cancelling"
    )
    return line.is_engaged_for(train) and (has_ticket or line.state in EXPECTING)


def is_outstanding(record: LineRecord, train: str) -> bool:
    return any(same_name(train, other) for other in record.unauthorised)


def is_reported(record: LineRecord, train: str) -> bool:
    """By either end."""
    far = record.far_danger if record.line.far_danger and record.line.far_danger.without_authority else None
    return is_outstanding(record, train) or same_name(train, (far and far.train) or "")


def report(record: LineRecord, train: str) -> None:
    if not _has_authority(record.line, train):
        forget(record, train)
        record.unauthorised = (*record.unauthorised, train)


def forget(record: LineRecord, train: str) -> None:
    record.unauthorised = tuple(other for other in record.unauthorised if not same_name(other, train))


def count_trains(record: LineRecord) -> None:
    """Call it whenever the line has changed."""
    if not record.line.danger:
        record.unauthorised, record.had_two_trains = (), False
        return
    trains = [*record.unauthorised, *([record.on_paper[0]] if record.on_paper else [])]
    if record.line.state not in NOTHING_OUTSTANDING:
        trains.append(record.line.train)
    record.had_two_trains |= any(not same_name(train, trains[0]) for train in trains)


def objections(record: LineRecord) -> Iterator[Refusal]:
    """To lifting the danger."""
    if record.unauthorised and record.had_two_trains:
        phrase = say(
            "{train} was reported in the section without authority, and is not accounted for. "
            "Find out where it is, and record that first."
        )
        yield Refusal("not-accounted-for", RULE, phrase.filled(train=record.unauthorised[0]))


def objections_to_accounting(record: LineRecord, train: str | None = None) -> Iterator[Refusal]:
    if not record.unauthorised:
        phrase = say("You have reported no train without authority that is still to be accounted for.")
        yield Refusal("none-to-account-for", RULE, phrase)
    elif train and not is_outstanding(record, train):
        phrase = say("The train to be accounted for is {train}.", train=", ".join(record.unauthorised))
        yield Refusal("wrong-train", RULE, phrase)
