"""Short codes: their forms, when they are spoken, and what a misheard declaration can do."""

import json
from dataclasses import replace

import pytest

from lineclear_protocol.line import opening, short_codes
from lineclear_protocol.line import spoken as long_codes
from lineclear_protocol.line.short_codes import ShortCode
from lineclear_protocol.line.spoken import SpokenCode, Voice
from lineclear_protocol.line.state import end_period, far_end_readmitted
from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Match
from protocol.line_rig import ends, settle
from spec.generate import VECTORS

VOICE = Voice(bytes(32), ("A", 1), ("B", 1))


def declares(end, *, short=True, last="100"):
    return end.act(Declaration(end.line.declarations + 1, "telephone", last, short=short))


def opened(*, a_short=True, b_short=True):
    a, b = ends("instruments")
    declares(a, short=a_short)
    declares(b, short=b_short)
    settle(a, b)
    return a, b


def spoken(end, step):
    return short_codes.code_to_speak(VOICE, "main", end.line, step)


def is_checked(end, step, code):
    return step in short_codes.expected(end.line, code, getattr(step, "train", None), None)


@pytest.mark.parametrize(
    ("typed", "shown"), [("482", "482"), ("7 482", "7482"), ("४८२ १९९", "482-199"), ("03-48219", "034-8219")]
)
def test_a_short_code_is_read_however_its_figures_are_grouped(typed, shown):
    assert str(ShortCode.parse(typed)) == shown


@pytest.mark.parametrize("typed", ["", "48", "48219", "4821-9930", "48a"])
def test_figures_of_another_length_are_no_short_code(typed):
    assert ShortCode.parse(typed) is None


@pytest.mark.parametrize(("daily", "first"), [(1, "01"), (30, "30"), (99, "99")])
def test_an_enquiry_begins_with_its_number_of_the_day(daily, first):
    a, b = opened()
    ask = a.does("ask", daily=daily)
    code = spoken(a, ask)
    assert (code.figures[:2], len(code.figures)) == (first, 7) and is_checked(b, ask, code)


def test_the_hundredth_enquiry_of_a_day_and_every_danger_have_long_codes():
    a, _ = opened()
    for step in (a.move("ask", daily=100), Danger(1), DangerOver(1)):
        assert type(spoken(a, step)) is SpokenCode and short_codes.check_digits(step) is None


def test_an_enquiry_that_crosses_is_checked_under_the_number_of_its_rival():
    a, b = opened()
    a.does("ask")
    ask = b.does("ask")
    assert is_checked(a, ask, spoken(b, ask))


@pytest.mark.parametrize(("a_short", "b_short"), [(True, False), (False, True), (False, False)])
def test_a_period_has_short_codes_only_if_both_ends_ask(a_short, b_short):
    a, b = opened(a_short=a_short, b_short=b_short)
    ask = a.move("ask")
    assert not a.line.short_codes and not b.line.short_codes and type(spoken(a, ask)) is SpokenCode
    assert not is_checked(b, ask, short_codes.short_code(VOICE, "main", ask))


def test_a_move_of_an_earlier_period_or_for_a_new_register_has_a_long_code():
    a, _ = opened()
    ask = a.move("ask")
    assert type(spoken(a, replace(ask, period=(0, 1)))) is SpokenCode
    a.line = far_end_readmitted(a.line)
    assert type(spoken(a, ask)) is SpokenCode


@pytest.mark.parametrize("is_readmitted", [False, True])
def test_a_declaration_is_short_exactly_while_the_far_end_can_complete_its_number(is_readmitted):
    a, b = opened()
    for end in (b, b, a):
        declares(end)
    settle(a, b)
    if is_readmitted:
        a.line, b.line = far_end_readmitted(a.line), ends("instruments")[1].line
    declares(b)
    for _ in range(12):
        code = spoken(a, step := declares(a))
        assert (type(code) is ShortCode) == is_checked(b, step, short_codes.short_code(VOICE, "main", step))


def test_the_match_is_short_only_if_both_declarations_are():
    for b_short, kind in ((True, ShortCode), (False, SpokenCode)):
        a, b = ends("instruments")
        declares(a)
        a.hear(declares(b, short=b_short), "telephone")
        match = b.inbox[-1]
        assert type(spoken(a, match)) is kind
        assert is_checked(b, match, short_codes.short_code(VOICE, "main", match)) == b_short
        settle(a, b)
        assert type(spoken(a, match)) is kind


def test_a_spoken_declaration_uses_up_no_number_and_its_signed_copy_needs_no_second_match():
    a, b = ends("instruments")
    declares(b)
    b.hear(step := declares(a), "telephone")
    heard, sent = b.line, list(a.inbox)
    assert (heard.far_declared, heard.far_declarations, heard.matched) == (step, 0, True)
    b.hear(step, "telephone")
    assert b.line == heard
    b.hear(step)
    assert (b.line, a.inbox) == (replace(heard, far_declarations=1), sent)


def test_declaring_again_forgets_only_a_declaration_that_is_unproved():
    for by, is_kept in (("telephone", False), ("link", True)):
        a, b = ends("instruments")
        declares(b)
        b.hear(declares(a), by)
        declares(b)
        assert (b.line.far_declared is not None) == is_kept


@pytest.mark.parametrize("misheard", [{"last": "99"}, {"shown": "in-section"}, {"short": False}])
def test_a_match_with_a_misheard_declaration_is_only_recorded(misheard):
    a, b = ends("instruments")
    ours, theirs = declares(a), declares(b)
    a.hear_all()
    before = a.line
    a.hear(opening.match_of(theirs, replace(ours, **misheard)))
    assert a.line == before


def test_a_match_is_spoken_as_in_the_vectors():
    mine = Declaration(2, "telephone", "100", short=True)
    match = opening.match_of(mine, replace(mine, number=4))
    vectors = json.loads(VECTORS[2].read_text("utf-8"))["short"]
    (vector,) = (one for one in vectors["codes"] if one["step"] == "matched")
    voice = replace(VOICE, key=bytes.fromhex(vectors["key"]))
    assert str(short_codes.short_code(voice, "main", match)) == vector["code"]


@pytest.mark.parametrize(("mine", "yours"), [(True, False), (False, True)])
def test_a_match_covers_both_declarations_if_either_asks_for_short_codes(mine, yours):
    declared = Declaration(1, "telephone", "100")
    assert opening.match_of(replace(declared, short=mine), replace(declared, short=yours)).agreed


def test_each_end_counts_from_its_own_number_in_the_latest_period():
    for end, period in zip(opened(), ((20, 5), (5, 20)), strict=True):
        end.line = replace(end.line, period=period)
        assert [type(spoken(end, Match(n, 25, short=True))) for n in (20, 30)] == [ShortCode, SpokenCode]


def test_the_hearer_counts_from_the_far_ends_standing_declaration():
    _, b = ends("instruments")
    ours = declares(b)
    b.hear(replace(ours, number=25), "telephone")
    match = opening.match_of(replace(ours, number=25), ours)
    assert is_checked(b, match, short_codes.short_code(VOICE, "main", match))


def test_a_period_that_has_ended_has_no_short_codes_and_one_that_opens_is_known_to_the_far_end():
    a, b = opened()
    assert a.line.short_codes and not end_period(a.line).short_codes
    a.line = replace(a.line, far_is_new=True)
    declares(a)
    declares(b)
    settle(a, b)
    assert not a.line.far_is_new


def test_a_later_spoken_declaration_is_matched_afresh():
    a, b = ends("instruments")
    declares(b)
    for _ in range(2):
        b.hear(declares(a), "telephone")
    assert [step.yours for step in a.inbox if isinstance(step, Match)] == [1, 2]


def test_no_short_code_is_tried_for_a_move_of_a_long_period_or_for_restoring_the_instruments():
    a, _ = ends("telephone", after="a:ask")
    assert not list(short_codes.expected(a.line, ShortCode("482199"), "101", 25))
    b, _ = opened()
    b.declares("instruments")
    assert not any(getattr(step, "short", False) for step in long_codes.expected(b.line, (2,), None, None))
