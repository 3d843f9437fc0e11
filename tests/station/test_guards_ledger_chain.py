"""Each guard on the chain, the signers and duty, tried by itself with entries that no desk would write."""

from dataclasses import replace

import pytest

from lineclear_keys import credentials
from lineclear_node.rules import applying, duty, trust
from lineclear_node.rules.checkpoint import MONTH_MS
from lineclear_protocol.wire.entry import NO_HASH, Address
from proof.ledger_rig import End, declare, ends, fresh_ends, night_master, revocation, work
from spec.railway import ISSUED, body, issue, public, signer, station

REMARK = body("remark", text="Hello")
OCCUPIED = {"trains": ("101",), "reason": "Long delay"}


def replayed(end):
    ledger = applying.blank(end.code, 1, public("inspector"))
    for made in end.draft.made:
        applying.apply(ledger, made.entry)
    return ledger.state


def test_a_register_replays_to_the_state_that_wrote_it():
    a, b = fresh_ends("grant")
    assert a.takes_out_of_turn(b.forges("withdraw", ahead=1))
    assert replayed(a) == a.state
    assert a.takes_out_of_turn(b.forges("remark", ahead=-1), forked=True)
    assert a.takes(b.forges("remark", "station")) == "needs-station-master"
    for end in (a, b):
        assert replayed(end) == end.state
        assert [made.entry.envelope.n for made in end.draft.made] == list(range(1, end.state.n + 1))
        assert (end.state.time_ms, end.state.barred) == (end.draft.now_ms, False)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"railway": bytes(16)}, "wrong-register"),
        ({"station": "C"}, "wrong-register"),
        ({"series": 2}, "wrong-register"),
        ({"n": 99}, "chain-broken"),
        ({"prev": NO_HASH}, "chain-broken"),
        ({"body": b"\xc1"}, "bad-schema"),
        ({"to": None}, "bad-address"),
        ({"to": Address(station="B", series=1, seq=99)}, "out-of-sequence"),
        ({"to": Address(station="B", series=2, seq=7)}, "out-of-sequence"),
        ({"to": Address(station="C", series=1, seq=1)}, "no-section"),
    ],
)
def test_an_entry_must_be_the_next_of_this_chain(changes, reason):
    a, _ = ends()
    assert a.refusal("applies", a.forge("A master", REMARK, 7, **changes)) == reason
    a.applies(entry := a.forge("A master", REMARK, 7))
    assert (a.neighbour.sent, a.neighbour.sent_hash, a.state.hash) == (7, entry.hash, entry.hash)


def test_a_record_has_no_recipient():
    a, b = ends()
    for record in (body("attend", up_to=0), body("heard", outcome="recorded", wire=b.says("remark").wire)):
        assert a.refusal("applies", a.forge("A master", record, 7)) == "bad-address"


def test_every_entry_is_signed_by_a_key_of_this_station():
    a, b = ends()
    heard = body("heard", outcome="recorded", wire=b.says("remark").wire)
    for what in (heard, body("credential", wire=ISSUED["railway"]), body("attend", up_to=0)):
        for key in ("B master", "nobody"):
            assert a.refusal("applies", a.forge(key, what)) == "wrong-signer"


def test_a_heard_entry_must_give_the_true_outcome():
    a, b = ends("ask")
    for message, outcome in ((b.forges("grant", "station"), "acted"), (b.forges("grant"), "recorded")):
        assert a.refusal("notes", "heard", "station", outcome=outcome, wire=message.wire) == "wrong-outcome"


def test_the_station_key_gives_no_authority_and_keeps_no_books():
    a, b = ends("ask")
    assert b.refusal("says", "grant", "station") == "not-on-duty"
    assert a.refusal("notes", "sign-on", "station") == "needs-station-master"
    a.notes("printed", "station", far="B", train="101", serial="1")
    assert a.refusal("notes", "printed", "station", far="C", train="101", serial="1") == "no-section"


def test_a_revoked_key_can_only_stop_things():
    a, b = ends("ask")
    b.takes_in(revocation("B", "master"))
    b.takes_in(revocation("B", "station"), serial=21)
    assert b.refusal("says", "grant") == b.refusal("notes", "sign-on") == "revoked"
    b.says("danger")
    b.says("rejection", "station", seq=1, reason="bad-schema")
    b.notes("barred", "station", evidence=b"")
    assert b.state.barred
    assert not a.state.barred


def test_only_the_one_on_duty_acts():
    _, b = ends("ask")
    b.takes_in(night_master("B"))
    for method, kind in (("says", "grant"), ("says", "danger"), ("notes", "echo"), ("notes", "sign-off")):
        assert b.refusal(method, kind, "night") == "not-on-duty"
    b.notes("sign-off")
    assert b.refusal("says", "grant") == "no-duty"
    b.says("danger", "station")


def test_nobody_displaces_the_one_on_duty_without_a_reason():
    a, _ = ends("grant")
    a.takes_in(night_master("A"))
    assert a.refusal("notes", "sign-on", "night", reason="Ill") == "already-on-duty"
    assert a.refusal("notes", "take-over", "night") == "already-on-duty"
    before = a.state.duty
    a.state.duty = replace(before, key=b"an earlier key")
    a.notes("sign-on")
    assert a.state.duty == before
    a.notes("take-over", "night", reason="Ill")
    assert (a.state.duty.name, a.state.duty.since_ms) == ("Night Master", a.state.time_ms)


@pytest.mark.parametrize(
    ("signers", "may_go"),
    [
        ((), False),
        (("master",), False),
        (("night",), False),
        (("master", "night"), True),
        (("night", "night", "master"), True),
        (("master", "night", "night"), False),
    ],
)
def test_a_hand_over_with_a_train_outstanding_needs_both_signatures_just_before_it(signers, may_go):
    a, _ = ends("ask")
    a.takes_in(night_master("A"))
    for by in signers:
        a.notes("still-occupied", by, **OCCUPIED)
    assert a.refusal("notes", "sign-off", other="Night Master") == "train-outstanding"
    assert a.refusal("notes", "hand-over", other="Day Master") == "same-master"
    later = a.twin()
    if may_go:
        a.notes("hand-over", other="Night Master")
        assert a.state.duty is None
        later.notes("attend", up_to=0)
    assert later.refusal("notes", "hand-over", other="Night Master") == "train-outstanding"


def test_his_own_trains_keep_him_on_duty_and_so_does_one_on_paper():
    a, b = ends("ask")
    assert (duty.outstanding(a.ledger), duty.outstanding(b.ledger)) == (["101"], [])
    a.notes("paper", event="departed", train="101")
    a.notes("paper", event="departed", line="loop")
    assert duty.outstanding(a.ledger) == ["101", "707"]
    b.notes("sign-off", other="Day Master")


def test_a_checkpoint_is_held_to_its_rules():
    a, _ = ends()
    marks = {"through": 1, "hash": NO_HASH, "base": NO_HASH, "latest_ms": a.draft.now_ms}
    assert a.refusal("notes", "checkpoint", **marks) == "too-soon"
    a.draft.now_ms += MONTH_MS
    a.notes("checkpoint", **marks)


def test_an_act_answers_the_call_and_marks_its_section_and_the_daemon_s_words_do_not():
    a, b = ends("ask")
    called = (b.state.n, b.neighbour.acted_n)
    b.says("danger", "station")
    b.notes("wrong-code")
    assert (b.neighbour.calling_n, b.neighbour.acted_n) == called
    b.notes("echo")
    assert b.neighbour.acted_n == b.state.n > b.state.acted_n
    b.says("danger")
    assert (b.neighbour.calling_n, b.neighbour.acted_n) == (None, b.state.n)
    a.notes("attend", up_to=0)
    assert a.state.acted_n == a.state.n > a.neighbour.acted_n


@pytest.mark.parametrize(
    ("key", "changes", "reason"),
    [
        ("B master", {"railway": bytes(16)}, "wrong-railway"),
        ("B master", {"to": Address(station="C", series=1, seq=7)}, "wrong-recipient"),
        ("B master", {"to": Address(station="A", series=2, seq=7)}, "wrong-series"),
        ("B master", {"to": Address(station="A", series=1, seq=8)}, "out-of-sequence"),
        ("B master", {"to": Address(station="A", series=1, seq=6)}, "out-of-sequence"),
        ("B master", {"series": 2}, "wrong-series"),
        ("B master", {"station": "C"}, "not-a-neighbour"),
        ("B master", {"to": None}, "not-a-message"),
        ("A master", {}, "wrong-signer"),
        ("nobody", {}, "wrong-signer"),
    ],
)
def test_a_message_must_be_a_neighbour_s_and_for_this_register(key, changes, reason):
    a, b = ends()
    for what in (REMARK, body("credential", wire=ISSUED["B sheet"])):
        assert a.refusal("takes", b.forge(key, what, 7, **changes)) == reason
    assert a.takes(b.forge("B master", REMARK, 7)) == "recorded"


def test_a_new_series_of_this_station_bars_its_old_register():
    a, _ = ends()
    directory = a.ledger.directory
    a.notes("credential", "station", wire=ISSUED["railway"])
    assert a.ledger.directory is directory
    a.takes_in(station("A", series=2))
    assert a.state.barred


def test_a_station_is_not_barred_before_its_own_credential_has_come():
    ledger = applying.blank("A", 1, public("inspector"))
    trust.take_in(ledger, credentials.verify_credential(ISSUED["railway"], public("inspector")))
    assert not ledger.state.barred


def test_a_readmitted_neighbour_begins_a_new_channel_and_finds_the_line_closed_and_still_occupied():
    a, b = ends("deliver")
    a.takes_out_of_turn(b.forges("danger", ahead=1))
    a.takes_out_of_turn(b.forges("remark", ahead=-1), forked=True)
    a.book.line = replace(a.line, means="link")
    a.takes_in(station("B", "second station", series=2))
    fresh = End("A").neighbour
    counts = ("sent", "received", "sent_hash", "received_hash", "heard_early", "forked", "credentials_shared")
    for name in (*counts, "pn_by_link"):
        assert getattr(a.neighbour, name) == getattr(fresh, name), name
    assert (a.neighbour.series, a.neighbour.pn_place) == (2, (1, 1))
    assert (a.line.means, a.line.state, a.line.in_danger) == (None, "ticketed", True)


def test_no_code_said_to_a_lost_register_is_offered_to_its_successor():
    a, b = ends()
    declare(a, b, "telephone")
    assert a.book.said
    a.takes_in(station("B", "second station", series=2))
    assert a.book.said == ()


def test_another_credential_disturbs_no_line_and_an_older_one_undoes_nothing():
    a, b = ends("grant")
    a.takes_in(station("B", "second station"))
    assert b.does("remark") == "recorded"
    work(a, b, "departed", after="grant")
    a.takes_in(station("B", series=2), serial=21)
    a.takes_in(station("B"), serial=22)
    assert a.neighbour.series == 2


def test_only_a_credential_that_was_taken_in_is_passed_on():
    a, b = ends()
    wire = issue(20, night_master("A"))
    assert a.refusal("says", "credential", "station", wire=wire) == "unknown-credential"
    a.takes_in(night_master("A"))
    assert a.does("credential", "station", wire=wire) == "acted"
    assert a.neighbour.credentials_shared == len(a.ledger.directory.credentials)
    assert b.ledger.directory.holder(signer("A night").public).master == "Night Master"
    false = issue(21, night_master("A"), by="A station")
    assert b.takes(a.forges("credential", "station", wire=false)) == "bad-credential"
