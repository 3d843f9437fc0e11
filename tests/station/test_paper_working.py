"""Trains that are worked on paper while the far daemon is dead (GR 14.13)."""

import pytest

from lineclear_node.rules.paper_working import is_news_to_far_end
from lineclear_protocol.wire.messages import LastTrain
from rigs.ledgers import declare, ends
from rigs.wired import refused


def test_a_train_dealt_with_on_paper_is_unverified_and_stays_outstanding(wired):
    wired.sever()
    wired["A"].act("paper", "B", "77", event="received", towards="B", pn=41)
    assert "UNVERIFIED" in wired["A"].rows("paper")[0].words
    with refused("not-open"):
        wired["A"].act("ticket", "B", "77")
    wired.mend()
    with refused("paper-train"):
        wired.declare()
    wired["A"].act("paper", "B", "77", event="arrived", towards="B")
    wired.declare(last="77")
    wired.work()


def test_a_train_sent_on_paper_stops_the_ticket_at_a_far_end_that_is_alive_after_all(wired):
    wired.work(until="grant")
    wired.sever()
    wired["B"].act("paper", "A", "202", event="departed", towards="A")
    assert "ALSO engaged for 101" in wired["B"].alarms()["two-trains"]
    wired.mend()
    assert "far-on-paper" in wired["A"].alarms()
    with refused("not-open"):
        wired.work(after="grant")
    assert wired.audit().clean


@pytest.mark.parametrize("ending", ["arrived", "cancelled"])
def test_a_train_on_paper_closes_the_line_and_must_be_declared_until_it_has_ended(ending):
    a, _ = ends()
    a.act("paper", event="departed")
    assert (a.line.means, a.book.since_ms) == (None, a.state.time_ms)
    for shown in ({}, {"train": "708", "direction": "up"}, {"train": "707", "direction": "down"}):
        with refused("paper-train"):
            a.act("suspend", **shown)
    with refused("paper-train"):
        a.act("restore")
    with refused("paper-train"):
        a.act("paper", event=ending, train="708")
    a.twin().unsent("suspend", train="707", direction="up")
    a.twin().unsent("danger")
    a.act("paper", event=ending, at_ms=5)
    a.unsent("suspend", reason="Cable cut")
    arrival = LastTrain(train="707", direction="up", cleared_ms=5)
    assert (a.book.last_trains[0] == arrival, a.book.reason) == (ending == "arrived", "Cable cut")


def test_paper_ends_the_line_s_train_at_this_end_alone_and_opens_nothing():
    a, b = ends("departed")
    b.act("paper", event="arrived", train="101", direction="up")
    assert b.line.state == "coming"
    b.act("paper", event="arrived", train="101")
    assert (b.line.state, b.line.means) == ("clear", None)
    b.act("suspend", last="101")
    with refused("line-sent"):
        a.act("suspend", last="101")


def test_going_to_paper_closes_that_line_at_both_ends_and_frees_nothing():
    a, b = ends("grant")
    b.act("barred", "station", evidence=b"")
    assert b.act("on-paper", line="main") == "acted"
    assert a.means() == b.means() == [None, "link"]
    with refused("not-open"):
        a.act("ticket")
    assert (a.line.state, a.alarms) == ("holding", ["far-on-paper"])


def test_work_on_paper_is_news_to_the_far_end_once_and_never_from_instruments_or_a_barred_register():
    a, b = ends()
    on_paper, barred = a.twin(), a.twin()
    on_paper.act("paper", event="departed")
    barred.act("barred", "station", evidence=b"")
    assert [is_news_to_far_end(end.ledger, end.book) for end in (a, on_paper, barred)] == [True, False, False]
    declare(a, b, "restore")
    assert not is_news_to_far_end(a.ledger, a.book)
