"""Acts for one train, from the enquiry to the in-report."""

from collections.abc import Callable
from typing import TypedDict, assert_never

from lineclear_node.rules import trains
from lineclear_node.rules.ledger import LineRecord
from lineclear_node.station import requests
from lineclear_node.station.acts.pen import Pen, the_one
from lineclear_node.station.acts.section import CONDITIONS
from lineclear_protocol.errors import InputError
from lineclear_protocol.line import refusals
from lineclear_protocol.line.steps import Carrier, Period
from lineclear_protocol.phrase import say
from lineclear_protocol.terms import PROOFS_WITH_PN, Direction, same_name
from lineclear_protocol.wire import messages, records
from lineclear_protocol.wire.bodies import Body

_BY_THE_SENDER = frozenset({"ask", "ticket", "deliver", "departed", "returned", "cancel"})

# Proves afresh that the far end has not taken back its grant on a line, and says by what means.
StillStands = Callable[[str, LineRecord], Carrier]


class _Subject(TypedDict):
    line: str
    period: Period
    direction: Direction
    enquiry: int
    train: str


def line_for(pen: Pen, far: str, named: str | None, train: str, *, outward: bool) -> tuple[str, LineRecord]:
    """The line that is engaged for the train; failing that, the one that it would run on."""
    books = pen.lines(far, named)
    suited = [n for n, b in books.items() if b.line.carries(b.line.outward if outward else b.line.inward)]
    engaged = [n for n, b in books.items() if b.line.movement and same_name(b.line.movement.train, train)]
    opened = [name for name in suited if books[name].line.is_open]
    name = the_one([n for n in engaged if n in suited] or engaged or opened or suited or list(books))
    return name, books[name]


def ask(pen: Pen, request: requests.Ask) -> None:
    name, book = line_for(pen, request.far, request.line, request.train, outward=True)
    trains.check(pen.ledger, request.far, book, "ask")
    pen.write(_enquiry(pen, request, name, book, request.train), request.far)


def work(pen: Pen, request: requests.OnMovement, still_stands: StillStands) -> None:
    far = request.far
    name, book = line_for(pen, far, request.line, request.train, outward=request.act in _BY_THE_SENDER)
    if not isinstance(request, requests.Incomplete | requests.IntactRegister):
        trains.check(pen.ledger, far, book, request.act)
    movement = book.line.movement
    if movement is None or not same_name(movement.train, request.train):
        raise refusals.in_the_way(book.line, pen.name_of(far))
    subject = _Subject(
        line=name,
        period=movement.period,
        direction=movement.direction,
        enquiry=movement.enquiry,
        train=movement.train,
    )
    body = _body(pen, request, book, subject, lambda: still_stands(name, book))
    pen.write(body, None if isinstance(body, records.IntactRegister) else far)


def _body(
    pen: Pen,
    request: requests.OnMovement,
    book: LineRecord,
    subject: _Subject,
    still_stands: Callable[[], Carrier],
) -> Body:
    match request:
        case requests.Counter():
            pen.checks["more-important"] = say(
                "{train} is the more important train.", train=request.for_train
            )
            return _enquiry(pen, request, subject["line"], book, request.for_train)
        case requests.Grant():
            return _grant(pen, request, book, subject)
        case requests.Refuse():
            return messages.Refuse(kind=request.act, reason=request.reason, **subject)
        case requests.Ticket():
            return messages.Ticket(
                kind="ticket",
                serial=trains.next_serial(pen.ledger, subject["direction"]),
                pn=(book.line.movement and book.line.movement.pn) or 0,
                reason=book.reason,
                signals=tuple(messages.Signal(**signal.model_dump()) for signal in request.signals),
                crossing=request.crossing,
                confirmed_by=still_stands(),
                **subject,
            )
        case requests.Deliver():
            pen.checks["shunting"] = say("Any shunting is over and the train is ready to start.")
            pen.checks["crossing"] = say(
                "Any train that it is to cross has arrived complete and is clear of its line."
            )
            pen.checks["pilot"] = say(
                "{pilot} is the Loco Pilot of the leading engine, and has signed for the ticket.",
                pilot=request.to,
            )
            return messages.Deliver(
                kind="deliver",
                serial=book.working.serial or "",
                pilot=request.to,
                servant=request.servant,
                crossing_waived=request.crossing_waived,
                confirmed_by=still_stands(),
                **subject,
            )
        case requests.Departed():
            return messages.Departed(kind="departed", at_ms=pen.when_ms(request.at), **subject)
        case requests.Arrived():
            return _arrival(pen, request, book, subject)
        case requests.Incomplete():
            return messages.Notice(kind="incomplete", detail=request.detail, **subject)
        case requests.IntactRegister():
            pn = pen.draw_pn(request.far)
            return records.IntactRegister(
                kind="t1410", far=request.far, reception_line=request.reception_line, pn=pn, **subject
            )
        case requests.Cancel():
            pen.checks["detained"] = say(
                "{train} is here, has no ticket, and is and shall be detained.", train=subject["train"]
            )
            return messages.Cancel(
                kind="cancel",
                reason=request.reason,
                ticket="recovered" if request.ticket_recovered and book.working.serial else "withheld",
                serial=book.working.serial,
                detained="is and shall be",
                **subject,
            )
        case requests.Ack():
            if book.working.left_ms is not None:
                _check_section_is_empty(pen, book)
            return messages.Ack(kind="ack", detained="is and shall be", **subject)
        case _:
            assert_never(request)


def _enquiry(
    pen: Pen, request: requests.Ask | requests.Counter, name: str, book: LineRecord, train: str
) -> messages.Ask:
    line, last, day = book.line, book.last_trains[0], pen.today()
    if isinstance(request, requests.Ask) and request.last and not same_name(request.last, last.train):
        last = messages.LastTrain(train=request.last)
    _cross_check_by_voice(pen, request.far, book)
    return messages.Ask(
        kind=request.act,
        line=name,
        period=line.period,
        direction=line.outward,
        enquiry=line.enquiries + 1,
        train=train,
        daily=trains.next_daily(pen.ledger, request.far, day),
        day=day,
        train_class=request.train_class,
        description=request.description,
        last=last,
        instead_of=line.movement.enquiry if line.movement else None,
    )


def _cross_check_by_voice(pen: Pen, far: str, book: LineRecord) -> None:
    if book.line.means == "telephone":
        last = trains.last_train_words(book.last_trains[0])
        pen.checks["last-train"] = say(
            "{far} agrees that the last train was {last}.", far=pen.name_of(far), last=last
        )


def _grant(pen: Pen, request: requests.Grant, book: LineRecord, subject: _Subject) -> messages.Grant:
    if request.act == "grant":
        pen.checks["conditions"] = CONDITIONS
        _cross_check_by_voice(pen, request.far, book)
    else:
        pen.checks["pn-repeats"] = say("The Private Number that I gave is the same as the one before it.")
    gates = tuple(messages.Gate(gate=closed.gate, pn=closed.pn) for closed in request.gates)
    pn = pen.draw_pn(request.far)
    return messages.Grant(kind=request.act, daily=book.working.daily, pn=pn, gates=gates, **subject)


def _check_rest_is_in(pen: Pen, book: LineRecord) -> None:
    if book.working.incomplete:
        pen.checks["rest-removed"] = say(
            "The part of the train that was left in the section has been brought in."
        )


def _check_section_is_empty(pen: Pen, book: LineRecord) -> None:
    """For the station in advance, before it frees a line that a train has entered (BWM 3.20 b)."""
    _check_rest_is_in(pen, book)
    pen.checks["conditions"] = CONDITIONS


def _arrival(pen: Pen, request: requests.Arrived, book: LineRecord, subject: _Subject) -> messages.Arrived:
    if (request.proof in PROOFS_WITH_PN) != (request.pn is not None):
        raise InputError(
            say(
                "Enter the Private Number if the proof is one, or is T/1410. "
                "With any other proof, leave it out."
            )
        )
    train, at_ms, early = subject["train"], pen.when_ms(request.at), False
    pen.checks["complete"] = say("The whole of {train} is here, within the fouling mark.", train=train)
    if request.at and at_ms < (book.working.left_ms or 0) // 60_000 * 60_000:
        pen.checks["before-departure"] = say("That time is before its departure, and I still mean it.")
    if request.act == "returned":
        _check_rest_is_in(pen, book)
        pen.checks["detained"] = say("I have its ticket back, and the train is and shall be detained.")
    else:
        _check_section_is_empty(pen, book)
        section = pen.ledger.directory.section(pen.ledger.code, request.far)
        running_s, left_ms = section.running_s if section else None, book.working.left_ms
        # A train found in the section at the opening has been running for an unknown time.
        if running_s and left_ms and subject["enquiry"] and at_ms - left_ms < running_s * 500:
            early = True
            pen.checks["early"] = say(
                "{train} has taken under half the running time of {minutes} minutes. "
                "I have looked again: it is that train.",
                train=train,
                minutes=round(running_s / 60),
            )
    return messages.Arrived(
        kind=request.act,
        at_ms=at_ms,
        proof=request.proof,
        proof_pn=request.pn,
        proved_by=request.proved_by,
        early=early,
        **subject,
    )
