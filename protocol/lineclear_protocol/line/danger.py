"""Danger: a flag beside the table. Either end raises it in any state, and only that end lifts it.

Dangers are numbered, so the result is the same in whatever order they come, by link or by telephone. The
table does not know a train that has no authority, so a report of one also ends the period.
"""

from collections.abc import Iterator
from dataclasses import replace

from lineclear_protocol.errors import Refusal, raise_first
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
        step = replace(step, without_authority=True)  # a second signal keeps what the first said
    return replace(line, danger=step, dangers=step.number)


def objections_to_lifting(line: Line, far: str) -> Iterator[Refusal]:
    if line.danger is None and line.far_danger:
        yield refusals.under_danger(line, far)
    if line.danger is None:
        yield Refusal("no-danger", "BWM 3.20", say("No danger stands on this line."))


def lift(line: Line, step: DangerOver, far: str) -> Line:
    raise_first(objections_to_lifting(line, far))
    if step.number != line.dangers:
        raise Refusal("wrong-danger", "", say("That is not the danger signal that stands on this line."))
    return replace(line, danger=None)


def receive_danger(line: Line, step: Danger) -> Line:
    if step.without_authority and step.number > line.far_without_authority:
        line = replace(end_period(line), far_without_authority=step.number)  # even if it has been overtaken
    if step.number <= line.far_dangers:
        return line
    return replace(line, far_danger=step, far_dangers=step.number)


def receive_signed_danger(line: Line, step: Danger) -> Line:
    """In its turn, by link. An old number is either the copy of a spoken danger or a restored register's.

    The two cannot be told apart, so both are shown. A copy is followed by the copy of its lifting.
    """
    line = receive_danger(line, step)
    return line if line.far_danger else replace(line, far_danger=step)


def receive_forked_danger(line: Line, step: Danger) -> Line:
    """A far end that was restored from a backup uses old numbers again. Its danger is still believed."""
    return receive_danger(line, replace(step, number=max(step.number, line.far_dangers + 1)))


def receive_lift(line: Line, step: DangerOver) -> Line:
    stands = line.far_danger if line.far_danger and step.number < line.far_danger.number else None
    return replace(line, far_danger=stands, far_dangers=max(step.number, line.far_dangers))
