"""The in-report, its proofs, and a train that is early or incomplete (BWM 3.20, SR 14.10)."""

import pytest

from lineclear_protocol.errors import InputError
from rigs.ledgers import ends
from rigs.wired import refused


@pytest.mark.parametrize(("running_s", "queried"), [(359, True), (361, False)])
def test_an_arrival_in_under_half_the_running_time_is_queried(wire, running_s, queried):
    wired = wire(minutes=12).open()
    wired.work(until="departed")
    wired.run(running_s)
    with refused("not-affirmed") as caught:
        wired["B"].act("arrived", "A", "101", proof="tail-lamp", yes=False)
    assert ("early" in [one.id for one in caught.value.withheld]) == queried
    wired.work(after="departed")
    assert ("early-arrival" in wired["A"].alarms()) == queried


@pytest.mark.parametrize("proof", ["tail-lamp", "tail-board", "axle-counter"])
def test_a_train_seen_complete_needs_no_private_number(wired, proof):
    wired.work(until="departed")
    wired["B"].act("arrived", "A", "101", proof=proof)
    assert f"Proof: {proof.replace('-', ' ')}." in wired["A"].rows("arrived")[0].words


@pytest.mark.parametrize("proof", ["guard-pn", "cabin-pn", "pointsman-pn"])
def test_a_train_reported_complete_needs_the_private_number_of_whoever_saw_it(wired, proof):
    wired.work(until="departed")
    with pytest.raises(InputError, match="Enter the Private Number"):
        wired["B"].act("arrived", "A", "101", proof=proof)
    wired["B"].act("arrived", "A", "101", proof=proof, pn=47)
    assert "Private Number 47" in wired["B"].rows("arrived")[0].words


def test_the_in_report_waits_for_the_train_intact_arrival_register(wired):
    wired.work(until="departed")
    with refused("t1410-not-sent"):
        wired["B"].act("arrived", "A", "101", proof="T/1410", pn=47)
    wired["B"].act("t1410", "A", "101", reception_line="2")
    assert wired["B"].rows("t1410")[0].pn not in (None, wired["B"].rows("grant")[0].pn)
    with refused("t1410-out"):
        wired.work(after="departed")
    wired["B"].act("arrived", "A", "101", proof="t1410", pn=47, proved_by="Guard")
    assert wired["A"].line("B").is_clear


def test_a_train_that_arrives_incomplete_keeps_the_line_blocked(wired):
    wired.work(until="departed")
    wired["B"].act("incomplete", "A", "101", detail="No tail lamp")
    assert (wired["A"].line("B").state, wired["B"].line("A").state) == ("sent", "coming")
    assert "No tail lamp" in wired["A"].alarms()["far-incomplete"]


def test_the_in_report_waits_for_the_intact_arrival_register_once_that_is_out():
    a, b = ends("departed")
    by_register = {"proof": "t1410", "proof_pn": 7}
    with refused("t1410-not-sent"):
        b.act("arrived", **by_register)
    with refused("line-sent"):
        a.act("t1410")
    with refused("line-coming"):
        b.act("t1410", train="102")
    a.unsent("returned", **by_register)
    b.act("t1410")
    with refused("t1410-out"):
        b.act("arrived")
    assert b.state.pn_place == (1, 2)
    b.unsent("arrived", **by_register)


def test_news_is_given_only_of_a_train_in_the_section():
    a, b = ends("deliver")
    with refused("line-ticketed"):
        a.act("overdue")
    with refused("line-given"):
        b.act("overdue")
    with refused("line-clear"):
        a.act("overdue", line="loop")
    a.act("departed")
    with refused("line-sent"):
        a.act("incomplete")
    a.unsent("overdue")
    b.unsent("incomplete")
    assert [(end.book.working.overdue_sent, end.book.working.incomplete) for end in (a, b)] == [
        (True, False),
        (False, True),
    ]


def test_a_train_is_settled_by_link_after_its_period_has_ended():
    a, b = ends("departed")
    a.act("paper", event="cancelled")
    assert (b.act("arrived", early=True), a.line.state, a.alarms) == ("acted", "clear", ["early-arrival"])


def test_news_counts_only_for_the_train_in_hand():
    a, b = ends("departed")
    for wrong in ({"period": (0, 0)}, {"enquiry": 2}, {"line": "loop"}):
        assert (a.receive(b.forge("incomplete", **wrong)), a.alarms) == ("recorded", [])
    assert (a.receive(b.forge("overdue")), a.book.working.incomplete) == ("acted", False)
    assert (a.receive(b.forge("incomplete")), a.book.working.incomplete) == ("acted", True)
    assert (a.alarms, a.line.state) == (["far-overdue", "far-incomplete"], "sent")
