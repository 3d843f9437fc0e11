"""Closing a line for good, and opening the lines that replace it, while trains run (GR 8.01)."""

import pytest

from lineclear_node.admin.railway import sections
from lineclear_node.rules.why_not import ticket_standing
from lineclear_protocol.errors import Refusal
from rigs.wired import DAY, refused

CLEAR = {"reason": "New line", "last": "100", "clear": True}


def insert(wired):
    """C, between A and B."""
    wired.order(sections.insert, "C", "Chandan Tal", "AB", None, {})


def double(wired):
    wired.order(sections.join, "A", "B", sections.Change(double=True))


def close(wired, line=None):
    wired.order(sections.close, "A", "B", line)


def in_view(post):
    return [(section.far, line.name) for section in post.status().sections for line in section.lines]


def test_an_empty_line_is_closed_by_each_daemon_and_takes_no_train_again(wired):
    a = wired["A"]
    with refused("not-ordered"):
        a.act("close-line", "B")
    close(wired)
    assert in_view(a) == in_view(wired["B"]) == []
    a.restart()
    for act, fields in (
        ("ask", {"train": "101"}),
        ("suspend", CLEAR),
        ("telephone", CLEAR),
        ("restore", {}),
        ("paper", {"train": "101", "event": "given", "towards": "A"}),
        ("close-line", {}),
    ):
        with refused("closed-for-good"):
            a.act(act, "B", **fields)
    assert len(a.rows("close-line")) == 1
    assert wired.audit().clean


def test_one_line_of_two_is_closed_and_the_other_goes_on(wire):
    wired = wire(double=True).open()
    close(wired, "up")
    assert in_view(wired["A"]) == [("B", "down")]
    wired.work()
    with refused("wrong-line"):
        wired.work("202", "BA")


@pytest.mark.parametrize("until", ["grant", "ticket", "departed"])
def test_a_train_that_has_line_clear_runs_on_and_no_new_section_opens_until_it_has_arrived(wired, until):
    wired.work(until=until)
    insert(wired)
    for code in "AB":
        with refused("old-line-open"):
            wired[code].act("suspend", "C", **CLEAR)
        with refused("old-line-open"):
            wired[code].act("paper", "C", "202", event="given", towards=code)
        wired["C"].act("suspend", code, **CLEAR)
    with refused("line-coming" if until == "departed" else "line-given"):
        wired["B"].act("close-line", "A")
    with refused("not-open"):
        wired.work("202", "CA")
    wired.work(after=until)
    assert in_view(wired["A"]) == in_view(wired["B"]) == [("C", "single")]
    for code in "AB":
        wired[code].act("suspend", "C", **CLEAR)
    wired.work("202", "BC")
    wired.work("202", "CA")
    assert wired.audit().clean


def test_an_enquiry_that_is_waiting_when_the_order_comes_is_refused(wired):
    wired.work(until="ask")
    close(wired)
    for act, fields in (("grant", {}), ("counter", {"for_train": "202"})):
        with refused("to-be-closed"):
            wired["B"].act(act, "A", "101", **fields)
    assert wired["B"].next_step("A") == "refuse"
    wired["B"].act("refuse", "A", "101", reason="The line is to be closed")
    assert in_view(wired["A"]) == in_view(wired["B"]) == []


def test_one_end_s_closing_is_enough_while_the_other_has_not_heard_of_the_change(wired):
    wired.sever()
    files = set(wired["B"].folder.credentials_folder.iterdir())
    wired["B"].stop()
    insert(wired)
    for file in set(wired["B"].folder.credentials_folder.iterdir()) - files:
        file.unlink()
    wired.declare(ends="AC")
    wired.work("101", "AC", until="departed")
    wired["B"].start()
    wired["B"].act("sign-on", name=DAY)
    wired.mend()
    with refused("closed-for-good"):
        wired.work("202", "BA")
    wired.inspector().deliver()
    wired.run(20)
    wired.works_on("CB")


def test_a_doubled_line_is_closed_before_its_up_and_down_lines_open(wired):
    wired.work(until="departed")
    double(wired)
    with refused("old-line-open"):
        wired.declare()
    wired.work(after="departed")
    assert in_view(wired["A"]) == [("B", "up"), ("B", "down")]
    wired.works_on()
    assert [row.line for row in wired["A"].rows("ticket")] == ["single", "down", "up"]


def test_the_section_through_a_closed_station_opens_only_when_both_old_ones_are_empty(wire):
    wired = wire("ABC").open()
    wired.work("202", "CB", until="departed")
    wired.order(sections.close_station, "B")
    wired["A"].act("suspend", "C", **CLEAR)
    with refused("old-line-open"):
        wired["C"].act("suspend", "A", **CLEAR)
    plan = wired["A"].act("paper", "C", "7", event="given", towards="A")
    assert "far-old-line" in [one.id for one in plan.affirmations]
    wired["A"].act("paper", "C", "7", event="cancelled", towards="A")
    wired.work("202", "CB", after="departed")
    plan = wired["A"].act("paper", "C", "7", event="given", towards="A")
    assert [one.id for one in plan.affirmations] == ["paper"]
    wired["A"].act("paper", "C", "7", event="cancelled", towards="A")
    assert in_view(wired["B"]) == []
    wired.works_on("AC")


def test_a_second_change_waits_for_a_train_that_is_still_on_the_oldest_line(wired):
    wired.work(until="departed")
    insert(wired)
    wired.order(sections.insert, "D", "Deo Giri", "AC", None, {})
    with refused("old-line-open"):
        wired["A"].act("close-line", "C")
    for code in "AC":
        with refused("old-line-open"):
            wired[code].act("suspend", "D", **CLEAR)
    wired.work(after="departed")
    wired.works_on("AD")
    wired.works_on("DC")


def test_a_danger_keeps_the_old_line_open_until_it_is_lifted(wired):
    wired["A"].act("danger", "B")
    insert(wired)
    for is_over in (False, True):
        with refused("danger"):
            wired["A"].act("close-line", "B", danger_is_over=is_over)
    with refused("old-line-open"):
        wired["B"].act("suspend", "C", **CLEAR)
    assert wired["B"].next_step("A") is None
    assert next(step.barred for step in wired["A"].line("B").steps if step.act == "close-line")
    wired["A"].act("danger-over", "B")
    wired["B"].act("danger-over", "C")
    wired.works_on("CB")


def test_a_danger_from_a_station_that_has_gone_ends_with_the_line_when_he_signs_that_it_is_over(wired):
    a = wired["A"]
    wired["B"].act("danger", "A")
    wired["B"].stop()
    insert(wired)
    with refused("danger"):
        a.act("close-line", "B")
    a.act("close-line", "B", danger_is_over=True)
    assert "danger" in a.rows("close-line")[0].words
    a.act("danger-over", "C")
    wired.works_on("AC")


def test_a_danger_on_a_line_that_is_closed_for_good_stops_the_line_on_its_ground(wired):
    a = wired["A"]
    insert(wired)
    wired.declare(ends="AC")
    wired.work("101", "AC", until="ticket")
    wired.run(120)
    wired["B"].act("danger", "A", reason="Rail broken")
    assert "Rail broken" in a.alarms()["danger"]
    assert ticket_standing(a.executor.facts(), "C", "single") == "danger"
    assert wired["C"].line("A").far_danger
    with pytest.raises(Refusal, match=r"[Dd]anger"):
        wired.work("101", "AC", after="ticket")
    assert [step.act for step in wired["B"].line("A").steps] == ["danger-over", "close-line"]
    wired["B"].act("danger-over", "A")
    a.act("danger-over", "C")
    wired.work("101", "AC", after="ticket")
    assert in_view(a) == [("C", "single")]


def test_a_train_on_paper_keeps_the_old_line_open_and_stops_the_new_one_if_it_is_recorded_late(wired):
    a = wired["A"]
    a.act("paper", "B", "707", event="departed", towards="B")
    insert(wired)
    with refused("paper-train"):
        a.act("close-line", "B")
    a.act("paper", "B", "707", event="arrived", towards="B")
    wired.declare(ends="AC")
    a.act("paper", "B", "708", event="departed", towards="B")
    assert ("B", "single") in in_view(a) and not a.line("C").is_clear
    with refused("old-line-occupied"):
        a.act("paper", "C", "202", event="given", towards="A")
    a.act("paper", "B", "708", event="arrived", towards="B")
    assert a.line("C").is_clear


@pytest.mark.parametrize("declarer", "AB")
def test_a_line_that_either_end_has_declared_occupied_is_not_closed_by_the_daemon(wire, declarer):
    wired = wire().sign_on()
    wired[declarer].act(
        "suspend", "AB".replace(declarer, ""), reason="Failed", last="1", occupied="55", towards="B"
    )
    close(wired)
    assert wired["A"].next_step("B") == wired["B"].next_step("A") == "close-line"
    wired.declare(occupied="55", towards="B")
    wired.work("55", after="departed")
    assert in_view(wired["A"]) == in_view(wired["B"]) == []


def test_a_new_register_does_not_know_that_the_old_line_is_empty_so_he_must_close_it_himself(wired):
    a = wired["A"]
    wired["B"].stop()
    a.readmit(register_is_lost=True)
    a.recover()
    insert(wired)
    with refused("old-line-open"):
        a.act("suspend", "C", **CLEAR)
    a.act("close-line", "B", danger_is_over=True)
    assert "danger" not in a.rows("close-line")[0].words
    wired.works_on("AC")


@pytest.mark.parametrize("is_lost", [False, True])
def test_a_line_stays_closed_for_good_after_a_readmission(wired, is_lost):
    insert(wired)
    if not is_lost:
        wired["B"].stop()
    wired["A"].readmit(register_is_lost=is_lost)
    wired["A"].recover()
    assert in_view(wired["A"]) == [("C", "single")]
    wired.works_on("AC")


def test_a_danger_on_a_new_line_is_raised_on_the_old_line_that_still_has_a_train(wired):
    wired.work(train="202", ends="BA", until="ticket")
    insert(wired)
    wired["A"].act("danger", "C", reason="Rail broken")
    assert "Rail broken" in wired["B"].alarms()["danger"] and "Rail broken" in wired["C"].alarms()["danger"]
    with refused("same-ground"):
        wired.work("202", "BA", after="ticket")
    for here, far in ("AB", "AC", "BC"):
        wired[here].act("danger-over", far)
    wired.work("202", "BA", after="ticket")
    wired["A"].act("danger", "C")
    assert wired["B"].alarms() == {} and wired.audit().clean


@pytest.mark.parametrize("end", "AB")
def test_a_danger_from_the_new_station_holds_the_ticket_for_the_old_line(wired, end):
    a = wired["A"]
    wired.work(until="ticket")
    insert(wired)
    wired["C"].act("danger", end, reason="Rail broken", position="km 7")
    assert all(words in a.rows("danger")[0].words for words in ("Rail broken", "km 7"))
    assert ticket_standing(a.executor.facts(), "B", "single") == "danger"
    with pytest.raises(Refusal, match=r"[Dd]anger"):
        wired.work(after="ticket")
    other = "AB".replace(end, "")
    with refused("same-ground"):
        wired[end].act("danger-over", other)
    for here, far in (("C", end), (end, other), (other, "C")):
        wired[here].act("danger-over", far)
    assert all(post.alarms() == {} for post in wired)
    wired.work(after="ticket")
    assert wired.audit().clean


@pytest.mark.parametrize("new", ["AC", "CB"])
def test_a_danger_on_the_closed_line_holds_the_ticket_for_a_new_one(wired, new):
    insert(wired)
    wired.declare(ends=new)
    wired.work("101", new, until="grant")
    wired["A"].act("danger", "B", reason="x " * 249 + "x", train="999")
    assert "999" in wired["C"].alarms()["danger"]
    assert all(wired["C"].line(end).far_danger for end in "AB")
    with pytest.raises(Refusal, match=r"[Dd]anger"):
        wired.work("101", new, after="grant")


def test_a_danger_is_passed_on_once_each_time_and_never_to_a_line_that_is_closed_for_good(wired):
    a = wired["A"]
    wired.work(until="ticket")
    insert(wired)
    c = wired["C"]
    for times in (1, 2):
        c.act("danger", "A")
        wired.run(5)
        assert a.station.ledger.line("B", "single").line.dangers == times
        assert not next(step.barred for step in a.line("B").steps if step.act == "cancel")
        for here, far in ("CA", "AB", "BC"):
            wired[here].act("danger-over", far)
    wired.work(after="ticket")
    c.act("danger", "A")
    assert in_view(a) == [("C", "single")] and wired["B"].alarms() == {}


def test_a_danger_is_not_passed_to_a_neighbour_until_he_lifts_his_own(wired):
    a = wired["A"]
    wired.work(until="ticket")
    insert(wired)
    wired["B"].act("danger", "A")
    wired["C"].act("danger", "A")
    assert not a.line("B").danger
    wired["B"].act("danger-over", "A")
    assert a.line("B").danger and wired["B"].line("A").far_danger


def test_a_danger_on_a_doubled_line_holds_the_ticket_for_the_single_line(wired):
    wired.work(until="ticket")
    double(wired)
    wired["B"].act("danger", "A", line="up")
    wired["B"].act("danger-over", "A", line="single")
    assert not wired["A"].line("B", "single").danger
    assert ticket_standing(wired["A"].executor.facts(), "B", "single") == "danger"
    with refused("same-ground"):
        wired.work(after="ticket")


def test_no_daemon_closes_a_line_on_which_the_far_end_has_worked_on_paper(wired):
    wired["B"].stop()
    wired["A"].act("paper", "B", "101", event="received", towards="B", pn=44)
    insert(wired)
    wired["B"].start()
    wired.run(20)
    b = wired["B"]
    b.act("sign-on", name=DAY)
    with refused("old-line-open"):
        b.act("suspend", "C", **CLEAR)
    for event in ("departed", "arrived"):
        for here, far in ("AB", "BA"):
            wired[here].act("paper", far, "101", event=event, towards="B")
    b.act("close-line", "A")
    wired.works_on("CB")


def test_the_lifting_of_a_danger_on_a_closed_line_outlasts_a_dead_link(wired):
    close(wired)
    wired["A"].act("danger", "B")
    wired.sever()
    wired["A"].act("danger-over", "B")
    wired.run(3600)
    wired.cut = {("B", "A")}
    wired.run(100)
    assert "danger" not in wired["B"].alarms()
