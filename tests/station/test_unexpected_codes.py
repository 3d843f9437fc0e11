"""Right codes that cannot be entered as they are. The refusal says what to do."""

import pytest

from rigs.by_voice import open_by_telephone
from rigs.wired import refused


@pytest.mark.parametrize("short", [True, False])
def test_a_withdrawal_that_overtakes_its_line_clear_is_named(wired, short):
    a, b = open_by_telephone(wired, short=short)
    a.act("ask", "B", "101")
    b.act("hear", "A", "101", code=a.spoken("B", "ask"))
    b.act("grant", "A", "101")
    b.act("withdraw", "A", "101", reason="Cattle")
    with refused("wrong-code") as caught:
        a.act("hear", "B", code=b.spoken("A", "withdraw"))
    assert "WITHDRAWAL of Line Clear for 101" in str(caught.value)
    a.act("cancel", "B", "101", reason="Withdrawn")
    b.act("hear", "A", code=a.spoken("B", "cancel"))
    assert b.next_step("A") == "ack"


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
