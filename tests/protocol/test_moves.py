from dataclasses import replace

import pytest

from lineclear_protocol.line import transitions as rules
from lineclear_protocol.line.state import Movement, end_period
from protocol.line_rig import DELIVERED, HOLDING, SENT, TICKETED, ends, refusal, rejection, reopen, settle


def test_a_train_goes_through_and_the_line_is_clear_for_the_other_way():
    a, b = ends(after=SENT)
    assert a.line.movement == b.line.movement == Movement((1, 1), "down", 1, "101", "goods", 25, True)
    b.does("arrived")
    settle(a, b)
    assert (a.line.state, a.line.movement, b.line.state, b.line.movement) == ("clear", None, "clear", None)
    assert b.does("ask").enquiry == 2


@pytest.mark.parametrize(
    ("down", "up", "winner"),
    [
        ("express", "goods", "101"),
        ("goods", "express", "202"),
        ("goods", "goods", "202"),
        ("goods", None, "101"),
        (None, "goods", "202"),
    ],
)
def test_crossed_enquiries_have_the_same_winner_at_both_ends(down, up, winner):
    a, b = ends()
    a.does("ask", train_class=down)
    b.does("ask", train_class=up)
    settle(a, b)
    assert a.line.movement.train == b.line.movement.train == winner
    assert {a.line.state, b.line.state} == {"asked", "called"}


def test_the_cancellation_of_a_lapsed_enquiry_changes_nothing():
    a, b = ends()
    a.does("ask")
    cancel = a.does("cancel")
    b.does("ask")
    settle(a, b)
    assert (a.line.state, b.line.state) == ("called", "asked")
    for wrong in ({"enquiry": 2}, {"enquiry": 0}, {"direction": "up"}, {"kind": "departed"}):
        assert rejection(b, replace(cancel, **wrong)) == "no-such-enquiry"


def test_a_counter_enquiry_refuses_and_asks():
    a, b = ends(after="a:ask")
    assert refusal(b.does, "counter", instead_of=7).code == "wrong-enquiry"
    counter = b.does("counter")
    assert rejection(a, replace(counter, instead_of=7)) == "no-such-enquiry"
    a.hear(counter)
    assert (a.line.state, a.line.movement.train, b.line.state) == ("called", "202", "asked")


@pytest.mark.parametrize(
    "wrong", [{"period": (1, 2)}, {"direction": "up"}, {"enquiry": 2}, {"instead_of": 1}]
)
def test_an_enquiry_must_be_the_next_one(wrong):
    assert refusal(ends()[0].does, "ask", **wrong).code == "wrong-enquiry"


def test_an_unlawful_enquiry_is_rejected():
    a, b = ends()
    ask = a.move("ask")
    assert rejection(b, replace(ask, direction="up")) == "wrong-direction"
    assert rejection(b, replace(ask, enquiry=2)) == "out-of-turn"
    b.hear(ask)
    b.does("refuse")
    assert rejection(b, ask) == "enquiry-repeated"


def test_a_one_way_line_takes_no_enquiry_the_other_way():
    a, b = ends(worked="down")
    assert refusal(b.does, "ask").code == "wrong-line"
    assert rejection(a, b.move("ask")) == "wrong-direction"
    a, b = ends(worked="down", after="a:ask")
    assert refusal(b.does, "counter").code == "wrong-line"
    assert ends(worked="down", after=f"{SENT} b:arrived")[0].line.state == "clear"


@pytest.mark.parametrize("wrong", [{"train": "102"}, {"enquiry": 2}, {"direction": "up"}])
def test_a_step_must_name_the_train_in_hand(wrong):
    a, b = ends(after="a:ask")
    refused = refusal(b.does, "grant", **wrong)
    assert refused.code == "wrong-train"
    assert "engaged for 101" in str(refused)
    assert rejection(a, b.move("grant", **wrong)) == "no-such-enquiry"


def test_a_train_is_the_same_in_any_case_or_script():
    _, b = ends(after="a:ask")
    b.does("grant", train="१०१")
    assert b.line.state == "given"


def test_the_ticket_is_delivered_once_and_before_the_train_leaves():
    a, _ = ends(after=TICKETED)
    assert refusal(a.does, "departed").code == "not-delivered"
    a.does("deliver")
    assert refusal(a.does, "deliver").code == "delivered"


def test_a_delivered_ticket_is_recovered_before_cancelling():
    a, _ = ends(after=DELIVERED)
    assert refusal(a.does, "cancel").code == "ticket-not-recovered"
    a.does("cancel", ticket_recovered=True)
    assert a.line.state == ends(after=f"{TICKETED} a:cancel")[0].line.state == "cancelling"


def test_a_replaced_pn_is_taken_up():
    a, b = ends(after=f"{HOLDING} b:replace-pn")
    assert a.line.movement.pn == b.line.movement.pn == 32


@pytest.mark.parametrize(("after", "kind"), [(HOLDING, "ticket"), (TICKETED, "deliver")])
def test_a_withdrawal_out_of_its_turn_holds_the_ticket(after, kind):
    a, b = ends(after=after)
    withdraw = b.does("withdraw")
    for other in (
        replace(withdraw, enquiry=2),
        replace(withdraw, period=(1, 2)),
        replace(withdraw, kind="ack"),
    ):
        assert rules.receive_early(a.line, other) == a.line
    a.line = rules.receive_early(a.line, withdraw)
    assert refusal(a.does, kind).code == "withdrawn"
    a.does("cancel")
    assert rules.receive_early(ends()[0].line, withdraw) == ends()[0].line


@pytest.mark.parametrize(
    ("after", "who", "kind"),
    [
        ("", 0, "ask"),
        ("a:ask", 1, "counter"),
        ("a:ask", 1, "grant"),
        (HOLDING, 1, "replace-pn"),
        (HOLDING, 0, "ticket"),
        (TICKETED, 0, "deliver"),
    ],
)
def test_a_closed_line_neither_gives_nor_takes_authority(after, who, kind):
    pair = ends(after=after)
    end, far = pair[who], pair[1 - who]
    far.line = closed = end_period(far.line)
    far.hear(end.move(kind))
    assert far.line == closed
    end.line = end_period(end.line)
    assert refusal(end.does, kind).code == "not-open"


def test_a_train_is_settled_after_its_period_has_ended():
    a, b = ends(after=DELIVERED)
    a.line, b.line = end_period(a.line), end_period(b.line)
    b.hear(a.move("returned"))
    b.hear(a.move("departed", enquiry=2))
    assert b.line.state == "given"
    b.hear(a.does("departed"))
    a.hear(b.does("arrived"))
    assert a.line.state == b.line.state == "clear"


def test_nothing_from_an_earlier_period_counts_in_a_later_one():
    a, b = ends(after="a:ask")
    old_grant, old_ask = b.move("grant"), b.move("ask", enquiry=1)
    a.does("cancel")
    reopen(a, b)
    a.hear(old_ask)
    a.does("ask")
    a.hear(old_grant)
    assert a.line.state == "asked"


def test_a_cancellation_cannot_borrow_the_number_of_this_end_s_own_enquiry():
    a, b = ends(after="a:ask b:refuse")
    cancel = replace(b.move("ask"), kind="cancel", enquiry=1)
    assert rejection(a, cancel) == "no-such-enquiry"
