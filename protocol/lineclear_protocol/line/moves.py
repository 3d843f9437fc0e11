"""Working a train through the line table, and the conditions on its rows."""

from collections.abc import Iterator
from dataclasses import replace

from lineclear_protocol.errors import Refusal, Rejection, raise_first
from lineclear_protocol.line import refusals
from lineclear_protocol.line.state import Line, Movement, end_period
from lineclear_protocol.line.steps import Move
from lineclear_protocol.line.table import (
    AUTHORITY,
    ENQUIRIES,
    INCOMING,
    NEEDS_OPEN_PERIOD,
    OUTGOING,
    MoveKind,
    Transition,
)
from lineclear_protocol.phrase import say
from lineclear_protocol.terms import PRECEDENCE, Direction, TrainClass


def objections(line: Line, kind: MoveKind, far: str) -> Iterator[Refusal]:
    """All that forbids this kind of move now, whatever its details."""
    if kind in NEEDS_OPEN_PERIOD and not line.is_open:
        yield refusals.not_open(line, far)
    if kind in AUTHORITY and line.in_danger:
        yield refusals.under_danger(line, far)
    if kind not in OUTGOING[line.state]:
        yield refusals.in_the_way(line, far, kind)
    if kind in ENQUIRIES and not line.carries(line.outward):
        phrase = say("This line is not worked towards {far}. Use the other line.", far=far)
        yield Refusal("wrong-line", "SR 14.25.1", phrase)
    if line.movement is None:
        return
    train = line.train
    if kind in AUTHORITY and line.movement.withdrawn:
        phrase = say("{far} has withdrawn Line Clear for {train}. Withhold the ticket.", far=far, train=train)
        yield Refusal("withdrawn", "Annexure 1.8", phrase)
    if kind == "deliver" and line.movement.delivered:
        phrase = say("The ticket for {train} is already delivered.", train=train)
        yield Refusal("delivered", "GR 14.11", phrase)
    if kind == "departed" and not (line.movement.delivered or line.movement.held_over):
        phrase = say(
            "No ticket has been delivered for {train}. If it has left without one, raise danger and name it.",
            train=train,
        )
        yield Refusal("not-delivered", "GR 14.23", phrase)


def act(line: Line, move: Move, far: str) -> Line:
    raise_first(objections(line, move.kind, far))
    row = OUTGOING[line.state][move.kind]
    movement = line.movement
    if move.kind in ENQUIRIES:
        named = (move.period, move.direction, move.enquiry, move.instead_of)
        if named != (line.period, line.outward, line.enquiries + 1, movement and movement.enquiry):
            raise Refusal("wrong-enquiry", "GR 14.18", say("That is not the next enquiry on this line."))
        return replace(line, state=row.to, movement=_begun(move), enquiries=move.enquiry)
    if movement is None or not movement.is_subject_of(move):
        phrase = say("This line is engaged for {engaged}, not {train}.", engaged=line.train, train=move.train)
        raise Refusal("wrong-train", "GR 14.18", phrase)
    if move.kind == "cancel" and movement.delivered and not move.ticket_recovered:
        phrase = say(
            "The Loco Pilot of {train} has the ticket. Take it back from him first.", train=move.train
        )
        raise Refusal("ticket-not-recovered", "Annexure 1.8", phrase)
    return _advance(line, movement, move, row)


def receive(line: Line, move: Move) -> Line:
    """Returns `line` itself if the move is only to be recorded. Raises Rejection if it is unlawful."""
    row = INCOMING[line.state].get(move.kind)
    movement = line.movement if line.movement and line.movement.is_subject_of(move) else None
    if not line.is_open or move.period != line.period:
        # Nothing from another period gives authority, but its train can still be settled.
        if row and movement and move.kind not in NEEDS_OPEN_PERIOD:
            return _advance(line, movement, move, row)
        return line
    if move.kind in ENQUIRIES:
        return _receive_enquiry(line, move, row)
    if movement is None:
        has_ended = move.direction == line.inward and 0 < move.enquiry <= line.far_enquiries
        if move.kind == "cancel" and has_ended:
            return line
        raise Rejection("no-such-enquiry")
    if row is None:
        raise Rejection("out-of-turn")
    return _advance(line, movement, move, row)


def may_miss_a_grant(line: Line) -> bool:
    """By telephone, a withdrawal may be heard before the Line Clear that it takes back has been entered."""
    return line.state == "asked" and line.means == "telephone"


def receive_early(line: Line, withdrawal: Move) -> Line:
    """A withdrawal that has come out of its turn stops the ticket without waiting for its row."""
    if line.movement is None or not line.movement.is_subject_of(withdrawal):
        return line
    return replace(line, movement=replace(line.movement, withdrawn=True))


def _receive_enquiry(line: Line, move: Move, row: Transition | None) -> Line:
    if move.direction != line.inward or not line.carries(line.inward):
        raise Rejection("wrong-direction")
    if move.enquiry <= line.far_enquiries:
        raise Rejection("enquiry-repeated")
    if row is None:
        raise Rejection("out-of-turn")
    ours = line.movement
    if move.kind == "counter" and (ours is None or move.instead_of != ours.enquiry):
        raise Rejection("no-such-enquiry")
    # Both ends number their enquiries from one count, so only two that cross have the same number. By
    # telephone, this check also rejects an enquiry that has lapsed, or that is read out before a reply.
    rival = ours if row.crossed else None
    if move.enquiry != (rival.enquiry if rival else line.enquiries + 1):
        raise Rejection("out-of-turn")
    line = replace(line, enquiries=move.enquiry, far_enquiries=move.enquiry)
    if rival and _rank(rival.train_class, rival.direction) < _rank(move.train_class, move.direction):
        return line
    return replace(line, state=row.to, movement=_begun(move))


def _rank(train_class: TrainClass | None, direction: Direction) -> tuple[int, bool]:
    """The lower wins crossed enquiries: by precedence of trains, and then Up before Down."""
    return PRECEDENCE.index(train_class or "material"), direction == "down"


def _begun(enquiry: Move) -> Movement:
    return Movement(enquiry.period, enquiry.direction, enquiry.enquiry, enquiry.train, enquiry.train_class)


def _advance(line: Line, movement: Movement, move: Move, row: Transition) -> Line:
    if line.declared and line.declared.shown and row.to != line.state:
        line = end_period(line)  # that declaration is no longer what this register shows
    if row.to == "clear":
        return replace(line, state="clear", movement=None)
    if move.kind in ("grant", "replace-pn"):
        movement = replace(movement, pn=move.pn)
    elif move.kind == "deliver":
        movement = replace(movement, delivered=True)
    elif move.kind == "withdraw":
        movement = replace(movement, withdrawn=True)
    return replace(line, state=row.to, movement=movement)
