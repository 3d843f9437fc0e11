"""Details of the line's core that the node's rules rely on."""

from dataclasses import replace

import pytest

from lineclear_protocol.line import moves, recalling, spoken, table
from lineclear_protocol.line.spoken import Voice
from lineclear_protocol.line.state import Line, Movement
from lineclear_protocol.line.state_words import STATE_WORDS
from lineclear_protocol.line.steps import Danger, Declaration, Match
from protocol.line_rig import DELIVERED, HOLDING, SENT, ends, reopen

TRAIN = {"train": "101", "direction": "down", "version": 2}


def test_a_new_line_is_clear_and_has_no_train_to_object_to():
    line = Line("down")
    assert (line.state, line.train, line.enquiries) == ("clear", "", 0)
    assert [refusal.code for refusal in moves.objections(line, "departed", "B")] == ["line-clear"]


def test_every_state_has_its_words():
    assert STATE_WORDS.keys() == table.OUTGOING.keys()


def test_the_usual_next_steps_and_the_states_that_expect_a_train():
    assert table.FORWARD == {
        "clear": "ask", "holding": "ticket", "ticketed": "deliver", "stopped": "cancel",
        "held-over": "cancel", "called": "grant", "coming": "arrived", "cancelled": "ack",
    }  # fmt: skip
    assert {"given", "withdrawing", "awaiting", "coming"} == table.EXPECTING


def test_each_period_counts_its_enquiries_afresh():
    a, b = ends(after=f"{SENT} b:arrived")
    reopen(a, b)
    assert (b.line.enquiries, b.line.far_enquiries) == (0, 0)


def test_a_declared_train_takes_nothing_from_another_that_was_being_cancelled():
    a, b = ends(after=DELIVERED)
    cancelled = replace(a.line.movement, train="99", withdrawn=True)
    a.line = replace(a.line, state="cancelling", movement=cancelled)
    reopen(a, b, **TRAIN)
    assert a.line.movement == Movement((2, 2), "down", 0, "101", held_over=True)


def test_a_withdrawal_that_comes_out_of_turn_after_the_declaration_still_stops_the_train():
    a, b = ends(after=HOLDING)
    a.declares(**TRAIN)
    a.line = moves.receive_early(a.line, a.move("withdraw"))
    b.declares(**TRAIN)
    b.hear_all()
    a.hear_all()
    assert (a.line.is_open, a.line.state) == (True, "stopped")


@pytest.mark.parametrize("states", [recalling.FROM_OLD_REGISTER, recalling.FROM_FAR_END])
def test_no_enquiry_is_recalled(states):
    assert "asked" not in states.values()


def test_recalling_nothing_drops_the_train_that_an_old_register_had():
    a, _ = ends(after=HOLDING)
    assert recalling.recall(a.line, "clear", None).movement is None


def test_neither_the_ticket_nor_its_delivery_is_spoken():
    a, _ = ends(after=HOLDING)
    assert spoken.remember(spoken.remember((), a.move("ticket")), a.move("deliver")) == ()


def test_only_a_step_that_says_what_is_shown_has_a_version_2_code():
    voice = Voice(bytes(32), ("A", 1), ("B", 1))
    for step, version in ((Match(1, 1), 1), (Match(1, 1, "withdrawn"), 2)):
        assert voice.step_code("main", step) == voice.code((1,), spoken.step_facts("main", step), version)


def test_a_step_s_mark_is_eight_bytes_and_depends_on_its_number():
    first, second = (spoken.mark_of("main", Danger(number)) for number in (1, 2))
    assert first != second and len(first) == 8


@pytest.mark.parametrize(
    ("train", "shown"), [(None, {None}), ("101", {None, "in-section", "not-in-section", "withdrawn"})]
)
def test_a_spoken_match_may_say_anything_of_a_declared_train_and_nothing_otherwise(train, shown):
    line = Line("down", declared=Declaration(1, "telephone", "100", train, train and "down"))
    assert {s.shown for s in spoken.expected(line, (1,), None, None) if isinstance(s, Match)} == shown
