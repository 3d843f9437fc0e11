"""A train that is declared before its out-report. Its in-report still waits for one (GR 14.23)."""

import pytest

from lineclear_node.rules import declaring
from lineclear_protocol.line.steps import Declaration
from rigs.by_voice import tell
from rigs.ledgers import ends
from rigs.wired import refused


def states(wired):
    return wired["A"].line("B").state, wired["B"].line("A").state


@pytest.mark.parametrize("until", ["ask", "grant", "ticket", "deliver"])
def test_a_declaration_is_no_out_report_so_a_false_arrival_frees_nothing(wired, until):
    wired.work(until=until)
    wired.declare(occupied="101", towards="B")
    assert states(wired) == ("held-over", "awaiting")
    with refused("line-awaiting"):
        wired.work(after="departed")
    with refused("line-awaiting"):
        wired.work("202", "BA")
    with refused("line-held-over"):
        wired["A"].act("ticket", "B", "101")
    assert not wired["A"].rows("departed")


def test_a_held_over_train_leaves_on_its_ticket_and_arrives(wired):
    wired.work(until="deliver")
    wired.declare(occupied="101", towards="B")
    assert wired["A"].next_step("B") == "departed"
    wired.work(after="deliver")
    wired.works_on()


def test_a_held_over_train_is_cancelled_only_with_its_ticket_back(wired):
    wired.work(until="deliver")
    for _ in "12":
        wired.declare(occupied="101", towards="B")
    with refused("ticket-not-recovered"):
        wired["A"].act("cancel", "B", "101", reason="Engine failed")
    wired["A"].act("cancel", "B", "101", reason="Engine failed", ticket_recovered=True)
    wired["B"].act("ack", "A", "101")
    wired.works_on()


def test_a_withdrawal_outlasts_the_declarations(wired):
    wired.work(until="deliver")
    wired["B"].act("withdraw", "A", "101", reason="Rail broken")
    wired.declare(occupied="101", towards="B")
    assert states(wired) == ("stopped", "withdrawing")
    assert wired["A"].next_step("B") == "cancel"


@pytest.mark.parametrize(
    ("has_left", "expected"), [(False, ("held-over", "awaiting")), (True, ("sent", "coming"))]
)
def test_by_telephone_the_sending_end_s_register_says_whether_the_train_has_left(wired, has_left, expected):
    wired.work(until="deliver")
    wired.sever()
    if has_left:
        wired["A"].act("departed", "B", "101")
    wired.declare("telephone", occupied="101", towards="B")
    tell(wired, "AB", "telephone")
    tell(wired, "BA", "matched")
    tell(wired, "AB", "matched")
    assert states(wired) == expected
    wired.mend()
    assert states(wired) == expected
    assert wired.audit().clean


@pytest.mark.parametrize(
    ("event", "direction", "shown"),
    [
        ("received", "down", "not-in-section"),
        ("departed", "down", "in-section"),
        ("given", "up", "not-in-section"),
        ("departed", "up", "in-section"),
    ],
)
def test_a_train_on_paper_is_shown_as_its_records_have_it(event, direction, shown):
    a, _ = ends()
    numbers = {"received": {"pn_received": 41}, "given": {"pn": a.pn()}}
    a.act("paper", event=event, direction=direction, **numbers.get(event, {}))
    assert declaring.shown(a.book, Declaration(2, "link", "100", "707", direction)) == shown
    assert declaring.shown(a.book, Declaration(2, "link", "100", "708", direction)) is None


def test_a_train_that_either_end_reported_without_authority_is_shown_in_the_section():
    def shown(train):
        return [declaring.shown(end.book, Declaration(2, "link", "100", train, "up")) for end in (a, b)]

    a, b = ends()
    a.act("danger", train="7")
    assert shown("7") == [None, None]
    a.act("danger", train="7", without_authority=True)
    assert (shown("7"), shown("8")) == (["in-section"] * 2, [None, None])


@pytest.mark.parametrize("shown", [None, "in-section", "withdrawn"])
def test_a_declaration_says_of_its_train_only_what_the_register_shows(shown):
    a, _ = ends("deliver")
    with refused("wrong-declaration"):
        a.act("suspend", train="101", direction="down", shown=shown)
