"""A train in the section without authority, and how it is accounted for (GR 14.08)."""

import pytest

from lineclear_node.rules import unauthorised
from rigs.ledgers import declare, ends
from rigs.wired import refused


def report(end, train):
    end.act("danger", train=train, without_authority=True)


def account(end, train):
    end.act("account", far=end.far, line="main", train=train, how="Drawn back")


@pytest.mark.parametrize(
    ("until", "train", "at_a", "at_b"),
    [
        ("ask", "101", True, True),
        ("ticket", "101", True, False),
        ("deliver", "101", False, False),
        ("departed", "101", False, False),
        ("departed", "102", True, True),
        ("departed", None, False, False),
    ],
)
def test_a_danger_that_names_a_train_with_no_ticket_reports_it_without_authority(until, train, at_a, at_b):
    judged = [unauthorised.is_without_authority(end.ledger, end.far, end.book, train) for end in ends(until)]
    assert judged == [at_a, at_b]


def test_a_withdrawn_line_clear_may_still_be_used_and_a_cancelled_one_may_not():
    a, b = ends("deliver")
    b.act("withdraw")
    assert not unauthorised.is_without_authority(b.ledger, "A", b.book, "101")
    a.act("cancel")
    assert unauthorised.is_without_authority(a.ledger, "B", a.book, "101")


def test_a_report_of_a_train_without_authority_stands_and_none_is_made_on_instruments():
    a, _ = ends()
    a.act("danger", train="7", without_authority=True)
    assert unauthorised.is_without_authority(a.ledger, "B", a.book, None)
    a, b = ends()
    declare(a, b, "restore")
    assert not unauthorised.is_without_authority(a.ledger, "B", a.book, "7")


def test_the_arrival_of_the_lawful_train_does_not_account_for_the_other(wired):
    b = wired["B"]
    wired.work(until="departed")
    b.act("danger", "A", "999")
    wired.work(after="departed")
    b.restart()
    with refused("not-accounted-for"):
        b.act("danger-over", "A")
    with refused("train-without-authority"):
        wired.declare()
    with refused("not-accounted-for"):
        b.act("paper", "A", "202", event="given", towards="B", danger_is_over=True)
    with refused("wrong-train"):
        b.act("account", "A", "101", how="Arrived")
    assert b.next_step("A") == "account"
    b.act("account", "A", "999", how="Arrived complete here at 0810")
    assert not b.line("A").is_clear
    b.act("danger-over", "A")
    wired.works_on()


def test_a_train_that_was_alone_is_accounted_for_by_lifting_the_danger(wired):
    with refused("none-to-account-for"):
        wired["B"].act("account", "A", "999", how="Never came")
    wired["B"].act("danger", "A", "999")
    assert wired["B"].next_step("A") != "account"
    wired["B"].act("danger-over", "A")
    with refused("none-to-account-for"):
        wired["B"].act("account", "A", "999", how="Arrived")
    wired.works_on()


def test_one_entry_accounts_for_the_train_on_every_line_where_it_was_reported(wire):
    wired = wire(double=True).open()
    wired["B"].act("danger", "A", "998", line="up")
    wired["B"].act("danger", "A", "999")
    wired["B"].act("account", "A", "999", how="Drawn back")
    wired["B"].act("account", "A", "998", how="Drawn back")
    accounted = [(row.train, row.line) for row in wired["B"].rows("account")]
    assert accounted == [("999", "up"), ("999", "down"), ("998", "up")]


def test_each_of_two_such_trains_needs_its_own_entry_and_the_next_danger_begins_afresh():
    a, _ = ends()
    for train in ("7", "8", "8"):
        report(a, train)
    assert a.book.unauthorised == ("7", "8")
    for train in "87":
        with refused("not-accounted-for"):
            a.act("danger-over")
        account(a, train)
    a.act("danger-over")
    report(a, "9")
    a.act("danger-over")


@pytest.mark.parametrize(("until", "counts"), [("ask", False), ("grant", True), ("departed", True)])
def test_the_line_s_own_train_is_a_second_train_once_it_has_line_clear(until, counts):
    _, b = ends(until)
    report(b, "999")
    assert any(unauthorised.objections(b.book)) == counts


def test_a_train_on_paper_is_a_second_train_and_its_arrival_on_paper_accounts_only_for_itself():
    a, _ = ends()
    report(a, "999")
    a.act("paper", event="departed")
    a.act("paper", event="arrived")
    a.act("paper", event="cancelled", train="999")
    with refused("not-accounted-for"):
        a.act("danger-over")
    a.act("paper", event="arrived", train="999")
    a.act("danger-over")


def test_a_train_that_is_accounted_for_is_not_reported_again_by_more_words_on_the_same_danger():
    a, _ = ends()
    report(a, "7")
    account(a, "7")
    report(a, "7")
    assert a.book.unauthorised == ()


def test_an_ordinary_danger_or_a_train_with_authority_leaves_nothing_to_account_for():
    a, _ = ends("departed")
    a.act("danger", train="7")
    assert a.book.unauthorised == ()
    report(a, "7")
    report(a, "101")
    assert a.book.unauthorised == ("7",)


@pytest.mark.parametrize("reporter", "AB")
def test_such_a_train_is_declared_in_the_section_and_then_arrives_like_any_other(wired, reporter):
    other = "AB".replace(reporter, "")
    wired.work(until="grant")
    wired[reporter].act("danger", other, "101" if reporter == "A" else "999")
    if reporter == "B":
        wired["A"].act("cancel", "B", "101", reason="Danger")
        wired["B"].act("ack", "A", "101")
    train = "101" if reporter == "A" else "999"
    wired.declare(occupied=train, towards="B")
    wired.work(train, after="departed")
    wired[reporter].act("danger-over", other)
    wired.works_on()
