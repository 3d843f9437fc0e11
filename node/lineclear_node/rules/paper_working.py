"""Working on paper, while the far daemon is dead.

Nothing verifies a paper record. So it never opens a line, and it gives no Line Clear against anything that
this register knows. It can end a train at this end alone: the far end still declares all that it knows.
"""

from collections.abc import Iterator

from lineclear_node.rules import bookkeeping, layout, private_numbers, trust, unauthorised
from lineclear_node.rules.ledger import Ledger, LineRecord, Working
from lineclear_protocol.errors import Refusal, raise_first
from lineclear_protocol.line.state import end_period, settled
from lineclear_protocol.line.steps import Declaration
from lineclear_protocol.line.table import IN_SECTION
from lineclear_protocol.phrase import say
from lineclear_protocol.terms import Direction
from lineclear_protocol.wire.messages import LastTrain
from lineclear_protocol.wire.records import Paper

LINE_CLEAR = ("given", "received")
ENDINGS = ("arrived", "cancelled")


def objections(record: LineRecord, declaration: Declaration) -> Iterator[Refusal]:
    """A declaration may not leave out a train that is outstanding on paper."""
    if record.on_paper and not declaration.names(*record.on_paper):
        phrase = say(
            "{train} was dealt with on paper and is still outstanding. "
            "Record its arrival or cancellation, or declare the line occupied by it.",
            train=record.on_paper[0],
        )
        yield Refusal("paper-train", "GR 8.01", phrase)


def is_engaged_for(record: LineRecord, train: str, direction: Direction) -> bool:
    movement = record.line.movement
    return movement is not None and record.line.is_engaged_for(train) and movement.direction == direction


def _objections_to_line_clear(ledger: Ledger, record: LineRecord, body: Paper) -> Iterator[Refusal]:
    line = record.line
    is_its_own = is_engaged_for(record, body.train, body.direction) and line.state not in IN_SECTION
    if line.movement and not is_its_own:
        phrase = say(
            "This line is still engaged for {train}. Settle that first. "
            "If the far desk cannot answer, record on paper that {train} has arrived or is cancelled."
        )
        yield Refusal("line-engaged", "GR 8.01", phrase.filled(train=line.train))
    if record.on_paper and (record.paper_train_has_left or record.on_paper[1] != body.direction):
        yield _still_outstanding(body.train)
    if not line.carries(body.direction):
        yield Refusal("wrong-line", "SR 14.25.1", say("This line is not worked in that direction."))
    yield from layout.objections(ledger, body.far, body.line, "paper")
    yield from unauthorised.objections(record)
    if line.in_danger and not body.danger_is_over:
        yield layout.unlifted_danger()


def _still_outstanding(train: str) -> Refusal:
    phrase = say("{train} is still outstanding on paper. Record how it ended first.", train=train)
    return Refusal("paper-train", "GR 8.01", phrase)


def _check_reported_out(record: LineRecord, body: Paper) -> None:
    """The end that a train leaves cannot take its arrival on trust while it has not seen it go."""
    has_left = record.line.state in IN_SECTION or (
        record.is_on_paper(body.train) and record.paper_train_has_left
    )
    if body.event == "arrived" and body.direction == record.line.outward and not has_left:
        phrase = say("{train} has had no out-report. Record its departure first.", train=body.train)
        raise Refusal("no-out-report", "GR 14.23", phrase)


def enter(ledger: Ledger, body: Paper) -> None:
    """Any work on paper ends the period."""
    record, neighbour = ledger.line(body.far, body.line), ledger.neighbour(body.far)
    ends = body.event in ENDINGS
    settles = ends and ledger.rules.paper_settles and is_engaged_for(record, body.train, body.direction)
    is_of_another = record.on_paper is not None and not record.is_on_paper(body.train)
    if record.on_paper and is_of_another and not settles:
        raise _still_outstanding(record.on_paper[0])
    if body.event in LINE_CLEAR and ledger.rules.replays_all_rules:
        raise_first(_objections_to_line_clear(ledger, record, body))
    is_turned = record.on_paper and not is_of_another and record.on_paper[1] != body.direction
    if is_turned and ledger.rules.replays_all_rules:
        phrase = say("{train} is outstanding on paper in the other direction.", train=body.train)
        raise Refusal("paper-train", "GR 8.01", phrase)
    if settles:
        _check_reported_out(record, body)
    if body.pn:
        raise_first(trust.register_objections(ledger))
        private_numbers.allot(ledger, body.far, body.pn)
        neighbour.pn_given_on_paper = body.pn.number
    if body.pn_received:
        if body.pn_received == neighbour.pn_received:
            ledger.alarm("paper-pn-repeated", body.far, body.train)
        neighbour.pn_received = body.pn_received
    record.line, record.since_ms = end_period(record.line), ledger.state.time_ms
    if settles:
        record.line, record.working = settled(record.line), Working()
    if not is_of_another:
        record.on_paper = None if ends else (body.train, body.direction)
        record.paper_train_has_left = body.event == "departed"
    if body.event == "arrived":
        unauthorised.forget(record, body.train)
    unauthorised.count_trains(record)
    if body.event == "arrived":
        last = LastTrain(train=body.train, direction=body.direction, cleared_ms=body.at_ms)
        bookkeeping.add_last_train(record, last)
        record.cleared_n = ledger.state.n


def is_news_to_far_end(ledger: Ledger, record: LineRecord) -> bool:
    """The far daemon may be alive after all. Once it is told, it makes no ticket on an earlier Line Clear."""
    return record.on_paper is None and record.line.means != "instruments" and not ledger.state.barred
