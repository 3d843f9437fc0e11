"""A declaration is no out-report: what each end shows of a declared train, and how that train ends."""

from dataclasses import replace

import pytest

from lineclear_protocol.line import opening, spoken
from lineclear_protocol.line.steps import Declaration, Match
from protocol.line_rig import DELIVERED, HOLDING, SENT, TICKETED, ends, refusal, rejection, reopen, settle

TRAIN = {"train": "101", "direction": "down", "version": 2}


def held_over(after=DELIVERED):
    a, b = ends(after=after)
    reopen(a, b, **TRAIN)
    return a, b


@pytest.mark.parametrize(
    ("after", "at_a", "at_b"),
    [
        ("", None, None),
        ("a:ask", "not-in-section", None),
        (HOLDING, "not-in-section", "not-in-section"),
        (DELIVERED, "not-in-section", "not-in-section"),
        (f"{DELIVERED} b:withdraw", "withdrawn", "withdrawn"),
        (f"{TICKETED} b:replace-pn", "withdrawn", "not-in-section"),
        (SENT, "in-section", "in-section"),
        (f"{DELIVERED} b:withdraw a:departed", "in-section", "in-section"),
    ],
)
def test_each_end_shows_what_its_own_register_has(after, at_a, at_b):
    assert [opening.shown(end.line, "101", "down") for end in ends(after=after)] == [at_a, at_b]


@pytest.mark.parametrize(("train", "direction"), [("103", "down"), ("101", "up")])
def test_nothing_is_shown_of_another_train(train, direction):
    a, _ = ends(after=SENT)
    assert opening.shown(a.line, train, direction) is None


@pytest.mark.parametrize(
    ("after", "states", "is_held_over", "delivered"),
    [
        ("", ("sent", "coming"), False, True),  # it entered on the instruments
        (HOLDING, ("held-over", "awaiting"), True, False),
        (DELIVERED, ("held-over", "awaiting"), True, True),
        (f"{DELIVERED} b:withdraw", ("stopped", "withdrawing"), True, True),
        (f"{TICKETED} b:replace-pn", ("stopped", "withdrawing"), True, False),
        (SENT, ("sent", "coming"), False, True),
    ],
)
def test_a_declared_train_is_in_the_section_only_if_it_has_left(after, states, is_held_over, delivered):
    a, b = held_over(after)
    assert (a.line.state, b.line.state) == states
    for line in (a.line, b.line):
        movement = line.movement
        assert (line.means, movement.period, movement.enquiry, movement.pn) == ("link", (2, 2), 0, None)
        assert (movement.held_over, movement.delivered) == (is_held_over, delivered)
        assert movement.withdrawn == (states[0] == "stopped")


@pytest.mark.parametrize(
    ("who", "kind", "states"),
    [(0, "departed", ("sent", "coming")), (1, "withdraw", ("stopped", "withdrawing"))],
)
def test_one_register_s_out_report_or_withdrawal_is_enough(who, kind, states):
    a, b = pair = ends(after=DELIVERED)
    pair[who].does(kind)
    pair[who].far.inbox.clear()
    reopen(a, b, **TRAIN)
    assert (a.line.state, b.line.state) == states


def test_the_in_report_of_a_held_over_train_waits_for_its_out_report():
    a, b = held_over()
    assert refusal(b.does, "arrived").code == "line-awaiting"
    assert refusal(b.does, "ask").code == "line-awaiting"
    assert rejection(a, b.move("arrived")) == "out-of-turn"
    a.does("departed")
    settle(a, b)
    b.does("arrived")
    settle(a, b)
    assert (a.line.state, b.line.state) == ("clear", "clear")


@pytest.mark.parametrize("kind", ["ticket", "deliver"])
def test_a_held_over_train_gets_no_ticket(kind):
    a, _ = held_over(TICKETED)
    assert refusal(a.does, kind).code == "line-held-over"


def test_a_held_over_train_may_have_left_on_a_ticket_that_is_not_on_record():
    a, b = held_over(HOLDING)
    a.does("departed")
    settle(a, b)
    assert (a.line.state, b.line.state) == ("sent", "coming")


def test_a_held_over_train_is_cancelled_only_with_its_ticket_back():
    a, b = held_over()
    assert refusal(a.does, "cancel").code == "ticket-not-recovered"
    a.does("cancel", ticket_recovered=True)
    settle(a, b)
    b.does("ack")
    settle(a, b)
    assert (a.line.state, b.line.state) == ("clear", "clear")


def test_the_withdrawal_of_an_awaited_train_frees_nothing():
    a, b = held_over()
    b.does("withdraw")
    settle(a, b)
    assert (a.line.state, b.line.state) == ("stopped", "withdrawing")


def test_a_held_over_train_must_be_declared_again():
    a, b = held_over()
    assert [refusal(end.declares).code for end in (a, b)] == ["line-held-over", "line-awaiting"]
    reopen(a, b, **TRAIN)
    assert (a.line.state, b.line.state, a.line.movement.delivered) == ("held-over", "awaiting", True)


def test_a_declaration_lapses_when_its_train_moves():
    a, b = ends(after=DELIVERED)
    a.declares(**TRAIN)
    b.declares(**TRAIN)
    a.does("departed")
    assert a.line.declared is None
    settle(a, b)
    assert [(end.line.means, end.line.state) for end in (a, b)] == [(None, "sent"), (None, "coming")]


def test_a_withdrawal_that_changes_no_state_leaves_the_declaration():
    a, b = ends(after=DELIVERED)
    a.does("departed")
    declared = a.declares(**TRAIN)
    a.hear(b.does("withdraw"))
    assert a.line.declared == declared


@pytest.mark.parametrize("means", ["link", "telephone"])
def test_a_spoken_match_alone_carries_what_its_speaker_shows(means):
    a, b = ends(means, after=DELIVERED)
    a.does("departed")
    a.declares("telephone", **TRAIN)
    assert a.accepts(b.declares("telephone", **TRAIN))
    assert b.inbox[-1] == Match(2, 2, "in-section")
    assert b.accepts(b.inbox[-1])
    assert (b.line.means, b.line.state) == ("telephone", "coming")


@pytest.mark.parametrize("step", [Declaration(2, "telephone", "100", "101", "down"), Match(2, 2)])
def test_what_is_shown_changes_the_spoken_code(step):
    voice = spoken.Voice(bytes(32), ("A", 1), ("B", 1))
    steps = [replace(step, shown=shown) for shown in (None, "in-section", "not-in-section", "withdrawn")]
    assert len({voice.step_code("main", one) for one in steps}) == 4
    assert len({spoken.mark_of("main", one) for one in steps}) == 4
