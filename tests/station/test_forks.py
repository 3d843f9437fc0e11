"""A register that has forked or is barred: nothing passes but an emergency."""

import pytest

from lineclear_protocol.line.steps import Danger
from lineclear_protocol.wire import messages
from rigs.ledgers import CLOSED, ends
from rigs.wired import refused

REMARK = messages.Remark(kind="remark", text="Hello")


def barred(end):
    end.act("barred", "station", evidence=b"")
    return "barred"


def forked(end):
    end.receive_out_of_turn(end.other.forge("remark", ahead=-1), forked=True)
    return "forked"


def test_one_number_with_two_contents_is_a_fork_and_closes_the_section(wired):
    twin = wired["B"].forge("A", REMARK)
    wired["B"].act("remark", "A", text="Goodbye")
    wired["A"].station.receive(twin)
    assert "fork" in wired["A"].alarms()
    with refused("forked"):
        wired.declare()
    wired["A"].act("danger", "B")


@pytest.mark.parametrize("doubt", [barred, forked])
def test_while_a_register_is_in_doubt_nothing_passes_but_danger(doubt):
    _, b = ends("departed")
    code = doubt(b)
    for kind in ("arrived", "echo", "t1410"):
        with refused(code):
            b.act(kind)
    with refused(code):
        b.hear_spoken(Danger(1))
    b.unsent("danger")
    b.unsent("rejection", seq=1, reason="bad-schema")
    b.act("wrong-code")
    b.act("paper", event="departed")
    if code == "barred":
        with refused("barred"):
            b.act("paper", event="given", line="loop", pn=b.pn())


def test_after_a_fork_only_an_emergency_is_acted_on():
    for until, kind, outcome in (
        ("ask", "grant", "recorded"),
        ("ask", "refuse", "recorded"),
        ("departed", "arrived", "recorded"),
        ("grant", "withdraw", "acted"),
        ("grant", "danger", "acted"),
    ):
        a, b = ends(until)
        fork, before = b.forge("remark", ahead=-1), a.line.state
        assert (a.receive_out_of_turn(fork, forked=True), a.means()) == (True, CLOSED)
        assert a.neighbour.calling_n == a.state.n
        assert not a.receive_out_of_turn(fork, forked=True)
        assert a.receive(b.forge(kind)) == outcome
        assert a.line.state == ("stopped" if kind == "withdraw" else before)


def test_a_forked_danger_counts_whatever_its_number_but_only_once():
    a, b = ends()
    first = b.forge("danger", ahead=-1)
    b.act("danger")
    b.act("danger-over")
    assert not a.receive_out_of_turn(b.forge("danger", number=1, ahead=1))
    a.receive_out_of_turn(b.forge("remark", ahead=-1), forked=True)
    assert [a.receive_out_of_turn(first, forked=True) for _ in "12"] == [True, False]
    assert a.line.in_danger
