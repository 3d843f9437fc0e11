"""The rules for a train that go beyond the line table. They only ever refuse more than it does."""

from lineclear_node.rules.ledger import Ledger, LineRecord
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line import moves
from lineclear_protocol.line.table import NOTHING_OUTSTANDING, MoveKind
from lineclear_protocol.phrase import Moment, Phrase, say
from lineclear_protocol.terms import Direction, same_name
from lineclear_protocol.wire import messages
from lineclear_protocol.wire.messages import LastTrain

_CROSSING_MS = 3 * 3_600_000  # an arrival before that may be of an earlier train with the same number


def check(ledger: Ledger, far: str, book: LineRecord, kind: MoveKind) -> None:
    """Raises the Refusal, if any, that bars this kind of step whatever its details."""
    name = ledger.directory.name_of(far)
    moves.check(book.line, kind, name)
    quoted = book.working.quoted_last
    if kind == "grant" and quoted and not _is_last_train(book, quoted):
        phrase = say(
            "The last train is not agreed. {far} has {theirs}; your register has {ours}. "
            "Refuse the enquiry and compare registers.",
            far=name,
            theirs=last_train_words(quoted),
            ours=last_train_words(book.last_trains[0]),
        )
        raise Refusal("last-train-differs", "Annexure 1.4", phrase)
    if kind == "ticket" and book.working.pn_repeated:
        phrase = say(
            "This Private Number is the same as the last. {far} must cancel it and give the next.", far=name
        )
        raise Refusal("pn-repeated", "BWM 3.22", phrase)


def check_details(ledger: Ledger, far: str, book: LineRecord, body: messages.MoveBody) -> None:
    match body:
        case messages.Ask():
            if body.daily != next_daily(ledger, far, body.day):
                raise Refusal(
                    "wrong-number", "Annexure 1.2", say("That is not the day's next enquiry number.")
                )
        case messages.Grant(kind="grant"):
            _check_gates(ledger, far, body)
        case messages.Ticket():
            pn = book.line.movement and book.line.movement.pn
            if (body.serial, body.pn) != (next_serial(ledger, body.direction), pn):
                phrase = say("A ticket bears the next serial and the Private Number received.")
                raise Refusal("wrong-ticket", "GR 14.25", phrase)
        case messages.Deliver():
            if body.serial != book.working.serial:
                raise Refusal(
                    "wrong-ticket", "GR 14.11", say("That is not the ticket made out for this train.")
                )
            _check_crossing(ledger, book, body)
        case messages.Arrived(kind="arrived"):
            _check_intact_register(book, body)


def next_daily(ledger: Ledger, far: str, day: int) -> int:
    neighbour = ledger.state.neighbours[far]
    return neighbour.daily + 1 if day == neighbour.day else 1


def next_serial(ledger: Ledger, direction: Direction) -> str:
    """Up and Down are separate series (GR 14.25), and a re-admitted station begins both anew."""
    issued = ledger.state.tickets_up if direction == "up" else ledger.state.tickets_down
    return f"{ledger.code}-{direction.upper()}-{ledger.state.series}-{issued + 1:05}"


def last_train_words(last: LastTrain) -> Phrase:
    if last.cleared_ms is None:
        return say("{train}", train=last.train)
    return say("{train}, cleared at {time}", train=last.train, time=Moment(last.cleared_ms))


def _is_last_train(book: LineRecord, quoted: LastTrain) -> bool:
    """Times that each end wrote down for itself, by telephone or before the opening, are not compared."""
    ours = book.last_trains[0]
    return same_name(quoted.train, ours.train) and (
        quoted.cleared_ms == ours.cleared_ms or not book.clearance_shared
    )


def _check_gates(ledger: Ledger, far: str, grant: messages.Grant) -> None:
    section = ledger.directory.section(ledger.code, far)
    for gate in section.gates if section else ():
        if not any(same_name(gate, closed.gate) for closed in grant.gates):
            phrase = say(
                "Have level crossing gate {gate} closed, and enter the gateman's Private Number.", gate=gate
            )
            raise Refusal("gate-open", "Annexure 1.4", phrase)


def _check_crossing(ledger: Ledger, book: LineRecord, body: messages.Deliver) -> None:
    crossing = book.working.crossing
    if crossing is None:
        return
    arrived = False
    for _, _, other in ledger.books():
        line = other.line
        inward = line.movement if line.movement and line.movement.direction == line.inward else None
        if inward and line.state not in NOTHING_OUTSTANDING and same_name(inward.train, crossing):
            phrase = say("{train}, which this train is to cross, has not arrived complete.", train=crossing)
            raise Refusal("crossing", "GR 14.11", phrase)
        lately = [t for t in other.last_trains if ledger.state.time_ms - (t.cleared_ms or 0) < _CROSSING_MS]
        arrived |= any(same_name(t.train, crossing) and t.direction == line.inward for t in lately)
    if not arrived and body.crossing_waived is None:
        phrase = say(
            "This register has no arrival of {train}, which this train is to cross. Wait for it. "
            "If it has come in on the instruments, or the crossing is changed, say so.",
            train=crossing,
        )
        raise Refusal("crossing-not-seen", "GR 14.11", phrase)


def _check_intact_register(book: LineRecord, body: messages.Arrived) -> None:
    if book.working.intact_register_sent and body.proof != "t1410":
        phrase = say(
            "T/1410 is with the Guard. Wait for it to come back with his Private Number and signature."
        )
        raise Refusal("t1410-out", "SR 14.10.3", phrase)
    if body.proof == "t1410" and not book.working.intact_register_sent:
        raise Refusal("t1410-not-sent", "SR 14.10.3", say("T/1410 has not been sent to the Guard."))
