"""Danger: a flag beside the table. Either end raises it in any state, and only that end lifts it.

Dangers are numbered, so they come out the same in whatever order, and by whichever carrier, they are heard.
A train without authority makes the table untrue. That ends the period, so that lifting alone frees nothing.
"""

from dataclasses import replace

from lineclear_protocol.errors import Refusal
from lineclear_protocol.line import refusals
from lineclear_protocol.line.state import Line, end_period
from lineclear_protocol.line.steps import Danger, DangerOver
from lineclear_protocol.phrase import say


def raise_danger(line: Line, step: Danger) -> Line:
    if step.number != line.dangers + 1:
        raise Refusal("wrong-danger", "", say("That is not the next danger signal for this line."))
    if step.without_authority:
        line = end_period(line)
    elif line.danger and line.danger.without_authority:
        step = replace(step, without_authority=True)  # a second signal does not unsay the first
    return replace(line, danger=step, dangers=step.number)


def check_lift(line: Line, far: str) -> None:
    if line.danger is None and line.far_danger:
        raise refusals.under_danger(line, far)
    if line.danger is None:
        raise Refusal("no-danger", "BWM 3.20", say("No danger stands on this line."))


def lift(line: Line, step: DangerOver, far: str) -> Line:
    check_lift(line, far)
    if step.number != line.dangers:
        raise Refusal("wrong-danger", "", say("That is not the danger signal that stands on this line."))
    return replace(line, danger=None)


def hear_danger(line: Line, step: Danger) -> Line:
    if step.without_authority and step.number > line.far_without_authority:
        line = replace(end_period(line), far_without_authority=step.number)  # even if it has been overtaken
    if step.number <= line.far_dangers:
        return line
    return replace(line, far_danger=step, far_dangers=step.number)


def hear_forked_danger(line: Line, step: Danger) -> Line:
    """A far end that has forgotten its past counts wrongly, but may be right about the danger."""
    return hear_danger(line, replace(step, number=max(step.number, line.far_dangers + 1)))


def hear_lift(line: Line, step: DangerOver) -> Line:
    if step.number < line.far_dangers or (step.number == line.far_dangers and line.far_danger is None):
        return line
    return replace(line, far_danger=None, far_dangers=step.number)
