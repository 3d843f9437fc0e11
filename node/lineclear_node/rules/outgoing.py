"""What a station's own entries do to its ledger. Each raises Refusal if the rules forbid it."""

from dataclasses import replace
from typing import assert_never

from lineclear_node.rules import bookkeeping, incoming, private_numbers, trains
from lineclear_node.rules.ledger import Ledger, LineRecord, Neighbour
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line import refusals, spoken
from lineclear_protocol.line import transitions as lines
from lineclear_protocol.line.state import end_period
from lineclear_protocol.line.steps import Declaration
from lineclear_protocol.line.table import IN_SECTION
from lineclear_protocol.phrase import say
from lineclear_protocol.terms import same_name
from lineclear_protocol.wire import messages, records
from lineclear_protocol.wire.messages import LastTrain

Record = (
    records.HeardByTelephone
    | records.Telephoned
    | records.Correction
    | records.PnSkipped
    | records.SheetLost
    | records.IntactRegister
    | records.Paper
    | records.Attended
)


def neighbour_of(ledger: Ledger, far: str) -> Neighbour:
    if far not in ledger.state.neighbours:
        raise Refusal("no-section", "", say("There is no section between here and {far}.", far=far))
    return ledger.state.neighbours[far]


def book_of(ledger: Ledger, far: str, line_name: str) -> LineRecord:
    book = neighbour_of(ledger, far).lines.get(line_name)
    if book is None:
        raise Refusal("no-line", "", say("This section has no line called {line}.", line=line_name))
    return book


def _check_not_barred(ledger: Ledger) -> None:
    if ledger.state.barred:
        phrase = say(
            "This station has signed more than its register holds: it is a restored or copied folder. "
            "It can only raise danger until the Inspector re-admits it. Work on paper meanwhile."
        )
        raise Refusal("barred", "GR 14.07", phrase)


def check_in_standing(ledger: Ledger, far: str) -> None:
    """Nothing but danger passes between two stations while either's register is in doubt."""
    _check_not_barred(ledger)
    if neighbour_of(ledger, far).forked:
        phrase = say(
            "{far} has sent two different messages under one number. "
            "The section is closed until the Inspector re-admits that station. Work on paper meanwhile.",
            far=ledger.directory.name_of(far),
        )
        raise Refusal("forked", "GR 14.07", phrase)


def send(ledger: Ledger, far: str, body: messages.Message) -> None:
    neighbour = neighbour_of(ledger, far)
    if body.kind not in ("danger", "rejection", "on-paper"):
        check_in_standing(ledger, far)
    if isinstance(body, messages.StepBody):
        _take_step(ledger, far, book_of(ledger, far, body.line), body)
    elif isinstance(body, messages.Notice):
        _give_notice(ledger, far, book_of(ledger, far, body.line), body)
    elif isinstance(body, messages.OnPaper):
        book = book_of(ledger, far, body.line)
        book.line = end_period(book.line)
    elif isinstance(body, messages.Credential):
        if body.wire not in ledger.directory.credentials:
            raise Refusal(
                "unknown-credential", "", say("Only a credential that was taken in can be passed on.")
            )
        neighbour.credentials_shared = list(ledger.directory.credentials).index(body.wire) + 1


def _take_step(ledger: Ledger, far: str, book: LineRecord, body: messages.StepBody) -> None:
    step, state, neighbour = body.step(), ledger.state, ledger.state.neighbours[far]
    line = lines.act(book.line, step, ledger.directory.name_of(far))
    if isinstance(body, messages.MoveBody):
        trains.check(ledger, far, book, body.kind)
        trains.check_details(ledger, far, book, body)
    if isinstance(step, Declaration):
        _check_paper_train(book, step)
        if book.line.state == "cancelled":  # to reopen the line would pass over the acknowledgement
            raise refusals.in_the_way(book.line, ledger.directory.name_of(far))
    match body:
        case messages.Declare():
            book.reason = body.reason
        case messages.Ask():
            neighbour.day, neighbour.daily = body.day, body.daily
        case messages.Grant():
            private_numbers.allot(ledger, far, body.pn)
            neighbour.pn_given, neighbour.pn_given_on_paper = body.pn.number, None
        case messages.Ticket():
            state.tickets_up += body.direction == "up"
            state.tickets_down += body.direction == "down"
    bookkeeping.change(ledger, book, line, step, body)
    book.said = spoken.remember(book.said, step)


def _check_paper_train(book: LineRecord, declaration: Declaration) -> None:
    if book.on_paper is None:
        return
    train, direction = book.on_paper
    if not same_name(declaration.train or "", train) or declaration.direction != direction:
        phrase = say(
            "{train} was dealt with on paper and is still outstanding. "
            "Record its arrival or cancellation, or declare the line occupied by it.",
            train=train,
        )
        raise Refusal("paper-train", "GR 8.01", phrase)


def _check_in_section(
    ledger: Ledger, far: str, book: LineRecord, body: messages.OfEnquiry, *, here: bool
) -> None:
    """`here` asks that the train be coming to this end."""
    line, movement = book.line, book.line.movement
    in_section = line.state == "coming" if here else line.state in IN_SECTION
    if movement is None or not in_section or not same_name(movement.train, body.train):
        raise refusals.in_the_way(line, ledger.directory.name_of(far), "arrived")


def _give_notice(ledger: Ledger, far: str, book: LineRecord, body: messages.Notice) -> None:
    _check_in_section(ledger, far, book, body, here=body.kind == "incomplete")
    if body.kind == "incomplete":
        book.working = replace(book.working, incomplete=True)
    else:
        book.working = replace(book.working, overdue_sent=True)


def record(ledger: Ledger, body: Record) -> None:
    state = ledger.state
    match body:
        case records.HeardByTelephone():
            check_in_standing(ledger, body.far)
            incoming.hear_by_telephone(ledger, book_of(ledger, body.far, body.line), body)
            state.neighbours[body.far].wrong_codes = 0
        case records.Telephoned(kind="wrong-code"):
            neighbour_of(ledger, body.far).wrong_codes += 1
        case records.Telephoned():
            check_in_standing(ledger, body.far)
            if body.kind == "confirmed":
                state.neighbours[body.far].wrong_codes = 0
        case records.Correction():
            if body.entry >= state.n:
                raise Refusal("no-entry", "GR 14.07", say("The register has no entry {n}.", n=body.entry))
        case records.PnSkipped():
            neighbour_of(ledger, body.far)
            private_numbers.skip(ledger, body.far, body.pn)
        case records.SheetLost():
            private_numbers.give_up_sheet(ledger, body.sheet)
        case records.IntactRegister():
            check_in_standing(ledger, body.far)
            book = book_of(ledger, body.far, body.line)
            _check_in_section(ledger, body.far, book, body, here=True)
            private_numbers.allot(ledger, body.far, body.pn)
            book.working = replace(book.working, intact_register_sent=True)
        case records.Paper():
            _record_paper(ledger, book_of(ledger, body.far, body.line), body)
        case records.Attended():
            state.alarms = tuple(alarm for alarm in state.alarms if alarm.n > body.up_to)
            for neighbour in state.neighbours.values():
                if (neighbour.calling_n or 0) <= body.up_to:
                    neighbour.calling_n = None
        case _:
            assert_never(body)


def _record_paper(ledger: Ledger, book: LineRecord, body: records.Paper) -> None:
    """It ends the period and can add a train to what is outstanding. It never settles the table's train."""
    neighbour = ledger.state.neighbours[body.far]
    settles = body.event in ("arrived", "cancelled")
    if book.on_paper and not same_name(book.on_paper[0], body.train):
        phrase = say(
            "{train} is still outstanding on paper. Record how it ended first.", train=book.on_paper[0]
        )
        raise Refusal("paper-train", "GR 8.01", phrase)
    if body.pn:
        _check_not_barred(ledger)
        private_numbers.allot(ledger, body.far, body.pn)
        neighbour.pn_given_on_paper = body.pn.number
    if body.pn_received:
        if body.pn_received == neighbour.pn_received:
            ledger.alarm("paper-pn-repeated", body.far, body.train)
        neighbour.pn_received = body.pn_received
    book.line, book.since_ms = end_period(book.line), ledger.state.time_ms
    book.on_paper = None if settles else (body.train, body.direction)
    if body.event == "arrived":
        bookkeeping.add_last_train(
            book, LastTrain(train=body.train, direction=body.direction, cleared_ms=body.at_ms)
        )
