"""A train that one end has forgotten: recalled into a new register, or settled on that end's word."""

from dataclasses import replace
from typing import get_args

import pytest

from lineclear_protocol.line import recalling, table
from lineclear_protocol.line.state import Line, Movement, far_end_readmitted, settled
from protocol.line_rig import DELIVERED, HOLDING, SENT, ends, refusal, reopen, settle

MOVEMENT = Movement((1, 1), "down", 1, "101")
NEW = Line("down")
TRAIN = {"train": "101", "direction": "down", "version": 2}


def readmit(end):
    """The end has a new register, and the far end reminds it."""
    far = end.far
    far.line = far_end_readmitted(far.line)
    end.line = recalling.recall_from_far_end(
        Line(end.line.outward), far.line.state, far.line.movement, is_sure=True
    )


def reminded(state, far_state, movement=MOVEMENT, *, is_sure=True):
    ours = recalling.recall(NEW, state, MOVEMENT)
    return recalling.recall_from_far_end(ours, far_state, movement, is_sure=is_sure)


@pytest.mark.parametrize("state", get_args(table.State))
def test_a_recalled_state_gives_no_authority_and_forgets_none(state):
    own, far = recalling.FROM_OLD_REGISTER[state], recalling.FROM_FAR_END[state]
    assert not table.AUTHORITY & {*table.OUTGOING[own], *table.OUTGOING[far]}
    if state not in (*table.NOTHING_OUTSTANDING, "asked"):
        is_sending = [one in get_args(table.SendingState) for one in (state, own, far)]
        assert is_sending in ([True, True, False], [False, False, True])
        assert not {own, far} & table.NOTHING_OUTSTANDING
    assert (own in table.IN_SECTION) == (far in table.IN_SECTION) == (state in table.IN_SECTION)


@pytest.mark.parametrize(
    ("state", "withdrawn"), [("held-over", False), ("stopped", True), ("withdrawing", True)]
)
def test_a_recalled_train_is_held_over_on_a_closed_line(state, withdrawn):
    line = recalling.recall(NEW, state, MOVEMENT)
    assert (line.means, line.state) == (None, state)
    assert line.movement == replace(MOVEMENT, held_over=True, withdrawn=withdrawn)


@pytest.mark.parametrize(("state", "movement"), [("clear", MOVEMENT), ("sent", None)])
def test_where_there_is_nothing_to_recall_the_line_stays_on_its_instruments(state, movement):
    assert recalling.recall(NEW, state, movement) == NEW


def test_a_line_is_new_until_a_period_opens():
    assert recalling.is_new(recalling.recall(NEW, "sent", MOVEMENT))
    assert not recalling.is_new(ends()[0].line)


@pytest.mark.parametrize(
    ("after", "lost", "moves"),
    [
        (HOLDING, "a", "a:cancel b:ack"),
        (HOLDING, "b", "a:cancel b:ack"),
        (DELIVERED, "a", "a:departed b:arrived"),
        (DELIVERED, "b", "a:departed b:arrived"),
        (f"{HOLDING} b:withdraw", "a", "a:cancel b:ack"),
        (f"{HOLDING} a:cancel", "b", "b:ack"),
        (SENT, "a", "b:arrived"),
        (SENT, "b", "b:arrived"),
    ],
)
def test_a_recalled_train_is_settled_truthfully_and_the_line_then_opens_clear(after, lost, moves):
    a, b = ends(after=after)
    by_name = {"a": a, "b": b}
    readmit(by_name[lost])
    for move in moves.split():
        who, kind = move.split(":")
        by_name[who].does(kind)
        settle(a, b)
    reopen(a, b)
    assert [(end.line.means, end.line.state) for end in (a, b)] == [("link", "clear")] * 2


def test_a_new_register_cannot_declare_clear_over_a_recalled_ticket():
    a, _ = ends(after=DELIVERED)
    readmit(a)
    assert refusal(a.declares).code == "line-held-over"
    assert refusal(a.does, "cancel").code == "ticket-not-recovered"


@pytest.mark.parametrize(
    ("state", "far_state", "becomes"),
    [
        ("held-over", "coming", "sent"),
        ("held-over", "withdrawing", "stopped"),
        ("sent", "cancelled", "clear"),
        ("coming", "cancelling", "cancelled"),
        ("stopped", "coming", "sent"),
        ("withdrawing", "sent", "coming"),
        # This end knows more: its last message was lost with its register, or is still on its way.
        ("sent", "given", "sent"),
        ("stopped", "given", "stopped"),
        ("withdrawing", "ticketed", "withdrawing"),
        ("cancelling", "given", "cancelling"),
        ("cancelling", "coming", "cancelling"),
    ],
)
@pytest.mark.parametrize("is_sure", [True, False])
def test_of_the_same_train_the_later_word_stands(state, far_state, becomes, is_sure):
    kept = not is_sure and becomes == "clear"
    assert reminded(state, far_state, is_sure=is_sure).state == (state if kept else becomes)


@pytest.mark.parametrize("ours", [True, False])
def test_a_delivery_that_either_end_knows_of_is_kept(ours):
    line = recalling.recall(NEW, "held-over", replace(MOVEMENT, delivered=ours))
    line = recalling.recall_from_far_end(line, "given", replace(MOVEMENT, delivered=not ours), is_sure=True)
    assert line.movement.delivered


@pytest.mark.parametrize(
    ("far_state", "movement", "becomes"),
    [("clear", None, "clear"), ("given", replace(MOVEMENT, enquiry=2), "held-over")],
)
def test_only_a_sure_far_end_overrules_a_train_that_it_does_not_have(far_state, movement, becomes):
    assert reminded("sent", far_state, movement).state == becomes
    assert reminded("sent", far_state, movement, is_sure=False).state == "sent"


def test_an_unsure_far_end_is_believed_where_this_end_has_nothing():
    assert reminded("clear", "given", is_sure=False).state == "held-over"


def test_a_backup_of_an_earlier_journey_is_no_out_report_for_the_same_train_today():
    a, b = ends(after=f"{SENT} b:arrived {DELIVERED}")
    a.line, b.line = far_end_readmitted(a.line), recalling.recall(Line("up"), "coming", MOVEMENT)
    reopen(a, b, **TRAIN)
    assert (a.line.state, b.line.state) == ("held-over", "awaiting")


@pytest.mark.parametrize(("after", "lost"), [(SENT, 0), (SENT, 1), (DELIVERED, 0)])
def test_a_recalled_train_that_has_left_is_declared_in_the_section(after, lost):
    a, b = pair = ends(after=after)
    readmit(pair[lost])
    if after == DELIVERED:
        a.does("departed")
        b.inbox.clear()
    reopen(a, b, **TRAIN)
    assert (a.line.state, b.line.state) == ("sent", "coming")


def test_settling_forgets_the_train_and_the_period_but_no_danger_or_count():
    a, _ = ends(after=DELIVERED)
    a.raises_danger()
    before = a.line
    a.declares(**TRAIN)
    assert settled(a.line) == replace(before, means=None, state="clear", movement=None, declarations=2)


@pytest.mark.parametrize("who", [0, 1])
def test_one_end_s_settling_does_not_open_the_line_over_the_other_s_train(who):
    a, b = pair = ends(after=DELIVERED)
    end = pair[who]
    end.line = settled(end.line)
    assert refusal(end.does, "ask").code == "not-open"
    end.declares()
    settle(a, b)
    assert refusal(end.far.declares).code == ("line-given", "line-ticketed")[who]
    reopen(a, b, **TRAIN)
    assert (a.line.state, b.line.state) == ("held-over", "awaiting")


@pytest.mark.parametrize(
    ("recalled", "sources", "becomes"),
    [
        ("FROM_OLD_REGISTER", "clear asked called cancelling cancelled", "clear"),
        ("FROM_OLD_REGISTER", "holding ticketed held-over", "held-over"),
        ("FROM_FAR_END", "clear called cancelled", "clear"),
        ("FROM_FAR_END", "given awaiting", "held-over"),
    ],
)
def test_an_enquiry_is_not_recalled_and_a_line_clear_is_recalled_as_held_over(recalled, sources, becomes):
    assert {getattr(recalling, recalled)[state] for state in sources.split()} == {becomes}
