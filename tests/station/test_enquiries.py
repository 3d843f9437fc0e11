"""Asking for Line Clear, and what must agree before it is given (Annexure 1.2 to 1.6)."""

import pytest

from lineclear_keys import credentials
from lineclear_protocol.wire.messages import LastTrain
from rigs.ledgers import TWO_LINES, declare, ends, work
from rigs.wired import refused

STEPS = ["ask", "grant", "ticket", "deliver", "departed", "arrived"]


def states(wired):
    return wired["A"].line("B").state, wired["B"].line("A").state


def test_every_gate_is_closed_with_its_gatemans_number_before_a_grant(wire):
    wired = wire(gates=["14", "15-C"]).open()
    wired.work(until="ask")
    with refused("gate-open") as caught:
        wired["B"].act("grant", "A", "101", gates=[{"gate": "14", "pn": 37}])
    assert "15-C" in str(caught.value)
    wired["B"].act("grant", "A", "101", gates=[{"gate": "14", "pn": 37}, {"gate": "15-c", "pn": 58}])
    assert "Gate 14 is closed, Private Number 37." in wired["A"].rows("grant")[0].words


@pytest.mark.parametrize("until", STEPS[:-1])
def test_no_second_train_is_asked_for_from_either_end(wired, until):
    wired.work(until=until)
    for here, far in ("AB", "BA"):
        with refused(f"line-{wired[here].line(far).state}"):
            wired[here].act("ask", far, "202")


def test_enquiries_are_numbered_from_one_each_local_midnight(wired):
    wired.work("1")
    wired.run(15 * 3600 + 58 * 60)
    wired.work("2")
    wired.run(180)
    wired.work("3")
    asked = [(row.time[11:16], row.words[:9]) for row in wired["B"].rows("ask")]
    assert asked == [("08:00", "Enquiry 1"), ("23:58", "Enquiry 2"), ("00:01", "Enquiry 1")]


def test_a_different_last_train_blocks_the_grant_and_shows_both_versions(wired):
    wired.work("101")
    wired["A"].act("ask", "B", "103", last="099")
    with refused("last-train-differs") as caught:
        wired["B"].act("grant", "A", "103")
    assert "Amrai Bagh has 099; your register has 101, cleared at" in str(caught.value)
    wired["B"].act("refuse", "A", "103", reason="Last train differs")
    wired.work("103")


def test_a_refusal_is_entered_at_both_ends_and_the_next_enquiry_is_a_fresh_one(wired):
    wired.work(until="ask")
    wired["B"].act("refuse", "A", "101", reason="Shunting")
    assert states(wired) == ("clear", "clear")
    assert all("Reason: Shunting" in post.rows("refuse")[0].words for post in wired)
    wired.work(until="ask")
    assert wired["B"].line("A").train.daily == 2


def test_a_counter_enquiry_refuses_and_asks_in_one_message(wired):
    wired.work(until="ask")
    wired["B"].act("counter", "A", "101", for_train="202", train_class="express")
    assert states(wired) == ("called", "asked")
    wired.work("202", "BA", after="ask")
    assert states(wired) == ("clear", "clear")


@pytest.mark.parametrize(("down", "up", "winner"), [("express", "goods", "101"), ("goods", "goods", "202")])
def test_both_ends_find_the_same_winner_of_crossed_enquiries(wired, down, up, winner):
    wired.sever()
    wired["A"].act("ask", "B", "101", train_class=down)
    wired["B"].act("ask", "A", "202", train_class=up)
    wired.mend()
    assert wired["A"].line("B").train.train == wired["B"].line("A").train.train == winner
    wired.work(winner, "AB" if winner == "101" else "BA", after="ask")


def test_enquiries_are_numbered_by_the_day():
    a, b = ends()
    work(a, b)
    with refused("wrong-number"):
        a.act("ask", daily=1)
    with refused("wrong-number"):
        a.act("ask", day=2)
    a.twin().unsent("ask", day=2, daily=1)
    a.unsent("ask", daily=2)
    assert b.neighbour.daily == 0


def test_a_grant_needs_the_same_last_train_and_its_time_where_both_took_that_from_one_message():
    a, b = ends("arrived")
    ours = b.book.last_trains[0]
    for last in (ours.model_copy(update={"train": "100"}), ours.model_copy(update={"cleared_ms": None})):
        called = b.twin()
        called.receive(a.forge("ask", last=last))
        with refused("last-train-differs"):
            called.act("grant")
        called.unsent("refuse")
    declare(a, b, last="101")
    a.act("ask", last=LastTrain(train="101"))
    b.unsent("grant")


def test_a_grant_needs_every_gate_and_a_new_number_does_not():
    _, b = ends("ask")
    b.take_in(credentials.Section(ends=("A", "B"), lines=TWO_LINES, gates=("7A", "8")))
    first, second = {"gate": "7a", "pn": 1}, {"gate": "8", "pn": 2}
    with refused("gate-open"):
        b.act("grant")
    with refused("gate-open"):
        b.act("grant", gates=(first,))
    b.unsent("grant", gates=(first, second))
    b.unsent("replace-pn")


@pytest.mark.parametrize(("ours", "is_queried"), [("material", True), ("goods", False), ("express", False)])
def test_a_counter_enquiry_for_a_lesser_train_is_queried_with_the_order_of_precedence(
    wired, ours, is_queried
):
    wired["A"].act("ask", "B", "101", train_class="goods")
    plan = wired["B"].act("counter", "A", "101", for_train="202", train_class=ours)
    queries = [str(one.words) for one in plan.affirmations if one.id == "precedence"]
    assert len(queries) == is_queried
    assert all("goods comes before material" in query for query in queries)
