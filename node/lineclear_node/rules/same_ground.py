"""Danger across a change of layout. An old line and those that replace it lie on one ground.

A train may hold Line Clear from this end on any of them, and its ticket is made at the far end. So a
danger on one must reach the far end of each.
"""

from collections.abc import Iterable, Iterator, Mapping

from lineclear_node.rules import layout
from lineclear_node.rules.ledger import DangerNote, Ledger
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line.table import AUTHORITY
from lineclear_protocol.phrase import say
from lineclear_protocol.wire import messages

RULE = "BWM 3.20"
_REASON_LENGTH = 400  # so that the reporting station's code fits before it

LineKey = tuple[str, str]  # the far station, and the line's name


def _older(ledger: Ledger, far: str, name: str) -> list[LineKey]:
    return [(old_far, old_name) for old_far, old_name, old in layout.replaced(ledger, far, name) if old]


def _newer(ledger: Ledger, far: str, name: str) -> list[LineKey]:
    if not ledger.directory.is_to_close(ledger.code, far, name):
        return []
    return [(to, new) for to, new, _ in ledger.lines() if (far, name) in _older(ledger, to, new)]


def _others(ledger: Ledger, far: str, name: str) -> list[LineKey]:
    return _older(ledger, far, name) + _newer(ledger, far, name)


def lines_to_warn(
    ledger: Ledger, far: str, names: Iterable[str], speaks: Mapping[str, int | None]
) -> list[LineKey]:
    """For a danger that is raised here: the lines named, and the unclosed lines on their ground.

    A neighbour on version 1 knows only the old line, so it is told there even if this end has closed it.
    """
    lines = [(far, name) for name in names]
    others = [other for line in lines for other in _others(ledger, *line)]
    lines += [key for key in others if not ledger.line(*key).closed_for_good or speaks.get(key[0]) == 1]
    return list(dict.fromkeys(lines))


def _reported_on(ledger: Ledger, far: str, name: str) -> LineKey | None:
    """The line on which another neighbour's danger stands, if this line's far end may not know of it."""
    record = ledger.line(far, name)
    if record.closed_for_good or record.line.far_danger:
        return None
    others = _others(ledger, far, name)
    return next((key for key in others if key[0] != far and ledger.line(*key).line.far_danger), None)


def danger_to_pass_on(ledger: Ledger, far: str, name: str) -> Iterator[messages.Danger]:
    """The daemon raises it. The Station Master lifts it, once the first has been lifted."""
    line = ledger.line(far, name).line
    if not line.danger and (source := _reported_on(ledger, far, name)):
        note = ledger.line(*source).far_danger or DangerNote(0)
        yield messages.Danger(
            kind="danger",
            line=name,
            number=line.dangers + 1,
            reason=f"{source[0]}: {(note.reason or 'Danger')[:_REASON_LENGTH].strip()}",
            train=note.train,
            position=note.position,
        )


def objections(ledger: Ledger, far: str, name: str, act: str) -> Iterator[Refusal]:
    """`layout.objections` has those of a new line under a danger on the old."""
    lines = []
    if act in AUTHORITY:
        lines = [key for key in _newer(ledger, far, name) if ledger.line(*key).line.in_danger]
    elif act == "danger-over" and (source := _reported_on(ledger, far, name)):
        lines = [source]
    for other_far, other in lines:
        phrase = say("Danger stands on the line {line} to {far}, which is on the same ground.")
        yield Refusal("same-ground", RULE, phrase.filled(line=other, far=ledger.name_of(other_far)))
