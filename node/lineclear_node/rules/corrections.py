"""When an entry may be struck through (GR 14.07).

A correction is free words, and changes no line. So an entry that has freed a line cannot simply
be struck through: if it was false, the line must be held at both ends first.
"""

from collections.abc import Iterator

from lineclear_node.rules.affirmations import Affirmation
from lineclear_node.rules.ledger import Ledger
from lineclear_protocol.errors import Refusal
from lineclear_protocol.phrase import say

RULE = "GR 14.07"

# By the kind of the step, or by the event of a paper record.
_FREES_THE_LINE = frozenset(
    {"arrived", "returned", "cancel", "cancelled", "ack", "danger-over", "account", "close-line"}
)
_DECLARATIONS = frozenset({"suspend", "telephone", "restore"})
_WHILE_ENGAGED = frozenset({"grant", "replace-pn", "departed"})


def check(ledger: Ledger, n: int, kind: str, far: str | None, line: str | None) -> Iterator[Affirmation]:
    """For a correction of more than a detail. Entry `n` is of this kind, and concerns this line."""
    neighbour = ledger.state.neighbours.get(far or "")
    record = neighbour.lines.get(line or "") if neighbour else None
    if record is None or n < record.cleared_n or record.line.danger:
        return
    name = ledger.name_of(far or "")
    if kind in _FREES_THE_LINE:
        phrase = say(
            "The line has been freed on the strength of entry {n}, and a correction stops no train. "
            "If what it reports did not happen, raise danger to {far} and name the train; then correct it. "
            "If it did happen, say that only a detail is wrong (--detail-only)."
        )
        raise Refusal("entry-relied-on", RULE, phrase.filled(n=n, far=name))
    if kind in _DECLARATIONS or (kind in _WHILE_ENGAGED and (record.line.movement or record.on_paper)):
        words = say(
            "The line to {far} is still as this desk shows it. "
            "A correction stops no train: if the line is not so, I must raise danger."
        )
        yield Affirmation("line-unchanged", RULE, words.filled(far=name))
