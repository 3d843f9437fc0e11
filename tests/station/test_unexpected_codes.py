"""Right codes that come out of their turn, or are typed in another form."""

import pytest

from rigs.by_voice import open_by_telephone
from rigs.wired import refused


@pytest.mark.parametrize("short", [True, False])
def test_a_withdrawal_that_overtakes_its_line_clear_is_kept_and_alarms_once(wired, short):
    a, b = open_by_telephone(wired, short=short)
    a.act("ask", "B", "101")
    b.act("hear", "A", "101", code=a.spoken("B", "ask"))
    b.act("grant", "A", "101")
    b.act("withdraw", "A", "101", reason="Cattle")
    a.act("hear", "B", code=b.spoken("A", "withdraw"))
    assert "withdrawn" in a.alarms() and a.next_step("B") == "cancel"
    assert "Stop the train" in a.line("B").words

    a.act("hear", "B", code=b.spoken("A", "grant"), pn=b.line("A").train.pn)
    assert not a.line("B").line_clear_stands
    with refused("withdrawn"):
        a.act("ticket", "B", "101")
    a.act("cancel", "B", "101", reason="Withdrawn")
    b.act("hear", "A", code=a.spoken("B", "cancel"))
    b.act("ack", "A", "101")
    a.act("hear", "B", code=b.spoken("A", "ack"))
    a.act("attend")
    wired.mend()
    assert a.section("B").received == b.section("A").sent
    assert a.alarms() == {}
    wired.works_on()


def test_a_withdrawal_that_was_never_spoken_still_raises_its_alarm_when_the_link_returns(wired):
    a, b = open_by_telephone(wired)
    a.act("ask", "B", "101")
    b.act("hear", "A", "101", code=a.spoken("B", "ask"))
    b.act("grant", "A", "101")
    b.act("withdraw", "A", "101", reason="Cattle")
    wired.mend()
    assert "withdrawn" in a.alarms() and a.next_step("B") == "cancel"


def test_an_answer_typed_without_its_spaces_is_not_blamed_on_the_register(wired):
    a, b = wired
    wired.sever()
    a.restart()
    answer = str(b.act("echo", "A", challenge=a.section("B").challenge).echo)
    with refused("wrong-code") as caught:
        a.act("hear", "B", code=answer.replace("-", ""))
    assert "a space between the groups" in str(caught.value)
    a.act("hear", "B", code=answer)
    assert a.section("B").confirmed
