"""A re-admitted station: what its old register and its neighbours tell the new one."""

import pytest

from lineclear_node.admin.railway import masters
from rigs.wired import DAY, refused

REGISTERS = pytest.mark.parametrize("is_lost", [False, True], ids=["old register kept", "old register lost"])


def readmit(post, is_lost=True):
    post.readmit(register_is_lost=is_lost)
    post.recover()


def states(wired):
    return wired["A"].line("B").state, wired["B"].line("A").state


def test_paper_working_while_the_neighbour_is_readmitted_does_not_jam_the_link(wired):
    wired["B"].readmit()
    for event in ("given", "arrived"):
        wired["A"].act("paper", "B", "202", event=event, towards="A")
    wired["B"].recover()
    wired.works_on()


def test_a_message_never_goes_ahead_of_the_credential_of_its_newly_enrolled_signer(wired):
    a = wired["A"]
    wired.sever()
    a.restart()
    wired.order(masters.enrol_for_practice, "A", "Relief Master")
    a.act("hand-over", name="Relief Master")
    a.act("paper", "B", "202", event="cancelled", towards="A")
    wired.mend()
    wired.works_on()


@REGISTERS
@pytest.mark.parametrize("until", ["grant", "deliver"])
def test_a_readmitted_asker_cancels_the_line_clear_that_was_outstanding(wired, until, is_lost):
    a = wired["A"]
    wired.work(until=until)
    readmit(a, is_lost)
    assert "101" in a.alarms()["recalled"]
    with refused("line-held-over"):
        wired.declare()
    with refused("train-outstanding"):
        a.act("sign-off")
    if until == "deliver":
        with refused("ticket-not-recovered"):
            a.act("cancel", "B", "101", reason="Register lost")
    plan = a.act("cancel", "B", "101", reason="Register lost", ticket_recovered=until == "deliver")
    assert plan.made[0].entry.body.ticket == ("recovered" if until == "deliver" else "withheld")
    wired["B"].act("ack", "A", "101")
    wired.works_on()


@REGISTERS
@pytest.mark.parametrize("code", "AB")
@pytest.mark.parametrize("until", ["deliver", "departed"])
def test_a_train_with_its_ticket_finishes_its_run_across_a_readmission(wired, until, code, is_lost):
    wired.work(until=until)
    readmit(wired[code], is_lost)
    if until == "deliver":
        with refused("line-awaiting" if code == "B" else "line-given"):
            wired.work(after="departed")
    wired.work(after=until)
    assert states(wired) == ("clear", "clear")
    wired.works_on()


@REGISTERS
@pytest.mark.parametrize("code", "AB")
@pytest.mark.parametrize("stage", ["asked", "withdrawn", "cancelled"])
def test_a_train_that_never_leaves_is_settled_truthfully_after_a_readmission(wired, stage, code, is_lost):
    a, b = wired
    wired.work(until="ask" if stage == "asked" else "ticket")
    if stage == "withdrawn":
        b.act("withdraw", "A", "101", reason="Rail broken")
    if stage == "cancelled":
        a.act("cancel", "B", "101", reason="Engine failed")
    readmit(wired[code], is_lost)
    if stage == "withdrawn":
        assert states(wired) == ("stopped", "withdrawing")
    if a.next_step("B") == "cancel":
        a.act("cancel", "B", "101", reason="Register lost")
    if b.next_step("A") == "ack":
        b.act("ack", "A", "101")
    wired.works_on()


def test_the_old_register_holds_the_line_while_the_neighbour_cannot_be_heard(wired):
    wired.work(until="departed")
    wired.sever()
    readmit(wired["A"], is_lost=False)
    line = wired["A"].line("B")
    assert (line.state, line.means, line.train.train) == ("sent", None, "101")
    assert line.train.left
    with refused("line-engaged"):
        wired["A"].act("paper", "B", "202", event="given", towards="A")


def test_the_neighbour_s_word_replaces_what_an_out_of_date_register_had(wired, tmp_path):
    wired.work(until="departed")
    wired["A"].register.copy_to(tmp_path / "old.db")
    wired.work(after="departed")
    wired.work("202", "BA", until="departed")
    wired["A"].put_back(tmp_path / "old.db")
    readmit(wired["A"], is_lost=False)
    assert (wired["A"].line("B").state, wired["A"].line("B").train.train) == ("coming", "202")


def test_a_neighbour_that_has_lost_its_own_register_cannot_say_that_the_line_is_clear(wired):
    wired.work(until="departed")
    wired["A"].readmit()
    wired["B"].readmit(register_is_lost=True)
    for post in wired:
        post.recover()
    assert states(wired) == ("sent", "coming")
    wired.work(after="departed")
    wired.works_on()


@REGISTERS
@pytest.mark.parametrize("raiser", "AB")
def test_a_danger_outlasts_a_readmission_at_both_ends_and_its_raiser_can_lift_it(wired, raiser, is_lost):
    other = "AB".replace(raiser, "")
    wired[raiser].act("danger", other, reason="Rail broken", position="km 4")
    readmit(wired["A"], is_lost)
    for post in wired:
        assert "Rail broken" in post.alarms()["danger"] and "km 4" in post.alarms()["danger"]
    wired.declare()
    with refused("danger"):
        wired.work()
    wired[raiser].act("danger-over", other)
    wired.work(after="ask")
    wired.works_on()


@REGISTERS
def test_a_train_without_authority_must_still_be_accounted_for_after_a_readmission(wired, is_lost):
    wired.work(until="departed")
    wired["B"].act("danger", "A", "999")
    readmit(wired["B"], is_lost)
    assert all("999" in post.alarms()["without-authority"] for post in wired)
    wired.work(after="departed")
    with refused("not-accounted-for"):
        wired["B"].act("danger-over", "A")


def test_the_old_register_hands_on_every_train_without_authority(wired):
    for train in ("998", "999"):
        wired["B"].act("danger", "A", train)
    readmit(wired["B"], is_lost=False)
    assert wired["B"].station.ledger.line("A", "single").unauthorised == ("998", "999")


def test_a_danger_that_was_lifted_does_not_come_back(wired):
    for post, far in zip(wired, "BA", strict=True):
        post.act("danger", far)
        post.act("danger-over", far)
    readmit(wired["A"], is_lost=False)
    assert not any("danger" in post.alarms() or "recalled" in post.alarms() for post in wired)


def test_a_train_on_paper_is_carried_over_and_the_neighbour_s_is_shown(wired):
    wired["A"].act("paper", "B", "707", event="departed", towards="B")
    wired["B"].act("paper", "A", "808", event="departed", towards="A")
    readmit(wired["A"], is_lost=False)
    assert "808" in wired["A"].alarms()["far-paper-train"]
    with refused("paper-train"):
        wired["A"].act("suspend", "B", reason="Register lost", last="100", clear=True)
    wired["A"].act("hand-over", name="Night Master", still_occupied="Running late")


@REGISTERS
def test_a_new_register_shows_the_instruments_only_on_a_line_that_was_on_them(wire, is_lost):
    wired = wire(double=True).sign_on()
    wired.declare(line="up")
    readmit(wired["A"], is_lost)
    assert {line.name: line.means for line in wired["A"].section("B").lines} == {
        "up": None,
        "down": "instruments",
    }


def test_each_neighbour_reminds_it_once_and_a_restart_rebuilds_the_same(wire):
    wired = wire("ABC").open()
    wired.work("202", "CB", until="departed")
    readmit(wired["B"])
    for post in wired:
        post.restart(sign_on=DAY)
    wired.run(3)
    assert sorted(row.far for row in wired["B"].rows("reminder")) == ["A", "C"]
    assert (wired["B"].line("A").state, wired["B"].line("C").state) == ("clear", "coming")
