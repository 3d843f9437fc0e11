"""What a declaration must say of its train, beyond what the line table knows."""

from collections.abc import Iterator

from lineclear_node.rules import unauthorised
from lineclear_node.rules.ledger import Ledger, LineRecord
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line import opening
from lineclear_protocol.line.steps import Declaration, Shown
from lineclear_protocol.phrase import say


def shown(record: LineRecord, declaration: Declaration) -> Shown | None:
    train, direction = declaration.train, declaration.direction
    if train is None or direction is None:
        return None
    on_paper = record.on_paper is not None and declaration.names(*record.on_paper)
    if unauthorised.is_reported(record, train) or (on_paper and record.paper_train_has_left):
        return "in-section"
    return opening.shown(record.line, train, direction) or ("not-in-section" if on_paper else None)


def objections_in_version_1(
    ledger: Ledger, far: str, record: LineRecord, declaration: Declaration
) -> Iterator[Refusal]:
    """Version 1 takes every declared train to be in the section, and would allow its in-report."""
    if shown(record, declaration) in ("not-in-section", "withdrawn"):
        phrase = say(
            "{train} has had no out-report. Its departure or its cancellation must be recorded first, "
            "because {far} is not known to have version 2 of lineclear. "
            "Upgrade {far} to declare such a train."
        )
        yield Refusal(
            "needs-upgrade", "GR 8.01", phrase.filled(train=declaration.train, far=ledger.name_of(far))
        )


def check_shown(record: LineRecord, declaration: Declaration) -> None:
    if declaration.shown != shown(record, declaration):
        raise Refusal(
            "wrong-declaration", "GR 8.01", say("That is not what the register shows of the train.")
        )
