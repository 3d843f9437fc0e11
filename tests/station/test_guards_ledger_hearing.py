"""Each guard on what a neighbour says, tried by itself with messages that an honest one would never sign."""

from dataclasses import replace

import pytest

from lineclear_protocol.line import transitions
from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Match
from proof.ledger_rig import declare, ends, revocation, spare_sheet, work
from spec.railway import ISSUED, body, sheet

OPEN, FIRST_CLOSED, CLOSED = ["link", "link"], [None, "link"], [None, None]


def test_an_unlawful_message_uses_its_number_and_closes_its_line_at_both_ends():
    a, b = ends()
    rejection = a.hear(message := b.forges("grant"))
    assert (rejection.seq, rejection.reason, rejection.line) == (7, "no-such-enquiry", "main")
    assert (a.neighbour.received, a.neighbour.received_hash) == (7, message.hash)
    assert (a.means(), a.alarms) == (FIRST_CLOSED, ["rejected"])
    assert a.draft.made[-1].entry.body.outcome == "rejected"
    assert a.does("rejection", "station", seq=7, reason="no-such-enquiry", line="main") == "acted"
    assert (b.means(), b.alarms) == (FIRST_CLOSED, ["was-rejected"])


def test_what_names_no_known_line_closes_them_all():
    for what, reason in (("attend", "bad-schema"), (None, "bad-schema"), ("danger", "no-such-line")):
        a, b = ends()
        message = {
            "attend": b.forge("B master", body("attend", up_to=0), 7),
            None: b.forge("B master", body("attend", up_to=0), 7, body=b"\xc1"),
            "danger": b.forges("danger", line="siding"),
        }[what]
        assert (a.takes(message), a.means(), a.neighbour.calling_n) == (reason, CLOSED, a.state.n)
    a, b = ends()
    b.does("rejection", "station", seq=1, reason="no-such-line", line="siding")
    assert a.means() == CLOSED


@pytest.mark.parametrize(("until", "kind"), [("ask", "grant"), ("departed", "arrived"), ("ask", "refuse")])
def test_only_a_current_station_master_gives_or_frees_the_line(until, kind):
    a, b = ends(until)
    before = a.line.state
    by_station, by_revoked = a.twin(), a.twin()
    by_revoked.takes_in(revocation("B", "master"))
    assert by_station.takes(b.forges(kind, "station")) == "needs-station-master"
    assert by_revoked.takes(b.forges(kind)) == "signer-revoked"
    assert by_station.line.state == by_revoked.line.state == before
    assert a.takes(b.forges(kind)) == "acted"


def test_a_revoked_key_can_still_raise_danger_and_reject():
    a, b = ends()
    a.takes_in(revocation("B", "station"))
    assert b.does("danger", "station") == "acted"
    assert b.does("rejection", "station", seq=1, reason="bad-schema") == "acted"
    assert a.line.in_danger


@pytest.mark.parametrize(
    ("proof", "reason"),
    [
        (sheet("B").proof(2).model_copy(update={"number": 33}), "pn-not-genuine"),
        (sheet("A").proof(2), "pn-not-genuine"),
        (spare_sheet("B").proof(1), "pn-not-genuine"),
        (sheet("B").proof(1), "pn-reused"),
        (sheet("B").proof(2), "pn-reused"),
        (sheet("B").proof(3), "pn-same-as-last"),
    ],
)
def test_a_grant_needs_a_genuine_and_fresh_number(proof, reason):
    a, b = ends("arrived")
    work(a, b)
    work(a, b, "ask")
    assert a.twin().takes(b.forges("grant", pn=b.pn(4))) == "acted"
    assert (a.takes(b.forges("grant", pn=proof)), a.line.state) == (reason, "asked")


def test_a_later_sheet_is_fresh_unless_it_is_cancelled():
    a, b = ends("arrived")
    work(a, b, "ask")
    a.takes_in(spare_sheet("B").subject)
    cancelled = a.twin()
    cancelled.takes_in(revocation("B", sheet=2), serial=21)
    grant = b.forges("grant", pn=spare_sheet("B").proof(1))
    assert (a.takes(grant), cancelled.takes(grant)) == ("acted", "pn-sheet-cancelled")
    assert a.takes(b.forges("replace-pn", pn=b.pn(4))) == "pn-reused"


def test_a_late_grant_is_only_recorded_whatever_its_number_and_a_late_withdrawal_sounds_the_alarm():
    a, b = ends("ask")
    false = b.pn().model_copy(update={"number": 33})
    closed = a.twin()
    closed.notes("paper", event="cancelled")
    for end, period in ((a, (0, 0)), (closed, (1, 1))):
        for kind, more in (("grant", {"pn": false}), ("refuse", {}), ("withdraw", {})):
            late = b.forges(kind, period=period, train="999", **more)
            late = b.forge("B master", late.body, end.neighbour.received + 1)
            assert (end.takes(late), end.line.state) == ("recorded", "asked")
            assert end.alarms == ["late-withdrawal"] * (kind == "withdraw")
    assert a.means() == OPEN


def test_a_train_is_settled_by_link_after_its_period_has_ended():
    a, b = ends("departed")
    a.notes("paper", event="cancelled")
    assert (b.does("arrived", early=True), a.line.state, a.alarms) == ("acted", "clear", ["early-arrival"])


def test_a_repeat_changes_nothing_and_the_daemon_s_words_ring_no_bell():
    a, b = ends("grant")
    assert (b.does("danger"), a.takes(b.forges("danger", number=1))) == ("acted", "recorded")
    a, b = ends("grant")
    for kind, more in (("ticket", {}), ("deliver", {}), ("credential", {"wire": ISSUED["A sheet"]})):
        assert (a.does(kind, **more), b.neighbour.calling_n) == ("acted", None)
    assert (b.takes(a.forges("matched")), b.neighbour.calling_n) == ("acted", None)


@pytest.mark.parametrize(
    ("until", "kind", "alarms"),
    [
        ("grant", "withdraw", ["withdrawn"]),
        ("grant", "replace-pn", []),
        ("ticket", "replace-pn", ["pn-replaced"]),
        ("departed", "withdraw", ["left-before-withdrawal"]),
        ("departed", "arrived", []),
    ],
)
def test_what_takes_back_an_authority_sounds_its_alarm(until, kind, alarms):
    a, b = ends(until)
    a.takes(b.forges(kind))
    assert a.alarms == alarms


def test_both_ends_hear_of_a_withdrawal_that_was_overtaken():
    a, b = ends("deliver")
    cancelled = a.twin()
    cancelled.says("cancel")
    withdrawal = b.says("withdraw")
    a.does("departed")
    cancelled.takes(withdrawal)
    assert (b.alarms, cancelled.alarms) == (["left-before-withdrawal"], ["withdrawn"])


def test_news_counts_only_for_the_train_in_hand():
    a, b = ends("departed")
    for wrong in ({"period": (0, 0)}, {"enquiry": 2}, {"line": "loop"}):
        assert (a.takes(b.forges("incomplete", **wrong)), a.alarms) == ("recorded", [])
    assert (a.takes(b.forges("overdue")), a.book.working.incomplete) == ("acted", False)
    assert (a.takes(b.forges("incomplete")), a.book.working.incomplete) == ("acted", True)
    assert (a.alarms, a.line.state) == (["far-overdue", "far-incomplete"], "sent")


def test_after_a_fork_only_an_emergency_is_acted_on():
    for until, kind, outcome in (
        ("ask", "grant", "recorded"),
        ("ask", "refuse", "recorded"),
        ("departed", "arrived", "recorded"),
        ("grant", "withdraw", "acted"),
        ("grant", "danger", "acted"),
    ):
        a, b = ends(until)
        fork, before = b.forges("remark", ahead=-1), a.line.state
        assert (a.takes_out_of_turn(fork, forked=True), a.means()) == (True, CLOSED)
        assert a.neighbour.calling_n == a.state.n
        assert not a.takes_out_of_turn(fork, forked=True)
        assert a.takes(b.forges(kind)) == outcome
        assert a.line.state == ("stopped" if kind == "withdraw" else before)


def test_a_forked_danger_counts_whatever_its_number_but_only_once():
    a, b = ends()
    first = b.forges("danger", ahead=-1)
    b.does("danger")
    b.does("danger-over")
    assert not a.takes_out_of_turn(b.forges("danger", number=1, ahead=1))
    a.takes_out_of_turn(b.forges("remark", ahead=-1), forked=True)
    assert [a.takes_out_of_turn(first, forked=True) for _ in "12"] == [True, False]
    assert a.line.in_danger


def test_out_of_turn_nothing_counts_but_danger_and_a_station_master_s_withdrawal():
    a, b = ends("ask")
    assert not any(a.takes_out_of_turn(b.forges(kind, ahead=1)) for kind in ("grant", "refuse", "remark"))
    assert not a.takes_out_of_turn(b.forge("B master", body("attend", up_to=0), 9, body=b"\xc1"))
    a, b = ends("grant")
    revoked = a.twin()
    revoked.takes_in(revocation("B", "master"))
    assert not revoked.takes_out_of_turn(b.forges("withdraw", ahead=1))
    assert revoked.takes_out_of_turn(b.forges("danger", ahead=1))
    assert not a.takes_out_of_turn(b.forges("withdraw", "station", ahead=1))
    assert not a.takes_out_of_turn(b.forges("danger", line="siding", ahead=1))
    assert a.takes_out_of_turn(b.forges("withdraw", ahead=1))
    assert (a.refusal("says", "ticket"), a.alarms, a.means()) == ("withdrawn", ["withdrawn"], OPEN)
    assert a.neighbour.calling_n == a.state.n


def test_an_early_withdrawal_is_news_once_and_a_flood_of_them_is_bounded():
    a, b = ends()
    early = [b.forges("withdraw", ahead=ahead) for ahead in range(1, 35)]
    assert [a.takes_out_of_turn(message) for message in (early[0], early[0])] == [True, False]
    assert [a.takes_out_of_turn(message) for message in early[1:]] == [True] * 31 + [False] * 2
    assert a.takes_out_of_turn(b.forges("danger", ahead=40))
    assert a.neighbour.heard_early == (*range(9, 40), 47)
    for _ in range(3):
        b.does("remark")
    assert a.neighbour.heard_early[0] == 10
    a, b = ends()
    a.takes_out_of_turn(b.forges("remark", ahead=-1), forked=True)
    assert not a.takes_out_of_turn(b.forges("withdraw", ahead=-2), forked=True)


def test_a_spoken_step_is_entered_with_all_that_gives_it_again_and_counts_once():
    a, b = ends()
    declare(a, b, "telephone")
    ask = a.says("ask", train_class="express").body.step()
    assert b.refusal("hears_spoken", ask, enquiry=2) == "code-not-due"
    assert b.refusal("hears_spoken", replace(ask, enquiry=2)) == "code-not-due"
    b.hears_spoken(ask)
    entered = b.draft.made[-1].entry.body
    assert (entered.step, entered.period, entered.direction, entered.enquiry) == ("ask", (2, 2), "down", 1)
    assert (b.line.state, b.line.movement.train_class) == ("called", "express")
    a.hears_spoken(b.says("grant").body.step())
    assert (a.line.state, a.line.movement.pn) == ("holding", 25)
    a.hears_spoken(Danger(1))
    assert (a.line.means, a.refusal("hears_spoken", Danger(1))) == ("telephone", "code-not-due")
    a.hears_spoken(Danger(2, without_authority=True))
    assert a.line.means is None


def test_a_step_spoken_in_a_link_period_ends_it_so_that_its_copy_by_link_does_no_harm():
    a, b = ends("departed")
    arrived = b.says("arrived")
    a.hears_spoken(arrived.body.step())
    assert (a.line.state, a.line.means, a.takes(arrived)) == ("clear", None, "recorded")


def test_the_cancellation_of_an_enquiry_that_was_refused_meanwhile_is_only_recorded():
    a, b = ends("ask")
    cancel = a.says("cancel")
    b.says("refuse")
    assert (b.takes(cancel), b.means()) == ("recorded", OPEN)


def test_a_spoken_step_is_entered_under_the_name_of_its_act():
    declarations = [Declaration(1, means) for means in ("link", "telephone", "instruments")]
    names = [transitions.name_of(step) for step in (*declarations, Match(1, 1), Danger(1), DangerOver(1))]
    assert names == ["suspend", "telephone", "restore", "matched", "danger", "danger-over"]
