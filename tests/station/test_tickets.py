"""The ticket: its serial, what it bears, and its delivery (GR 14.25)."""

import pytest

from lineclear_node.rules import trains
from rigs.ledgers import ends, work
from rigs.wired import refused


def test_the_ticket_goes_to_the_leading_loco_pilot_after_shunting_by_a_named_servant(wired):
    wired.work(until="ticket")
    wired["A"].act("deliver", "B", "101", to="Pilot", servant="Pointsman")
    assert wired["A"].rows("deliver")[0].words.endswith("who has acknowledged it. Delivered by Pointsman.")


def test_signals_to_be_passed_at_on_are_part_of_the_ticket(wired):
    wired.work(until="grant")
    wired["A"].act("ticket", "B", "101", signals=[{"type": "Advanced Starter", "number": "S7"}])
    assert "Pass Advanced Starter S7 at ON, at no more than 15 km/h" in wired["B"].rows("ticket")[0].words


def test_up_and_down_tickets_have_their_own_serials_and_a_cancelled_one_is_not_reused(wire):
    wired = wire("ABC").open()
    wired.work("1", "BC", until="ticket")
    wired["B"].act("cancel", "C", "1", reason="Engine failed")
    wired["C"].act("ack", "B", "1")
    wired.work("2", "BA")
    wired["B"].restart()
    wired.work("1", "BC")
    serials = [row.serial for row in wired["B"].rows("ticket")]
    assert serials == ["B-DOWN-1-00001", "B-UP-1-00001", "B-DOWN-1-00002"]


@pytest.mark.parametrize("wrong", [{"pn": 26}, {"serial": "A-DOWN-1-00002"}])
def test_a_ticket_bears_the_next_serial_and_the_number_received(wrong):
    a, _ = ends("grant")
    with refused("wrong-ticket"):
        a.act("ticket", **wrong)
    a.unsent("ticket", serial="A-DOWN-1-00001")
    with refused("wrong-ticket"):
        a.act("deliver", serial="A-DOWN-1-00002")


def test_each_direction_has_its_own_serials():
    a, b = ends("arrived")
    work(b, a)
    work(a, b)
    serials = [trains.next_serial(end.ledger, direction) for end in (a, b) for direction in ("down", "up")]
    assert serials == ["A-DOWN-1-00003", "A-UP-1-00001", "B-DOWN-1-00001", "B-UP-1-00002"]
