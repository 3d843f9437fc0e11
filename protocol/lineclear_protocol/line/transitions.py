"""The only doors to a line's state: an act of this end, or a step heard from the other."""

from lineclear_protocol.line import danger, moves, opening
from lineclear_protocol.line.state import Line, end_period
from lineclear_protocol.line.steps import Carrier, Danger, DangerOver, Declaration, Match, Move, Step


def act(line: Line, step: Step, far: str) -> Line:
    """Raises Refusal. `far` is the neighbour's name, for the words of that."""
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


def hear(line: Line, step: Step, by: Carrier) -> Line:
    """Returns an equal line if the step is only to be recorded. Raises Rejection if it is unlawful."""
    match step:
        case Move():
            if by == "link" and line.means == "telephone":
                return hear_early(line, step)
            if by == "telephone" and line.means == "link":
                # The link's own copy is still to come, and would be out of turn in this period.
                line = end_period(line)
            return moves.hear(line, step)
        case Declaration():
            return opening.hear_declaration(line, step)
        case Match():
            return opening.hear_match(line, step, by)
        case Danger():
            return danger.hear_danger(line, step)
        case DangerOver():
            return danger.hear_lift(line, step)


def hear_early(line: Line, step: Step, *, forked: bool = False) -> Line:
    """The emergency exception of GR 14.20: danger and withdrawal do not wait for their turn."""
    if isinstance(step, Danger):
        return danger.hear_forked_danger(line, step) if forked else danger.hear_danger(line, step)
    if isinstance(step, Move) and step.kind == "withdraw":
        return moves.hold(line, step)
    return line


def stands(line: Line) -> bool:
    """Whether this end's grant is still good: what it vouches for in answering a challenge by telephone."""
    return line.is_open and line.state == "given" and not line.in_danger
