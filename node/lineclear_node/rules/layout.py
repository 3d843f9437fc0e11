"""Changes of layout: closing a line for good, and opening a line that replaces it.

An end closes a line only when it knows of no grant, ticket, train or danger there, and does not open the line
that replaces it until then. Every train on the old line needs that end's consent. So one end's closing is
enough, even while the far end has not heard of the change.
"""

from collections.abc import Iterator
from dataclasses import replace

from lineclear_node.rules import trust, unauthorised
from lineclear_node.rules.ledger import Ledger, LineRecord, Working
from lineclear_protocol.errors import Refusal, raise_first
from lineclear_protocol.line import recalling, refusals
from lineclear_protocol.line.state import settled
from lineclear_protocol.line.table import AUTHORITY
from lineclear_protocol.phrase import say
from lineclear_protocol.wire.records import ClosedForGood

RULE = "GR 8.01"
DECLARATIONS = frozenset({"suspend", "telephone"})
_NEW_AUTHORITY = frozenset({"ask", "counter", "grant", "paper"})


def is_to_close(ledger: Ledger, far: str, name: str) -> bool:
    """Ordered by the Inspector, and not yet done."""
    return ledger.directory.is_to_close(ledger.code, far, name) and not ledger.line(far, name).closed_for_good


def is_in_view(record: LineRecord) -> bool:
    return not record.closed_for_good or record.line.in_danger or record.on_paper is not None


def replaced(ledger: Ledger, far: str, name: str) -> Iterator[tuple[str, str, LineRecord | None]]:
    """This end's lines that the line replaces, the oldest first. None if its credential has not come."""
    for old in ledger.directory.replaced_by(ledger.code, far, name):
        for old_far in set(old.ends) - {ledger.code} if ledger.code in old.ends else ():
            neighbour = ledger.state.neighbours.get(old_far)
            yield from replaced(ledger, old_far, old.line)
            yield old_far, old.line, neighbour.lines.get(old.line) if neighbour else None


def has_vacated(ledger: Ledger, far: str, name: str) -> bool:
    return all(record and record.closed_for_good for _, _, record in replaced(ledger, far, name))


def waits_for_far_end(ledger: Ledger, far: str, name: str) -> bool:
    """Whether a train may still be on a replaced line that only the far end can know about."""
    record, olds = ledger.line(far, name), ledger.directory.replaced_by(ledger.code, far, name)
    has_heard = record.far_vacated or not recalling.is_new(record.line)
    return not has_heard and any(ledger.code not in old.ends for old in olds)


def objections(ledger: Ledger, far: str, name: str, act: str) -> Iterator[Refusal]:
    """To an act on this line. "paper" stands for a Line Clear that is given or received on paper."""
    if act not in _NEW_AUTHORITY | AUTHORITY | DECLARATIONS and act != "restore":
        return
    if ledger.line(far, name).closed_for_good:
        phrase = say("The line {line} to {far} is closed for good.", line=name, far=ledger.name_of(far))
        yield Refusal("closed-for-good", RULE, phrase)
    if act in _NEW_AUTHORITY and is_to_close(ledger, far, name):
        phrase = say("The Inspector has ordered this line to be closed for good. It takes no further train.")
        yield Refusal("to-be-closed", RULE, phrase)
    for old_far, old_name, old in replaced(ledger, far, name):
        values = {"line": old_name, "far": ledger.name_of(old_far)}
        if old is None or not old.closed_for_good:
            if not (old and act in DECLARATIONS and is_sure_to_close(ledger, old_far, old_name)):
                phrase = say(
                    "This line replaces the line {line} to {far}, which is not yet closed for good. "
                    "Settle whatever is outstanding there, and close it."
                )
                yield Refusal("old-line-open", RULE, phrase.filled(**values))
        elif act in AUTHORITY | {"paper"} and (old.line.in_danger or old.on_paper):
            phrase = say(
                "Danger or a train is reported on the old line {line} to {far}, which is on the same ground."
            )
            yield Refusal("old-line-occupied", RULE, phrase.filled(**values))


def objections_to_closing(ledger: Ledger, far: str, name: str) -> Iterator[Refusal]:
    """A danger is not among them: see `close`."""
    record = ledger.line(far, name)
    if not ledger.directory.is_to_close(ledger.code, far, name):
        yield Refusal(
            "not-ordered", RULE, say("The Inspector has not ordered this line to be closed for good.")
        )
    if record.closed_for_good and not record.line.in_danger:
        phrase = say("The line {line} to {far} is closed for good.", line=name, far=ledger.name_of(far))
        yield Refusal("closed-for-good", RULE, phrase)
    yield from trust.register_objections(ledger)
    if record.line.state not in ("clear", "cancelling"):
        yield refusals.in_the_way(record.line, ledger.name_of(far))
    if record.on_paper:
        phrase = say("{train} is still outstanding on paper. Record how it ended first.")
        yield Refusal("paper-train", RULE, phrase.filled(train=record.on_paper[0]))
    yield from unauthorised.objections(record)
    yield from objections_to_vacating(ledger, far, name)


def objections_to_vacating(ledger: Ledger, far: str, name: str) -> Iterator[Refusal]:
    if not has_vacated(ledger, far, name):
        yield Refusal(
            "old-line-open", RULE, say("First close for good the older line that this one replaces.")
        )


def is_sure_to_close(ledger: Ledger, far: str, name: str) -> bool:
    """Whether this register knows enough. If not, the Station Master must find out, and close it himself."""
    record = ledger.line(far, name)
    line = record.line
    is_declared_occupied = any(said and said.train for said in (line.declared, line.far_declared))
    in_doubt = record.unknown or record.far_on_paper or ledger.neighbour(far).forked
    in_doubt = in_doubt or waits_for_far_end(ledger, far, name)
    return not (
        in_doubt or is_declared_occupied or line.in_danger or any(objections_to_closing(ledger, far, name))
    )


def unlifted_danger() -> Refusal:
    phrase = say(
        "Danger stands on this line. If its cause has been removed and the danger cannot be lifted "
        "in the register, say that it is over (--danger-is-over)."
    )
    return Refusal("danger", "BWM 3.20", phrase)


def close(ledger: Ledger, body: ClosedForGood) -> None:
    """A danger that can no longer be lifted, because the far station has gone, ends with the line."""
    record = ledger.line(body.far, body.line)
    raise_first(objections_to_closing(ledger, body.far, body.line))
    if record.line.in_danger and not body.danger_is_over:
        raise unlifted_danger()
    record.line = replace(settled(record.line), means=None, danger=None, far_danger=None)
    record.closed_for_good, record.working, record.unauthorised = True, Working(), ()
