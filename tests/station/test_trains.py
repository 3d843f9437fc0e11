"""A train from the enquiry to the in-report, on each kind of line."""

import pytest

from rigs.wired import refused

STEPS = ["ask", "grant", "ticket", "deliver", "departed", "arrived"]


def states(wired):
    return wired["A"].line("B").state, wired["B"].line("A").state


def test_a_train_goes_through_and_both_registers_hold_every_step(wired):
    seen = []
    for before, step in zip([None, *STEPS], STEPS, strict=False):
        wired.work(after=before, until=step)
        seen.append(states(wired))
    assert seen == [
        ("asked", "called"),
        ("holding", "given"),
        ("ticketed", "given"),
        ("ticketed", "given"),
        ("sent", "coming"),
        ("clear", "clear"),
    ]
    for post in wired:
        rows = [row for row in post.rows() if row.train == "101"]
        assert [(row.kind, row.by) for row in rows] == list(zip(STEPS, "ABAAAB", strict=True))
        assert rows[1].pn == rows[2].pn is not None
        assert rows[2].serial == "A-DOWN-1-00001"
    assert wired.audit().clean


@pytest.mark.parametrize(
    ("until", "post", "act", "code"),
    [
        ("ask", "A", "ticket", "line-asked"),
        ("grant", "A", "deliver", "line-holding"),
        ("grant", "A", "departed", "line-holding"),
        ("ticket", "A", "departed", "not-delivered"),
        ("deliver", "A", "deliver", "delivered"),
        ("deliver", "A", "ticket", "line-ticketed"),
        ("deliver", "B", "arrived", "line-given"),
        ("departed", "A", "cancel", "line-sent"),
    ],
)
def test_no_step_of_the_procedure_can_be_left_out(wired, until, post, act, code):
    wired.work(until=until)
    fields = {"deliver": {"to": "P"}, "arrived": {"proof": "tail-lamp"}, "cancel": {"reason": "r"}}
    before = wired[post].state.n
    with refused(code):
        wired[post].act(act, "AB".replace(post, ""), "101", **fields.get(act, {}))
    assert wired[post].state.n == before


def test_an_act_for_another_train_is_refused(wired):
    wired.work(until="ask")
    with refused("line-called"):
        wired["B"].act("grant", "A", "102")


def test_double_line_carries_a_train_each_way_at_once(wire):
    wired = wire(double=True).open()
    wired.work("101", "AB", until="departed")
    wired.work("202", "BA", until="departed")
    assert {line.name: line.state for line in wired["A"].section("B").lines} == {
        "down": "sent",
        "up": "coming",
    }
    with refused("line-sent"):
        wired["A"].act("ask", "B", "103")
    with refused("line-coming"):
        wired["A"].act("ask", "B", "103", line="up")


def test_one_direction_fails_while_the_other_stays_on_instruments(wire):
    wired = wire(double=True).sign_on()
    wired.declare(line="up")
    wired.work("202", "BA")
    with refused("not-open"):
        wired["A"].act("ask", "B", "101")
    assert wired["A"].line("B", "down").means == "instruments"


def test_a_junction_works_each_section_and_a_third_line_by_itself(wire):
    lines = {"up": "up", "down": "down", "third": "both"}
    wired = wire("ABC", lines=lines, more_sections=["BD"]).open()
    wired.work("1", "BD", until="departed")
    for train, line in (("2", "down"), ("3", "third")):
        wired["B"].act("ask", "C", train, line=line)
        wired.work(train, "BC", after="ask", until="departed")
    assert [line.state for line in wired["C"].section("B").lines] == ["clear", "coming", "coming"]
    assert wired.audit().clean
