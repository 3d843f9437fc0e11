"""Working on paper, while the far daemon is dead. Nothing verifies it, so it never frees a line."""

from collections.abc import Iterator

from lineclear_node.rules import bookkeeping, private_numbers, trust
from lineclear_node.rules.ledger import Ledger, LineRecord
from lineclear_protocol.errors import Refusal, raise_first
from lineclear_protocol.line.state import end_period
from lineclear_protocol.line.steps import Declaration
from lineclear_protocol.phrase import say
from lineclear_protocol.terms import same_name
from lineclear_protocol.wire.messages import LastTrain
from lineclear_protocol.wire.records import Paper


def objections(record: LineRecord, declaration: Declaration) -> Iterator[Refusal]:
    """A declaration may not leave out a train that is outstanding on paper."""
    if record.on_paper and not declaration.names(*record.on_paper):
        phrase = say(
            "{train} was dealt with on paper and is still outstanding. "
            "Record its arrival or cancellation, or declare the line occupied by it.",
            train=record.on_paper[0],
        )
        yield Refusal("paper-train", "GR 8.01", phrase)


def enter(ledger: Ledger, body: Paper) -> None:
    """Any work on paper ends the period."""
    record, neighbour = ledger.line(body.far, body.line), ledger.neighbour(body.far)
    if record.on_paper and not same_name(train := record.on_paper[0], body.train):
        phrase = say("{train} is still outstanding on paper. Record how it ended first.", train=train)
        raise Refusal("paper-train", "GR 8.01", phrase)
    if body.pn:
        raise_first(trust.register_objections(ledger))
        private_numbers.allot(ledger, body.far, body.pn)
        neighbour.pn_given_on_paper = body.pn.number
    if body.pn_received:
        if body.pn_received == neighbour.pn_received:
            ledger.alarm("paper-pn-repeated", body.far, body.train)
        neighbour.pn_received = body.pn_received
    record.line, record.since_ms = end_period(record.line), ledger.state.time_ms
    record.on_paper = None if body.event in ("arrived", "cancelled") else (body.train, body.direction)
    if body.event == "arrived":
        last = LastTrain(train=body.train, direction=body.direction, cleared_ms=body.at_ms)
        bookkeeping.add_last_train(record, last)


def is_news_to_far_end(ledger: Ledger, record: LineRecord) -> bool:
    """The far daemon may be alive after all. Once it is told, it makes no ticket on an earlier Line Clear."""
    return record.on_paper is None and record.line.means != "instruments" and not ledger.state.barred
