"""What a declaration must say of its train, beyond what the line table knows."""

from collections.abc import Iterator

from lineclear_node.rules import unauthorised
from lineclear_node.rules.ledger import Ledger, LineRecord
from lineclear_protocol.errors import Refusal, raise_first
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


def objections_to_short_codes(speaks: int | None, far: str) -> Iterator[Refusal]:
    """`speaks` is the neighbour's highest version, if it has been heard to say."""
    if speaks == 1:
        phrase = say(
            "{far} has version 1 of lineclear, which has no short codes. "
            "Upgrade {far}, or declare without short codes."
        )
        yield Refusal("needs-upgrade", "", phrase.filled(far=far))
    if speaks is None:
        phrase = say(
            "{far} has never been heard over the link, so it is not known to have short codes. "
            "Declare without them. Upgrade {far} if it has version 1 of lineclear."
        )
        yield Refusal("needs-upgrade", "", phrase.filled(far=far))


def check_may_use_short_codes(speaks: int | None, far: str) -> None:
    raise_first(objections_to_short_codes(speaks, far))


def check_shown(record: LineRecord, declaration: Declaration) -> None:
    if declaration.shown != shown(record, declaration):
        raise Refusal(
            "wrong-declaration", "GR 8.01", say("That is not what the register shows of the train.")
        )
