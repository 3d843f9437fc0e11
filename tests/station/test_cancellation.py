"""Cancelling and withdrawing Line Clear, and a train that comes back (GR 14.22, Annexure 1.8)."""

import pytest

from rigs.ledgers import OPEN, ends
from rigs.wired import refused


def states(wired):
    return wired["A"].line("B").state, wired["B"].line("A").state


def test_reopening_does_not_pass_over_the_acknowledgement_of_a_cancellation(wired):
    wired.work(until="grant")
    wired["A"].act("cancel", "B", "101", reason="Put back")
    with refused("line-cancelled"):
        wired.declare()
    wired["B"].act("ack", "A", "101")
    wired.declare()
    wired.work("202", "BA")


def test_no_opposing_train_leaves_until_a_cancellation_is_acknowledged(wired):
    wired.work(until="deliver")
    with refused("ticket-not-recovered"):
        wired["A"].act("cancel", "B", "101", reason="Engine failed")
    wired["A"].act("cancel", "B", "101", reason="Engine failed", ticket_recovered=True)
    assert "The train is and shall be detained." in wired["B"].rows("cancel")[0].words
    with refused("line-cancelled") as caught:
        wired["B"].act("ask", "A", "202")
    assert caught.value.rule == "GR 14.22"
    wired["B"].act("ack", "A", "101")
    wired.work("202", "BA")


def test_a_withdrawal_holds_the_ticket_and_frees_nothing(wired):
    wired.work(until="ticket")
    wired["B"].act("withdraw", "A", "101", reason="Rail broken")
    assert states(wired) == ("stopped", "withdrawing")
    assert "Rail broken" in wired["A"].alarms()["withdrawn"]
    with refused("line-stopped"):
        wired.work(after="ticket", until="deliver")
    wired["A"].act("cancel", "B", "101", reason="Withdrawn")
    wired["B"].act("ack", "A", "101")
    assert states(wired) == ("clear", "clear")


def test_a_train_that_left_before_the_withdrawal_raises_the_alarm_and_keeps_the_line(wired):
    wired.work(until="deliver")
    wired["B"].act("withdraw", "A", "101", reason="Rail broken")
    wired["A"].act("departed", "B", "101")
    wired["A"].act("danger", "B", "101", position="km 4")
    assert states(wired) == ("sent", "coming")
    assert "left-before-withdrawal" in wired["B"].alarms()
    assert "km 4" in wired["B"].alarms()["danger"]


def test_a_train_that_comes_back_frees_the_line_only_with_the_acknowledgement(wired):
    wired.work(until="departed")
    wired["A"].act("returned", "B", "101", proof="tail-lamp")
    assert states(wired) == ("cancelling", "cancelled")
    wired["B"].act("ack", "A", "101")
    wired.work("202", "BA")


@pytest.mark.parametrize(
    ("until", "kind", "alarms"),
    [
        ("grant", "withdraw", ["withdrawn"]),
        ("grant", "replace-pn", []),
        ("ticket", "replace-pn", ["pn-replaced"]),
        ("departed", "withdraw", ["left-before-withdrawal"]),
        ("departed", "arrived", []),
    ],
)
def test_what_takes_back_an_authority_sounds_its_alarm(until, kind, alarms):
    a, b = ends(until)
    a.receive(b.forge(kind))
    assert a.alarms == alarms


def test_both_ends_hear_of_a_withdrawal_that_was_overtaken():
    a, b = ends("deliver")
    cancelled = a.twin()
    cancelled.unsent("cancel")
    withdrawal = b.unsent("withdraw")
    a.act("departed")
    cancelled.receive(withdrawal)
    assert (b.alarms, cancelled.alarms) == (["left-before-withdrawal"], ["withdrawn"])


def test_the_cancellation_of_an_enquiry_that_was_refused_meanwhile_is_only_recorded():
    a, b = ends("ask")
    cancel = a.unsent("cancel")
    b.unsent("refuse")
    assert (b.receive(cancel), b.means()) == ("recorded", OPEN)
