"""Alarms and danger. None of them frees a line."""

import pytest

from rigs.wired import refused


@pytest.mark.parametrize(("train_class", "allowed_min"), [("passenger", 22), ("goods", 32)])
def test_an_overdue_train_raises_one_enquiry_and_stays_in_the_section(wire, train_class, allowed_min):
    wired = wire(minutes=12).open()
    wired["A"].act("ask", "B", "101", train_class=train_class)
    wired.work(after="ask", until="departed")
    wired.run(allowed_min * 60 - 5)
    assert "overdue" not in wired["A"].alarms()
    wired.run(10)
    assert {"overdue", "far-overdue"} <= wired["B"].alarms().keys()
    wired.run(24 * 3600)
    assert [row.by for row in wired["A"].rows("overdue")].count("A") == 1
    assert (wired["A"].line("B").state, wired["B"].line("A").state) == ("sent", "coming")


def test_with_no_running_time_no_train_is_overdue_or_early(wired):
    wired.work(until="departed")
    wired.run(24 * 3600)
    assert "overdue" not in wired["A"].alarms()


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


def test_a_silent_neighbour_and_a_message_not_received_are_shown_until_the_link_is_back(wired):
    assert wired["A"].alarms() == {}
    wired.sever()
    wired.work(until="ask")
    wired.run(21)
    assert wired["A"].alarms().keys() == {"silent", "not-received"}
    assert wired["A"].section("B").link == "down"
    wired.mend()
    assert wired["A"].alarms() == {}
    assert wired["B"].line("A").state == "called"


def test_clocks_apart_raise_an_alarm_and_stop_no_train(wired):
    wired["B"].skew_ms = -3 * 3_600_000
    wired.run(10)
    assert "180 minutes apart" in wired["A"].alarms()["clocks-apart"]
    wired.work("1")
    wired.work("2", "BA")
    assert wired.audit().clean


def test_a_message_calls_until_it_is_attended_to(wired):
    wired["A"].act("remark", "B", text="Are you there?")
    assert wired["B"].section("A").calling == wired["B"].state.n
    wired["B"].act("attend")
    assert wired["B"].section("A").calling is None


@pytest.mark.parametrize("raiser", "AB")
@pytest.mark.parametrize(("until", "barred"), [("ask", "grant"), ("grant", "ticket"), ("ticket", "deliver")])
def test_danger_bars_all_authority_until_the_end_that_raised_it_lifts_it(wired, raiser, until, barred):
    other = "AB".replace(raiser, "")
    wired.work(until=until)
    wired[raiser].act("danger", other)
    with refused("danger"):
        wired.work(after=until, until=barred)
    with refused("danger"):
        wired[other].act("danger-over", raiser)
    wired[raiser].act("danger-over", other)
    wired.work(after=until)


def test_danger_covers_every_line_unless_one_is_named(wire):
    wired = wire(double=True).open()
    wired["A"].act("danger", "B", line="up")
    assert [line.far_danger for line in wired["B"].section("A").lines] == [True, False]
    wired["A"].act("danger", "B")
    assert [line.far_danger for line in wired["B"].section("A").lines] == [True, True]
    wired["A"].act("danger-over", "B")
    assert [line.is_clear for line in wired["B"].section("A").lines] == [True, True]


@pytest.mark.parametrize("emergency", ["danger", "withdraw"])
def test_an_emergency_ahead_of_a_gap_holds_the_ticket_at_once(wired, emergency):
    wired.work(until="ticket")
    wired.cut.add(("B", "A"))
    wired["B"].act("remark", "A", text="This is lost")
    wired.cut.clear()
    wired["B"].act(emergency, "A", "101", reason="Rail broken")
    assert wired["A"].rows()[-1].outcome == "early"
    assert any(alarm.urgent and "Rail broken" in alarm.text for alarm in wired["A"].status().alarms)
    with refused("danger" if emergency == "danger" else "withdrawn"):
        wired.work(after="ticket", until="deliver")
    wired.run(10)
    assert wired["A"].rows("remark")
    assert wired.audit().clean
