"""Beside a neighbour of version 1, and under the rules of version 1 for the entries that bear it.

Here the heartbeats say that version 1 is the highest. `tests/release` has the real program.
"""

import pytest

from lineclear_node.admin.railway import sections
from lineclear_node.rules import duty
from lineclear_node.station import channel
from lineclear_protocol.line.steps import Danger, DangerOver
from rigs.ledgers import ends, revocation
from rigs.wired import refused


@pytest.fixture
def upgrade():
    """Until it is called, each station takes the other for one of version 1."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(channel, "NEWEST", 1)
        yield patch.undo


@pytest.fixture
def old(upgrade, wire):
    return wire().open()


def versions_sent(post):
    return [entry.version for entry in post.pages.entries() if entry.envelope.to]


def test_trains_run_in_version_1_and_go_on_in_version_2_once_the_neighbour_has_it(old, upgrade):
    old.work("202", "BA")
    old.work(until="deliver")
    assert {*versions_sent(old["A"]), *versions_sent(old["B"])} == {1}
    upgrade()
    old.run(5)
    old.work(after="deliver")
    assert versions_sent(old["A"])[-1] == versions_sent(old["B"])[-1] == 2
    assert old.audit().clean


def test_a_danger_and_a_withdrawal_go_in_version_1_to_every_neighbour(wired):
    wired.work(until="grant")
    wired["B"].act("withdraw", "A", "101", reason="Rail broken")
    wired["B"].act("danger", "A")
    assert versions_sent(wired["B"])[-3:] == [2, 1, 1]


@pytest.mark.parametrize("is_withdrawn", [False, True])
def test_a_train_with_no_out_report_is_not_declared_to_a_neighbour_that_would_report_it_in(old, is_withdrawn):
    old.work(until="deliver")
    if is_withdrawn:
        old["B"].act("withdraw", "A", "101", reason="Rail broken")
    for ends_ in ("AB", "BA"):
        with refused("needs-upgrade") as caught:
            old.declare(ends=ends_, occupied="101", towards="B")
    assert "Upgrade Amrai Bagh" in str(caught.value)
    old["A"].act("departed", "B", "101")
    old.declare(occupied="101", towards="B")
    old.work(after="departed")
    assert set(versions_sent(old["A"])) == {1}


def test_a_reminder_waits_for_version_2_and_a_standing_danger_does_not(old, upgrade):
    old["A"].act("danger", "B")
    old["B"].readmit(register_is_lost=True)
    old["B"].recover()
    assert old["B"].line("A").far_danger and not old["B"].rows("reminder")
    assert "readmitted" in old["B"].alarms()
    upgrade()
    old.run(5)
    assert len(old["B"].rows("reminder")) == 1


def test_the_neighbour_is_told_in_version_1_that_a_line_is_closed_and_new_lines_wait_for_its_upgrade(
    old, upgrade
):
    old.order(sections.join, "A", "B", sections.Change(double=True))
    assert "closed the line for good" in old["A"].rows("rejection")[0].words
    with refused("needs-upgrade"):
        old.declare()
    assert set(versions_sent(old["A"])) == {1}
    upgrade()
    old.run(5)
    old.works_on()


def void_ticket(a, b):
    a.act("correct", entry=a.state.n, text="Wrong")
    a.unsent("deliver")


def paper_into_an_engaged_line(a, b):
    a.act("paper", event="given", pn=a.pn())


def paper_in_the_other_direction(a, b):
    a.act("paper", event="departed", train="707", direction="up")
    a.act("paper", event="arrived", train="707", direction="down")


def declaration_that_shows_nothing(a, b):
    a.unsent("suspend", train="101", direction="down", shown=None)


def undescribed_train(a, b):
    a.act("still-occupied", trains=tuple(duty.outstanding(a.ledger)), reason="Going home")


def train_not_accounted_for(a, b):
    a.unsent("danger", train="999", without_authority=True)
    a.unsent("danger-over")


@pytest.mark.parametrize(
    ("enter", "code"),
    [
        (void_ticket, "ticket-struck"),
        (paper_into_an_engaged_line, "line-engaged"),
        (paper_in_the_other_direction, "paper-train"),
        (declaration_that_shows_nothing, "wrong-declaration"),
        (undescribed_train, "wrong-trains"),
        (train_not_accounted_for, "not-accounted-for"),
    ],
)
def test_an_entry_that_was_lawful_in_version_1_stays_lawful_in_that_version(enter, code):
    with refused(code):
        enter(*ends("ticket"))
    a, b = ends("ticket")
    before = a.state.n
    enter(a.in_version(1), b)
    assert {made.entry.version for made in a.draft.made[before:]} == {1}


@pytest.mark.parametrize(("version", "state"), [(1, "coming"), (2, "clear")])
def test_a_paper_record_ends_the_line_s_train_from_version_2(version, state):
    b = ends("departed")[1].in_version(version)
    b.act("paper", event="arrived", train="101")
    assert b.line.state == state


@pytest.mark.parametrize("version", [1, 2])
def test_a_danger_with_a_used_number_is_shown_and_an_old_copy_is_barred_from_version_2(version):
    a, b = ends()
    a.in_version(version).hear_spoken(Danger(1))
    a.hear_spoken(DangerOver(1))
    assert bool(a.neighbour.unproved_steps) == (version == 2)
    b.act("danger")
    b.act("rejection", seq=1, reason="old-copy")
    assert a.line.in_danger == a.state.barred == (version == 2)


@pytest.mark.parametrize("version", [1, 2])
def test_a_danger_whose_lifting_was_signed_by_a_revoked_key_stands_again_from_version_2(version):
    a, b = ends()
    a.in_version(version).act("danger")
    b.take_in(revocation("A", "master"))
    assert a.act("danger-over") == "signer-revoked"
    for seq, reason in ((a.neighbour.sent - 1, "signer-revoked"), (a.neighbour.sent, "other")):
        b.act("rejection", "station", seq=seq, reason=reason)
        assert not a.line.in_danger
    b.act("rejection", "station", seq=a.neighbour.sent, reason="signer-revoked")
    assert (a.line.danger == b.line.far_danger) == ("lift-rejected" in a.alarms) == (version == 2)


def test_a_declaration_in_version_1_does_not_say_what_the_register_shows(old):
    old.work(until="departed")
    plan = old["A"].act("suspend", "B", reason="Failed", last="100", occupied="101", towards="B")
    assert [(made.entry.version, made.entry.body.shown) for made in plan.made] == [(1, None)]


def test_the_instruments_are_not_restored_on_a_closed_line_in_version_1(old):
    old.order(sections.close, "A", "B", None)
    with refused("closed-for-good"):
        old["A"].act("restore", "B")
