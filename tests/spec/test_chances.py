"""The chances that the specification states for a wrong short code, against what the hearer really tries."""

import itertools
import random
import re
from collections import Counter
from fractions import Fraction
from typing import get_args

import pytest

from lineclear_node.rules import hearing
from lineclear_node.rules.telephone import FREE_TRIES, PAUSE_S, WrongCode
from lineclear_protocol.line import short_codes
from lineclear_protocol.line.short_codes import ShortCode
from lineclear_protocol.line.spoken import Voice
from lineclear_protocol.line.state import Line, Movement
from lineclear_protocol.line.steps import Declaration, Match, Move
from lineclear_protocol.line.table import SendingState, State
from spec.generate import SPECIFICATION

ROW = re.compile(
    r"(?m)^\| (.+?) \| (\d) \| .+? \| (\d) \| (\d+) \| 1 in ([\d,]+) \| 1 in ([\d,]+) \| 1 in ([\d,]+) \|$"
)
STATED = {
    name: [int(figure.replace(",", "")) for figure in figures]
    for name, *figures in ROW.findall(SPECIFICATION.read_text("utf-8"))
}
GIVEN = Line(
    "up",
    means="telephone",
    period=(1, 1),
    short_period=True,
    state="given",
    movement=Movement((1, 1), "down", 1, "101"),
)


def every_line():
    declarations = (
        None,
        Declaration(2, "telephone", "100", short=True),
        Declaration(2, "telephone", "100", "101", "down", short=True),
    )
    for state, declared in itertools.product(get_args(State), declarations):
        direction = "down" if state in get_args(SendingState) else "up"
        movement = None if state == "clear" else Movement((1, 1), direction, 1, "101", "goods", 25)
        means = None if declared else "telephone"
        yield Line(
            "down", "both", means, (1, 1), state, movement, enquiries=1, declared=declared, short_period=True
        )


def row_of(line, step):
    if isinstance(step, Declaration | Match):
        name = "a declaration" if isinstance(step, Declaration) else "`matched`"
        return f"{name}, {'with a train' if line.declared.train else 'line clear'}"
    if step.kind in ("ask", "counter"):
        return "an enquiry, while this end has one of its own" if line.movement else "an enquiry"
    return f"`{step.kind}`" if step.kind in ("departed", "grant", "arrived") else "any other move"


def most_candidates():
    """By row, with the code's length and its check digits. Only a step that is due can be entered."""
    most = {}
    for line, figures in itertools.product(every_line(), ("111", "1111", "111111", "1111111")):
        steps = hearing.candidates(ShortCode(figures), line, "101", 32)
        due = (step for step in steps if hearing.is_due(line, step))
        for (row, digits), count in Counter(
            (row_of(line, s), short_codes.check_digits(s)) for s in due
        ).items():
            most[row] = max(most.get(row, []), [len(figures), digits, count])
    return most


def test_the_table_has_the_length_and_the_candidates_of_every_short_code():
    assert {row: figures[:3] for row, figures in STATED.items()} == most_candidates()


@pytest.mark.parametrize("row", STATED)
def test_each_stated_chance_is_the_true_bound_rounded_up(row):
    _, digits, candidates, *one_in = STATED[row]
    for tries, stated in zip((1, FREE_TRIES, FREE_TRIES + int(3600 / PAUSE_S)), one_in, strict=True):
        true = Fraction(10**digits, candidates * tries)
        assert 0.9 * true - 1 < stated <= true


def test_the_code_of_another_train_s_out_report_passes_as_often_as_is_stated():
    rng, tries, passed = random.Random(1), 10_000, 0
    for _ in range(tries):
        voice = Voice(rng.randbytes(32), ("A", 1), ("B", 1))
        code = short_codes.short_code(voice, "main", Move("departed", (1, 1), "down", 2, "103"))
        try:
            passed += bool(hearing.step_spoken(code, {"main": GIVEN}, None, 25, voice))
        except WrongCode:
            continue
    assert 0.4 < passed * STATED["`departed`"][3] / tries < 2
