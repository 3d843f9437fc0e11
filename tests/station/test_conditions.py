"""What must be seen to before a grant, a delivery and an in-report (BWM 3.20, GR 14.11, SR 14.10)."""

import pytest

from lineclear_protocol.errors import InputError
from rigs.wired import refused


def checks_of(post, *act, **fields):
    with refused("not-affirmed") as caught:
        post.act(*act, yes=False, **fields)
    return {one.id for one in caught.value.withheld}


def test_the_conditions_are_affirmed_before_a_grant_an_in_report_and_obstruction_removed(wired):
    wired.work(until="ask")
    assert checks_of(wired["B"], "grant", "A", "101") == {"conditions"}
    assert wired["B"].status().sheets[0].left == 64
    wired["B"].act("grant", "A", "101", yes=False, affirm=["conditions"])
    wired.work(after="grant", until="departed")
    assert checks_of(wired["B"], "arrived", "A", "101", proof="tail-lamp") == {"complete", "conditions"}
    wired["B"].act("danger", "A", yes=False)
    assert checks_of(wired["B"], "danger-over", "A", affirm=["removed"]) == {"conditions"}


def test_every_gate_is_closed_with_its_gatemans_number_before_a_grant(wire):
    wired = wire(gates=["14", "15-C"]).open()
    wired.work(until="ask")
    with refused("gate-open") as caught:
        wired["B"].act("grant", "A", "101", gates=[{"gate": "14", "pn": 37}])
    assert "15-C" in str(caught.value)
    wired["B"].act("grant", "A", "101", gates=[{"gate": "14", "pn": 37}, {"gate": "15-c", "pn": 58}])
    assert "Gate 14 is closed, Private Number 37." in wired["A"].rows("grant")[0].words


def test_the_ticket_goes_to_the_leading_loco_pilot_after_shunting_by_a_named_servant(wired):
    wired.work(until="ticket")
    assert checks_of(wired["A"], "deliver", "B", "101", to="Pilot") == {"shunting", "crossing", "pilot"}
    wired["A"].act("deliver", "B", "101", to="Pilot", servant="Pointsman")
    assert wired["A"].rows("deliver")[0].words.endswith("who has acknowledged it. Delivered by Pointsman.")


def test_signals_to_be_passed_at_on_are_part_of_the_ticket(wired):
    wired.work(until="grant")
    wired["A"].act("ticket", "B", "101", signals=[{"type": "Advanced Starter", "number": "S7"}])
    assert "Pass Advanced Starter S7 at ON, at no more than 15 km/h" in wired["B"].rows("ticket")[0].words


def test_the_ticket_is_not_delivered_until_the_train_to_be_crossed_has_arrived_complete(wire):
    wired = wire("ABC").open()
    wired.work("101", "BC", until="grant")
    wired["B"].act("ticket", "C", "101", crossing="55")
    with refused("crossing-not-seen"):
        wired.work("101", "BC", after="ticket", until="deliver")
    wired.work("55", "AB", until="departed")
    with refused("crossing"):
        wired["B"].act("deliver", "C", "101", to="Pilot", crossing_waived="It will be here soon")
    wired.work("55", "AB", after="departed")
    wired.work("101", "BC", after="ticket")


def test_on_single_line_the_opposing_train_is_in_before_line_clear_can_be_asked(wired):
    wired.work("202", "BA", until="departed")
    with refused("line-coming"):
        wired.work("101", until="ask")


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
    assert "rest-removed" in checks_of(wired["B"], "arrived", "A", "101", proof="tail-lamp")


def test_the_station_in_advance_affirms_the_conditions_when_a_train_has_gone_back(wired):
    wired.work(until="departed")
    wired["B"].act("incomplete", "A", "101")
    wired["A"].act("returned", "B", "101", proof="tail-lamp")
    assert checks_of(wired["B"], "ack", "A", "101") == {"rest-removed", "conditions"}


def test_yesterdays_arrival_is_not_that_of_the_train_to_be_crossed_today(wired):
    wired.work("202", "BA")
    wired.run(24 * 3600)
    wired.work(until="grant")
    wired["A"].act("ticket", "B", "101", crossing="202")
    with refused("crossing-not-seen"):
        wired.work(after="ticket")


def test_an_arrival_before_the_departure_is_queried(wired):
    wired.work(until="departed")
    assert "before-departure" in checks_of(wired["B"], "arrived", "A", "101", proof="tail-lamp", at="0750")
