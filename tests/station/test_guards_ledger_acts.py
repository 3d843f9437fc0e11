"""Each guard on a station's own acts, tried by itself on the ledger, past the checks that the desk adds."""

import pytest

from lineclear_keys import credentials
from lineclear_node.rules import private_numbers, trains
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line.steps import Danger
from lineclear_protocol.wire.messages import LastTrain
from proof.ledger_rig import TWO_LINES, declare, ends, revocation, spare_sheet, work


def barred(end):
    end.notes("barred", "station", evidence=b"")
    return "barred"


def forked(end):
    end.takes_out_of_turn(end.other.forges("remark", ahead=-1), forked=True)
    return "forked"


@pytest.mark.parametrize("doubt", [barred, forked])
def test_while_a_register_is_in_doubt_nothing_passes_but_danger(doubt):
    _, b = ends("departed")
    code = doubt(b)
    for method, what in (
        ("says", "arrived"),
        ("notes", "echo"),
        ("notes", "t1410"),
        ("hears_spoken", Danger(1)),
    ):
        assert b.refusal(method, what) == code
    b.says("danger")
    b.says("rejection", seq=1, reason="bad-schema")
    b.notes("wrong-code")
    b.notes("paper", event="departed")
    if code == "barred":
        assert b.refusal("notes", "paper", event="given", pn=b.pn()) == "barred"


def test_an_act_names_a_section_and_a_line_of_this_station():
    a, _ = ends()
    assert a.refusal("says", "danger", line="siding") == "no-line"
    assert a.refusal("notes", "pn-skipped", far="C") == "no-section"


def test_enquiries_are_numbered_by_the_day():
    a, b = ends()
    work(a, b)
    assert a.refusal("says", "ask", daily=1) == a.refusal("says", "ask", day=2) == "wrong-number"
    a.twin().says("ask", day=2, daily=1)
    a.says("ask", daily=2)
    assert b.neighbour.daily == 0


@pytest.mark.parametrize("wrong", [{"pn": 26}, {"serial": "A-DOWN-1-00002"}])
def test_a_ticket_bears_the_next_serial_and_the_number_received(wrong):
    a, _ = ends("grant")
    assert a.refusal("says", "ticket", **wrong) == "wrong-ticket"
    a.says("ticket", serial="A-DOWN-1-00001")
    assert a.refusal("says", "deliver", serial="A-DOWN-1-00002") == "wrong-ticket"


def test_each_direction_has_its_own_serials():
    a, b = ends("arrived")
    work(b, a)
    work(a, b)
    serials = [trains.next_serial(end.ledger, direction) for end in (a, b) for direction in ("down", "up")]
    assert serials == ["A-DOWN-1-00003", "A-UP-1-00001", "B-DOWN-1-00001", "B-UP-1-00002"]


def test_a_grant_needs_the_same_last_train_and_its_time_where_both_took_that_from_one_message():
    a, b = ends("arrived")
    ours = b.book.last_trains[0]
    for last in (ours.model_copy(update={"train": "100"}), ours.model_copy(update={"cleared_ms": None})):
        called = b.twin()
        called.takes(a.forges("ask", last=last))
        assert called.refusal("says", "grant") == "last-train-differs"
        called.says("refuse")
    declare(a, b, last="101")
    a.does("ask", last=LastTrain(train="101"))
    b.says("grant")


def test_a_different_last_train_is_shown_with_this_register_s():
    a, b = ends("arrived")
    a.does("ask", last=LastTrain(train="55"))
    with pytest.raises(Refusal, match=r"has 55; your register has 101, cleared at \d{4}"):
        b.says("grant")


def test_a_grant_needs_every_gate_and_a_new_number_does_not():
    _, b = ends("ask")
    b.takes_in(credentials.Section(ends=("A", "B"), lines=TWO_LINES, gates=("7A", "8")))
    first, second = {"gate": "7a", "pn": 1}, {"gate": "8", "pn": 2}
    assert b.refusal("says", "grant") == b.refusal("says", "grant", gates=(first,)) == "gate-open"
    b.says("grant", gates=(first, second))
    b.says("replace-pn")


def test_a_number_that_repeats_one_received_on_paper_gives_no_ticket_until_it_is_replaced():
    a, b = ends()
    for alarms in ([], ["paper-pn-repeated"]):
        a.notes("paper", event="received", line="loop", pn_received=25)
        assert a.alarms == alarms
    work(a, b, "grant")
    assert a.refusal("says", "ticket") == "pn-repeated"
    a.twin().says("cancel")
    b.does("replace-pn")
    work(a, b, after="grant")
    assert a.neighbour.pn_received == 32


def test_numbers_are_scored_out_in_order_and_passed_over_only_if_they_repeat():
    a, b = ends("ask")
    assert b.refusal("says", "grant", pn=b.pn(2)) == "pn-out-of-order"
    assert b.refusal("says", "grant", pn=a.pn(1)) == "pn-out-of-order"
    assert b.refusal("notes", "pn-skipped") == "pn-skipped"
    b.says("grant")
    b.says("replace-pn")
    assert b.refusal("says", "replace-pn") == "pn-repeats"
    b.notes("pn-skipped")
    b.says("replace-pn")
    b.says("replace-pn")
    assert b.refusal("says", "replace-pn", pn=b.pn(1)) == "no-sheet"


def test_the_last_number_is_the_last_issued_or_the_last_given_to_that_neighbour():
    def last(end):
        return [number for number in (25, 32, 91) if private_numbers.same_as_last(end.ledger, "A", number)]

    a, b = ends()
    work(a, b, "departed")
    b.notes("paper", event="given", line="loop", pn=b.pn())
    b.notes("pn-skipped")
    b.notes("t1410")
    assert last(b) == [25, 32, 91]
    _, b = ends("ask")
    b.notes("paper", event="given", line="loop", pn=b.pn())
    b.says("grant")
    assert last(b) == [32]


def test_the_spare_sheet_follows_a_lost_or_cancelled_one():
    _, b = ends("grant")
    b.takes_in(spare_sheet("B").subject)
    assert [(sheet.number, position) for sheet, position in private_numbers.unused(b.ledger)] == [
        (1, 2),
        (2, 1),
    ]
    assert b.refusal("notes", "sheet-lost", sheet=2, reason="Lost") == "wrong-sheet"
    cancelled = b.twin()
    cancelled.takes_in(revocation("B", sheet=1), serial=21)
    b.notes("sheet-lost", sheet=1, reason="Lost")
    for end in (b, cancelled):
        assert end.refusal("says", "replace-pn", pn=end.pn(2)) == "pn-out-of-order"
        end.says("replace-pn", pn=spare_sheet("B").proof(1))
        assert end.state.pn_place == (2, 1)


def test_a_ticket_waits_for_the_train_that_it_is_to_cross():
    a, b = ends("grant")
    a.does("ticket", crossing="202")
    assert a.refusal("says", "deliver") == "crossing-not-seen"
    for until, after in (("ask", None), ("departed", "ask")):
        a.twin().says("deliver", crossing_waived="Changed")
        work(b, a, until, after, line="loop", train="202")
    assert a.refusal("says", "deliver", crossing_waived="Changed") == "crossing"
    a.does("arrived", line="loop")
    a.says("deliver")


@pytest.mark.parametrize(("towards_here", "train"), [(False, "202"), (True, "303")])
def test_no_other_train_stands_for_the_one_to_be_crossed(towards_here, train):
    a, b = ends("grant")
    a.does("ticket", crossing="202")
    way = (b, a) if towards_here else (a, b)
    work(*way, "departed", line="loop", train=train)
    a.twin().says("deliver", crossing_waived="Changed")
    way[1].does("arrived", line="loop")
    assert a.refusal("says", "deliver") == "crossing-not-seen"


def test_an_arrival_on_any_line_serves_for_the_crossing():
    a, b = ends()
    work(b, a, train="202")
    work(a, b, "grant")
    a.says("ticket", crossing="202")
    a.says("deliver")


def test_the_in_report_waits_for_the_intact_arrival_register_once_that_is_out():
    a, b = ends("departed")
    by_register = {"proof": "t1410", "proof_pn": 7}
    assert b.refusal("says", "arrived", **by_register) == "t1410-not-sent"
    assert a.refusal("notes", "t1410") == "line-sent"
    assert b.refusal("notes", "t1410", train="102") == "line-coming"
    a.says("returned", **by_register)
    b.notes("t1410")
    assert (b.refusal("says", "arrived"), b.state.pn_place) == ("t1410-out", (1, 2))
    b.says("arrived", **by_register)


def test_news_is_given_only_of_a_train_in_the_section():
    a, b = ends("deliver")
    assert (a.refusal("says", "overdue"), b.refusal("says", "overdue")) == ("line-ticketed", "line-given")
    assert a.refusal("says", "overdue", line="loop") == "line-clear"
    a.does("departed")
    assert a.refusal("says", "incomplete") == "line-sent"
    a.says("overdue")
    b.says("incomplete")
    assert [(end.book.working.overdue_sent, end.book.working.incomplete) for end in (a, b)] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.parametrize("ending", ["arrived", "cancelled"])
def test_a_train_on_paper_closes_the_line_and_must_be_declared_until_it_has_ended(ending):
    a, _ = ends()
    a.notes("paper", event="departed")
    assert (a.line.means, a.book.since_ms) == (None, a.state.time_ms)
    for shown in ({}, {"train": "708", "direction": "up"}, {"train": "707", "direction": "down"}):
        assert a.refusal("says", "suspend", **shown) == "paper-train"
    assert a.refusal("says", "restore") == "paper-train"
    assert a.refusal("notes", "paper", event=ending, train="708") == "paper-train"
    a.twin().says("suspend", train="707", direction="up")
    a.twin().says("danger")
    a.notes("paper", event=ending, at_ms=5)
    a.says("suspend", reason="Cable cut")
    arrival = LastTrain(train="707", direction="up", cleared_ms=5)
    assert (a.book.last_trains[0] == arrival, a.book.reason) == (ending == "arrived", "Cable cut")


def test_paper_never_settles_the_train_of_the_table():
    _, b = ends("departed")
    b.notes("paper", event="arrived", train="101")
    assert b.refusal("says", "suspend") == "line-coming"


def test_wrong_codes_are_counted_until_a_right_one():
    a, _ = ends()
    for kind, count in (
        ("wrong-code", 1),
        ("wrong-code", 2),
        ("echo", 2),
        ("confirmed", 0),
        ("wrong-code", 1),
    ):
        a.notes(kind)
        assert a.neighbour.wrong_codes == count
    a.hears_spoken(Danger(1))
    assert a.neighbour.wrong_codes == 0


def test_a_correction_is_of_an_earlier_entry():
    a, _ = ends()
    assert a.refusal("notes", "correct", entry=a.state.n + 1, text="Wrong") == "no-entry"
    a.notes("correct", entry=a.state.n, text="Wrong")


def test_attending_quiets_only_what_he_has_seen():
    a, b = ends("grant")
    b.does("withdraw")
    n = a.state.n
    a.notes("attend", up_to=n - 1)
    assert (a.alarms, a.neighbour.calling_n) == (["withdrawn"], n)
    a.notes("attend", up_to=n)
    assert (a.alarms, a.neighbour.calling_n, a.line.state) == ([], None, "stopped")


def test_going_to_paper_closes_that_line_at_both_ends_and_frees_nothing():
    a, b = ends("grant")
    barred(b)
    assert b.does("on-paper", line="main") == "acted"
    assert a.means() == b.means() == [None, "link"]
    assert (a.line.state, a.alarms, a.refusal("says", "ticket")) == ("holding", ["far-on-paper"], "not-open")


def test_a_cancellation_is_acknowledged_before_the_line_is_declared():
    a, b = ends("ask")
    a.does("cancel")
    assert b.refusal("says", "suspend") == "line-cancelled"
    ack = b.says("ack")
    assert b.book.said[-1] == ack.body.step()
    b.says("suspend")


def test_an_arrival_three_hours_old_does_not_serve_for_the_crossing():
    a, b = ends()
    work(b, a, train="202")
    work(a, b, "grant")
    a.says("ticket", crossing="202")
    a.draft.now_ms = a.book.last_trains[0].cleared_ms + 3 * 3_600_000 - 1001  # each entry takes a second
    a.twin().says("deliver")
    a.draft.now_ms += 1
    assert a.refusal("says", "deliver") == "crossing-not-seen"
