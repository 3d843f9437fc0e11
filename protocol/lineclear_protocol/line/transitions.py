"""The two ways in which a line changes: by an act of this end, or by a step received from the far end."""

from lineclear_protocol.line import danger, moves, opening
from lineclear_protocol.line.state import Line, end_period
from lineclear_protocol.line.steps import (
    DECLARED_BY,
    Carrier,
    Danger,
    DangerOver,
    Declaration,
    Match,
    Move,
    Step,
)
from lineclear_protocol.versions import NEWEST, VERSIONS, Version


def act(line: Line, step: Step, far: str) -> Line:
    """Raises Refusal. `far` is the neighbour's name, for the refusal's words."""
    match step:
        case Move():
            return moves.act(line, step, far)
        case Declaration():
            return opening.declare(line, step, far)
        case Match():
            return opening.match(line, step)
        case Danger():
            return danger.raise_danger(line, step)
        case DangerOver():
            return danger.lift(line, step, far)


def receive(line: Line, step: Step, by: Carrier, rules: Version = VERSIONS[NEWEST]) -> Line:
    """Returns an equal line if the step is only to be recorded. Raises Rejection if it is unlawful."""
    match step:
        case Move():
            if by == "link" and line.means == "telephone":
                return receive_early(line, step)
            if step.kind == "withdraw" and moves.may_miss_a_grant(line):
                return receive_early(line, step)
            if by == "telephone" and line.means == "link":
                # The link will bring the same move later. In this period it would then be rejected.
                line = end_period(line)
            return moves.receive(line, step)
        case Declaration(short=True) if by == "telephone":
            return opening.receive_unproved_declaration(line, step)
        case Declaration():
            return opening.receive_declaration(line, step)
        case Match():
            return opening.receive_match(line, step, by)
        case Danger() if by == "link" and rules.shows_every_danger:
            return danger.receive_signed_danger(line, step)
        case Danger():
            return danger.receive_danger(line, step)
        case DangerOver():
            return danger.receive_lift(line, step)


def is_emergency(step: Step) -> bool:
    """The exception in GR 14.20: a danger or a withdrawal is acted on even if it comes out of its turn."""
    return isinstance(step, Danger) or (isinstance(step, Move) and step.kind == "withdraw")


def receive_early(line: Line, step: Step, *, forked: bool = False) -> Line:
    if isinstance(step, Danger):
        return danger.receive_forked_danger(line, step) if forked else danger.receive_danger(line, step)
    return moves.receive_early(line, step) if isinstance(step, Move) and is_emergency(step) else line


def grant_stands(line: Line) -> bool:
    """Whether this end's Line Clear is still good. Only then may it answer a challenge for the ticket."""
    return line.is_open and line.state == "given" and not line.in_danger


def name_of(step: Step) -> str:
    """The kind of the message that carries it."""
    match step:
        case Move():
            return step.kind
        case Declaration():
            return DECLARED_BY[step.means]
        case Match():
            return "matched"
        case Danger():
            return "danger"
        case DangerOver():
            return "danger-over"
