"""A refusal says what stands in the way, and under which rule."""

from lineclear_protocol.line.state import end_period
from lineclear_protocol.line.steps import Move
from protocol.line_rig import HOLDING, SENT, ends, refusal


def test_a_refusal_names_the_train_the_neighbour_and_the_rule():
    a, b = ends(after=SENT)
    assert str(refusal(b.does, "ask")) == (
        "101 from Taksal is still in the section. Report it arrived complete first. [GR 8.01]"
    )
    assert refusal(a.declares).rule == "GR 8.01"
    assert refusal(a.does, "ticket").rule == "GR 14.24"
    assert refusal(ends()[0].act, Move("arrived", (1, 1), "up", 1, "202")).rule == "BWM 3.20"
    for end in ends(after=f"{HOLDING} a:cancel"):
        assert refusal(end.does, "ask").rule == "GR 14.22"


def test_a_line_that_is_not_open_says_what_is_awaited():
    a, b = ends("instruments")
    assert "on its block instruments" in str(refusal(a.does, "ask"))
    a.line = end_period(ends()[0].line)
    b.line = end_period(ends()[1].line)
    assert "Declare what your register shows" in str(refusal(a.does, "ask"))
    a.declares()
    assert "still to declare" in str(refusal(a.does, "ask"))
    a.hear(b.declares(last="99"))
    assert "differ" in str(refusal(a.does, "ask"))
    a.hear(b.declares())
    assert "still to confirm" in str(refusal(a.does, "ask"))


def test_own_danger_says_to_lift_it():
    a, _ = ends(after=HOLDING)
    a.raises_danger()
    assert "You have raised danger" in str(refusal(a.does, "ticket"))
