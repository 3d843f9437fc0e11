"""Obstruction danger, and the emergencies that do not wait their turn (GR 14.20)."""

import pytest

from lineclear_node.rules import unauthorised
from rigs.ledgers import OPEN, declare, ends, revocation
from rigs.wired import refused
from spec.railway import body


@pytest.mark.parametrize("raiser", "AB")
@pytest.mark.parametrize(("until", "barred"), [("ask", "grant"), ("grant", "ticket"), ("ticket", "deliver")])
def test_danger_bars_all_authority_until_the_end_that_raised_it_lifts_it(wired, raiser, until, barred):
    other = "AB".replace(raiser, "")
    wired.work(until=until)
    wired[raiser].act("danger", other)
    with refused("danger"):
        wired.work(after=until, until=barred)
    with refused("danger"):
        wired[other].act("danger-over", raiser)
    wired[raiser].act("danger-over", other)
    wired.work(after=until)


def test_danger_covers_every_line_unless_one_is_named(wire):
    wired = wire(double=True).open()
    wired["A"].act("danger", "B", line="up")
    assert [line.far_danger for line in wired["B"].section("A").lines] == [True, False]
    wired["A"].act("danger", "B")
    assert [line.far_danger for line in wired["B"].section("A").lines] == [True, True]
    wired["A"].act("danger-over", "B")
    assert [line.is_clear for line in wired["B"].section("A").lines] == [True, True]


@pytest.mark.parametrize("emergency", ["danger", "withdraw"])
def test_an_emergency_ahead_of_a_gap_holds_the_ticket_at_once(wired, emergency):
    wired.work(until="ticket")
    wired.cut.add(("B", "A"))
    wired["B"].act("remark", "A", text="This is lost")
    wired.cut.clear()
    wired["B"].act(emergency, "A", "101", reason="Rail broken")
    assert wired["A"].rows()[-1].outcome == "early"
    assert any(alarm.urgent and "Rail broken" in alarm.text for alarm in wired["A"].status().alarms)
    with refused("danger" if emergency == "danger" else "withdrawn"):
        wired.work(after="ticket", until="deliver")
    wired.run(10)
    assert wired["A"].rows("remark")
    assert wired.audit().clean


def test_out_of_turn_nothing_counts_but_danger_and_a_station_master_s_withdrawal():
    a, b = ends("ask")
    assert not any(a.receive_out_of_turn(b.forge(kind, ahead=1)) for kind in ("grant", "refuse", "remark"))
    assert not a.receive_out_of_turn(b.forge_entry("B master", body("attend", up_to=0), 9, body=b"\xc1"))
    a, b = ends("grant")
    revoked = a.twin()
    revoked.take_in(revocation("B", "master"))
    assert not revoked.receive_out_of_turn(b.forge("withdraw", ahead=1))
    assert revoked.receive_out_of_turn(b.forge("danger", ahead=1))
    assert not a.receive_out_of_turn(b.forge("withdraw", "station", ahead=1))
    assert not a.receive_out_of_turn(b.forge("danger", line="siding", ahead=1))
    assert a.receive_out_of_turn(b.forge("withdraw", ahead=1))
    with refused("withdrawn"):
        a.act("ticket")
    assert (a.alarms, a.means()) == (["withdrawn"], OPEN)
    assert a.neighbour.calling_n == a.state.n


def test_an_early_withdrawal_is_news_once_and_a_flood_of_them_is_bounded():
    a, b = ends()
    early = [b.forge("withdraw", ahead=ahead) for ahead in range(1, 35)]
    assert [a.receive_out_of_turn(message) for message in (early[0], early[0])] == [True, False]
    assert [a.receive_out_of_turn(message) for message in early[1:]] == [True] * 31 + [False] * 2
    assert a.receive_out_of_turn(b.forge("danger", ahead=40))
    assert a.neighbour.heard_early == (*range(9, 40), 47)
    for _ in range(3):
        b.act("remark")
    assert a.neighbour.heard_early[0] == 10
    a, b = ends()
    a.receive_out_of_turn(b.forge("remark", ahead=-1), forked=True)
    assert not a.receive_out_of_turn(b.forge("withdraw", ahead=-2), forked=True)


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
