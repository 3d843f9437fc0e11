"""Short spoken codes, for a telephone period that both ends have declared with them.

A short code is made as a long one is, and has fewer check digits. The steps that give authority or free a
line have six. Those with fewer are *weak*: a wrong code is more likely to pass for one. So a weak step gives
nothing by itself, and the step that follows it checks its facts again:

    a declaration    the match covers both declarations
    a match          it opens one end only, on that end's own declaration. Every move covers the period
    an enquiry       Line Clear covers the enquiry and its train
    an out-report    the in-report is taken only by an end that has made the out-report

The length of a code says which steps it can be for, which keeps down the number that the hearer tries.
Danger has no short code, so that it checks whatever either end believes about the period.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from lineclear_protocol.line import spoken
from lineclear_protocol.line.spoken import SpokenCode, Voice
from lineclear_protocol.line.state import Line
from lineclear_protocol.line.steps import Declaration, Match, Move, Step
from lineclear_protocol.line.table import ENQUIRIES

STRONG_DIGITS = 6
OUT_REPORT, DECLARATION, ENQUIRY = 3, 4, 7  # the lengths of those codes. Every other has six figures

_LABEL = "lineclear short 2"


@dataclass(frozen=True)
class ShortCode:
    figures: str

    def __str__(self) -> str:
        return self.figures if len(self.figures) <= DECLARATION else f"{self.figures[:3]}-{self.figures[3:]}"

    @staticmethod
    def parse(typed: str) -> "ShortCode | None":
        """None if it is not the length of any short code."""
        figures = "".join(spoken.groups_of(typed))
        is_one = re.fullmatch("[0-9]+", figures) and len(figures) in (OUT_REPORT, DECLARATION, 6, ENQUIRY)
        return ShortCode(figures) if is_one else None


def _form(step: Step) -> tuple[str, int] | None:
    """The figures that a step's code begins with, and how many check digits follow. None if it has none."""
    match step:
        case Move() if step.kind in ENQUIRIES:
            return (f"{step.daily:02}", 5) if step.daily and step.daily < 100 else None
        case Move():
            return "", 3 if step.kind == "departed" else STRONG_DIGITS
        case Declaration(short=True):
            return str(step.number % 10), 3
        case Match(short=True):
            return str(step.mine % 10), 5
        case _:
            return None


def check_digits(step: Step) -> int | None:
    form = _form(step)
    return form[1] if form else None


def is_weak(digits: int | None) -> bool:
    """`digits` is None for a long code."""
    return digits is not None and digits < STRONG_DIGITS


def short_code(voice: Voice, line_name: str, step: Step) -> ShortCode | None:
    if (form := _form(step)) is None:
        return None
    facts = spoken.step_facts(line_name, step)
    return ShortCode(form[0] + voice.check(_LABEL, spoken.numbers_of(step), facts, form[1]))


def code_to_speak(voice: Voice, line_name: str, line: Line, step: Step) -> SpokenCode | ShortCode:
    """Short if the far end is sure to be able to check that. A long code checks in any period."""
    code = short_code(voice, line_name, step) if _far_end_takes_short(line, step) else None
    return code or voice.step_code(line_name, step)


def _far_end_takes_short(line: Line, step: Step) -> bool:
    match step:
        case Move():
            return line.short_period and step.period == line.period
        case Declaration():
            return _far_end_can_complete(line, step.number)
        case Match():
            both = line.far_declared.short if line.far_declared else line.short_period
            return both and _far_end_can_complete(line, step.mine)
        case _:
            return False


def _far_end_can_complete(line: Line, number: int) -> bool:
    """It is told only the last figure of a declaration's number. It knows the one that opened the period."""
    known = 0 if line.far_is_new else line.period[0 if line.outward == "down" else 1]
    return known <= number < known + 10


def _completed(line: Line, last_figure: str) -> int:
    known = line.far_declared.number if line.far_declared else line.far_declarations
    return known + (int(last_figure) - known) % 10


def expected(line: Line, code: ShortCode, train: str | None, pn: int | None) -> Iterator[Step]:
    """Every step that a code of this length, and with these first figures, could be for."""
    figures, tried = code.figures, list[tuple[int, ...]]()
    if line.short_period and len(figures) == ENQUIRY:
        crossing = [line.movement.enquiry] if line.movement else []
        tried += [(enquiry, int(figures[:2])) for enquiry in dict.fromkeys([line.enquiries + 1, *crossing])]
    elif line.short_period:
        tried.append(())
    if line.declared and (line.declared.short or len(figures) == DECLARATION):
        tried.append((_completed(line, figures[0]),))
    for numbers in tried:
        for step in spoken.expected(line, numbers, train, pn):
            if (form := _form(step)) and len(form[0]) + form[1] == len(figures):
                yield step
