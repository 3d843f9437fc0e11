"""A folder that is put back from a backup, when all that it has forgotten was done by telephone."""

import pytest

from lineclear_protocol.line.steps import Danger, DangerOver
from rigs.by_voice import confirm, open_by_telephone, tell
from rigs.ledgers import CLOSED, ends, revocation
from rigs.wired import DAY, refused


def danger_by_telephone(wired):
    for act in ("danger", "danger-over"):
        wired["B"].act(act, "A")
        tell(wired, "BA", act)


@pytest.fixture
def forgetful(wired, tmp_path):
    """B has raised and lifted a danger by telephone, and has then been put back to before that."""
    wired.sever()
    wired["B"].register.copy_to(tmp_path / "old.db")
    danger_by_telephone(wired)
    wired["B"].put_back(tmp_path / "old.db")
    wired["B"].act("sign-on", name=DAY)
    return wired


def test_a_station_that_has_forgotten_a_spoken_step_is_barred_when_the_link_is_back(forgetful):
    wired = forgetful
    wired.mend()
    assert "fork" in wired["A"].alarms() and "barred" in wired["B"].alarms()
    assert len(wired["A"].rows("old-copy")) == 1
    with refused("forked"):
        wired.work()
    wired["B"].act("danger", "A", reason="Rail broken")
    assert "Rail broken" in wired["A"].alarms()["danger"]
    wired["B"].readmit()
    wired["B"].recover()
    wired["B"].act("danger-over", "A")
    wired.works_on()


def test_a_danger_that_takes_the_number_of_a_forgotten_one_is_shown(forgetful):
    forgetful["B"].act("danger", "A", reason="Rail broken")
    forgetful.mend()
    assert "Rail broken" in forgetful["A"].alarms()["danger"]
    assert not forgetful["A"].line("B").is_clear


def test_the_code_of_such_a_danger_is_refused_with_the_advice_to_raise_danger_here(forgetful):
    forgetful["B"].act("danger", "A")
    with refused("code-not-due") as caught:
        tell(forgetful, "BA", "danger")
    assert "raise danger yourself" in str(caught.value)


def test_an_honest_station_is_not_accused_when_its_spoken_steps_come_signed(wired):
    open_by_telephone(wired)
    danger_by_telephone(wired)
    wired["B"].restart()
    confirm(wired, "BA")
    wired.mend()
    assert wired["A"].alarms() == wired["B"].alarms() == {}
    assert wired["A"].state.neighbours["B"].unproved_steps == ()
    wired.works_on()


def test_a_step_that_is_spoken_while_an_echo_is_on_its_way_is_not_missed_in_that_echo(wired):
    wired["A"].station.channels["B"].challenge()
    wired["B"].station.receive(wired.in_flight.popleft()[1])
    echoes = list(wired.in_flight)
    wired.in_flight.clear()
    wired.sever()
    danger_by_telephone(wired)
    wired.in_flight.extend(echoes)
    wired.mend()
    assert wired["A"].alarms() == {}


def test_a_step_that_came_signed_before_its_code_was_entered_needs_no_second_copy():
    a, b = ends()
    b.act("telephone")
    a.act("telephone")
    b.act("matched", "station")
    a.act("matched", "station")
    b.act("ask")
    a.hear_spoken(b.book.said[-1])
    assert (a.line.state, a.neighbour.unproved_steps) == ("called", ())


def test_a_neighbour_is_recorded_as_an_old_copy_only_while_a_spoken_step_is_unsigned():
    a, b = ends()
    a.hear_spoken(Danger(1))
    a.hear_spoken(DangerOver(1))
    b.act("danger")
    accuser = a.twin()
    accuser.act("old-copy", "station", far="B")
    assert (accuser.neighbour.forked, accuser.means()) == (True, CLOSED)
    b.act("danger-over")
    with refused("nothing-forgotten"):
        a.act("old-copy", "station", far="B")


@pytest.mark.parametrize(
    ("reason", "is_revoked", "is_barred"),
    [("old-copy", False, True), ("old-copy", True, False), ("other", False, False)],
)
def test_only_a_current_key_can_tell_a_station_that_it_is_an_old_copy(reason, is_revoked, is_barred):
    a, b = ends()
    if is_revoked:
        a.take_in(revocation("B", "master"))
    a.receive(b.forge("rejection", seq=1, reason=reason))
    assert (a.state.barred, a.means()) == (is_barred, CLOSED)


def test_an_old_copy_takes_no_receipt_for_a_message_that_it_has_forgotten(wired, tmp_path):
    """After a restart, its new danger has the number of a forgotten message that A did receive."""
    b = wired["B"]
    b.register.copy_to(tmp_path / "old.db")
    wired.work()
    b.put_back(tmp_path / "old.db")
    wired.run(3)
    wired.sever()
    b.act("danger", "A", reason="Rail broken")
    b.restart(sign_on=None)
    assert b.station.channels["A"].unreceipted
    wired.mend()
    assert "Rail broken" in wired["A"].alarms()["danger"]
