from dataclasses import replace

import pytest

from lineclear_protocol.line import opening
from lineclear_protocol.line.state import Line, Movement, end_period, far_end_readmitted
from lineclear_protocol.line.steps import Danger, Declaration, Match
from protocol.line_rig import DELIVERED, HOLDING, SENT, TICKETED, ends, refusal, rejection, reopen, settle

DOWN = {"train": "101", "direction": "down"}


def test_a_line_opens_on_two_like_declarations_and_both_matches():
    a, b = ends("instruments")
    a.declares(last="12Ab")
    settle(a, b)
    assert a.line.means is b.line.means is None
    b.declares(last="12aB")
    assert b.line.means is None
    a.hear_all()
    assert (a.line.means, b.line.means) == ("link", None)
    b.hear_all()
    assert b.line == Line("up", means="link", period=(1, 1), declarations=1, far_declarations=1)


@pytest.mark.parametrize(
    "other", [{"means": "telephone"}, {"last": "99"}, {"train": "102"}, {"direction": "up"}, {"train": None}]
)
def test_declarations_that_differ_open_nothing_until_one_is_put_right(other):
    a, b = ends("instruments")
    a.declares(**DOWN)
    b.declares(**DOWN | other)
    settle(a, b)
    assert a.line.means is b.line.means is None
    assert refusal(a.act, Match(1, 1)).code == "no-match"
    assert rejection(a, Match(1, 1)) == "false-match"
    b.declares(**DOWN)
    settle(a, b)
    assert a.line.period == b.line.period == (1, 2)
    assert (a.line.state, b.line.state) == ("sent", "coming")
    assert a.line.movement == b.line.movement == Movement((1, 2), "down", 0, "101", delivered=True)


def test_a_match_counts_only_for_the_two_declarations_that_stand():
    a, b = ends("instruments")
    a.declares()
    waiting = a.line
    a.hear(Match(1, 1))
    assert a.line == waiting
    a.hear(b.declares())
    waiting = a.line
    for stale in (Match(2, 1), Match(1, 2), Declaration(1, "link", "99")):
        a.hear(stale)
        assert a.line == waiting
    a.declares()
    a.hear(Match(1, 1))
    assert a.line.means is None
    a.hear(Match(1, 2))
    opened = a.line
    a.hear(Match(1, 2))
    assert (opened.means, opened.period, a.line) == ("link", (2, 1), opened)


def test_an_end_opens_only_when_it_has_both_said_and_heard_the_match():
    ours = Declaration(1, "link", "100")
    line = Line("down", means=None, declarations=1, far_declarations=1, declared=ours, far_declared=ours)
    heard = opening.receive_match(line, Match(1, 1), "link")
    assert heard.means is opening.match(line, Match(1, 1)).means is None
    assert opening.match(heard, Match(1, 1)).means == "link"
    for later in (opening.declare(heard, replace(ours, number=2), "Taksal"), end_period(heard)):
        assert not later.far_matched


def test_ending_a_period_forgets_declarations_and_nothing_else():
    a, b = ends(after=DELIVERED)
    a.raises_danger()
    working = a.line
    a.declares(**DOWN)
    a.hear(b.declares(**DOWN))
    assert end_period(a.line) == replace(working, means=None, declarations=2, far_declarations=2)
    assert end_period(Line("down")) == Line("down")


def test_declarations_are_numbered_in_order():
    a, _ = ends()
    for number in (1, 3):
        assert refusal(a.act, Declaration(number, "link", "100")).code == "wrong-declaration"


@pytest.mark.parametrize("after", [HOLDING, TICKETED, DELIVERED, f"{DELIVERED} b:withdraw", SENT])
def test_neither_end_may_leave_out_a_grant_ticket_or_train(after):
    a, b = ends(after=after)
    for end in (a, b):
        for shown in ({}, DOWN | {"train": "102"}, DOWN | {"direction": "up"}, {"means": "instruments"}):
            assert refusal(end.declares, **shown).code == f"line-{end.line.state}"
    reopen(a, b, **DOWN)
    assert (a.line.state, b.line.state, a.line.period) == ("sent", "coming", (2, 2))


def test_an_enquiry_is_cancelled_before_the_line_is_declared_clear():
    a, b = ends(after="a:ask")
    assert refusal(a.declares).code == "line-asked"
    a.does("cancel")
    reopen(a, b)
    assert b.line == Line("up", means="link", period=(2, 2), declarations=2, far_declarations=2)


def test_restoring_needs_both_ends_and_a_clear_line():
    a, b = ends(after="a:ask a:cancel")
    assert refusal(a.declares, "instruments").code == "line-cancelling"
    b.does("ack")
    settle(a, b)

    assert refusal(a.declares, "instruments", **DOWN).code == "not-clear"
    a.declares("instruments")
    settle(a, b)
    assert a.line.means is b.line.means is None
    b.declares("instruments")
    settle(a, b)
    assert a.line.means == b.line.means == "instruments"
    assert refusal(a.declares, "instruments").code == "on-instruments"


def test_a_cancellation_is_acknowledged_before_any_declaration_even_on_a_closed_line():
    a, b = ends(after="a:ask a:cancel")
    a.line, b.line = end_period(a.line), end_period(b.line)
    for means in ("instruments", "link", "telephone"):
        assert refusal(b.declares, means).code == "line-cancelled"
    b.does("ack")
    reopen(a, b, "instruments")
    assert (a.line.means, a.line.state) == ("instruments", "clear")


def test_a_readmitted_end_counts_afresh_but_its_train_and_danger_stand():
    a, b = ends(after=SENT)
    a.raises_danger(without_authority=True)
    settle(a, b)
    b.line = far_end_readmitted(b.line)
    assert (b.line.means, b.line.state, b.line.far_danger) == (None, "coming", Danger(0, True))
    a.line = Line("down")
    reopen(a, b, **DOWN)
    assert (b.line.means, b.line.period, b.line.in_danger) == ("link", (1, 2), True)
    b.hear(a.raises_danger(without_authority=True))
    assert (b.line.means, b.line.far_danger) == (None, Danger(1, True))
    b.hear(a.lifts_danger())
    assert not b.line.in_danger
    assert far_end_readmitted(ends()[0].line) == Line(
        "down", means=None, period=(1, 1), declarations=1, far_is_new=True
    )


def test_the_content_of_a_declaration_is_folded_and_has_no_gaps():
    assert opening.content(Declaration(1, "instruments")) == ("instruments", "", "", "")
    assert opening.content(Declaration(1, "link", "9X", "१०१A", "up")) == ("link", "9x", "101a", "up")


def test_no_period_that_is_opened_is_that_of_a_new_line():
    assert Line("down").period == (0, 0)
    assert ends()[0].line.period == (1, 1)
