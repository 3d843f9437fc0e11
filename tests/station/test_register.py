"""The register: its chain, its corrections and its times (GR 14.07)."""

import sqlite3

import pytest

from lineclear_node.admin.railway import masters
from lineclear_node.register.store import StorageError
from lineclear_node.rules import applying, checkpoint, trains
from lineclear_node.rules.checkpoint import MONTH_MS
from lineclear_protocol.errors import InputError
from lineclear_protocol.wire.entry import NO_HASH, Address
from rigs.ledgers import ends, fresh_ends, not_authentic
from rigs.wired import DAY, refused
from spec.railway import body, public

REMARK = body("remark", text="Hello")


def replayed(end):
    ledger = applying.blank(end.code, 1, public("inspector"))
    for made in end.draft.made:
        applying.apply(ledger, made.entry)
    return ledger.state


def test_a_correction_strikes_through_an_entry_and_never_changes_who_holds_the_line(wired):
    wired.work(until="departed")
    wrong = wired["A"].rows("departed")[0]
    wired["A"].act("correct", entry=wrong.n, text="It has not left")
    struck = wired["A"].rows("departed")[0]
    assert (struck.words, struck.struck_by) == (wrong.words, [wrong.n + 1])
    assert wired["A"].line("B").state == "sent"
    with refused("no-entry"):
        wired["A"].act("correct", entry=wrong.n + 2, text="Itself")


def test_no_erasure_is_made_in_the_register(wired):
    database = sqlite3.connect(wired["A"].folder.register_file)
    with pytest.raises(sqlite3.IntegrityError, match="no erasure"):
        database.execute("UPDATE entry SET wire = x'00'")
    database.close()


def test_a_late_entry_keeps_both_times_and_part_of_a_minute_counts_as_one(wired):
    wired.work(until="deliver")
    wired.run(10 * 60)
    with refused("in-advance"):
        wired["A"].act("departed", "B", "101", at="0830")
    wired["A"].act("departed", "B", "101", at="8:04")
    row = wired["A"].rows("departed")[0]
    assert (row.at[11:19], row.time[11:19], row.clock) == ("08:04:00", "08:10:01", "0811")


def test_nothing_is_sent_or_shown_that_is_not_on_disk(wired):
    wired.work(until="ask")
    post, sent = wired["B"], []
    post.register._db.execute("PRAGMA query_only = ON")
    wired.send = lambda *message: sent.append(message)
    with pytest.raises(StorageError):
        post.act("grant", "A", "101")
    assert (sent, post.line("A").state, post.status().sheets[0].left) == ([], "called", 64)
    assert "storage" in post.alarms()


def test_a_revocation_that_could_not_be_written_is_taken_in_when_the_disk_is_back(wired):
    post = wired["B"]
    wired.sever()
    post.register._db.execute("PRAGMA query_only = ON")
    wired.order(masters.revoke, "B", DAY, "Key lost")
    post.register._db.execute("PRAGMA query_only = OFF")
    post.act("danger", "A")
    wired.run(600)
    assert post.executor.session is None


def test_an_act_names_a_section_and_a_line_of_this_station():
    a, _ = ends()
    with refused("no-line"):
        a.act("danger", line="siding")
    with refused("no-section"):
        a.act("pn-skipped", far="C")


def test_a_register_replays_to_the_state_that_wrote_it():
    a, b = fresh_ends("grant")
    assert a.receive_out_of_turn(b.forge("withdraw", ahead=1))
    assert replayed(a) == a.state
    assert a.receive_out_of_turn(b.forge("remark", ahead=-1), forked=True)
    assert a.receive(b.forge("remark", "station")) == "needs-station-master"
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
    with refused(reason) if reason == "no-section" else not_authentic(reason):
        a.apply(a.forge_entry("A master", REMARK, 7, **changes))
    a.apply(entry := a.forge_entry("A master", REMARK, 7))
    assert (a.neighbour.sent, a.neighbour.sent_hash, a.state.hash) == (7, entry.hash, entry.hash)


def test_a_record_has_no_recipient():
    a, b = ends()
    for record in (body("attend", up_to=0), body("heard", outcome="recorded", wire=b.unsent("remark").wire)):
        with not_authentic("bad-address"):
            a.apply(a.forge_entry("A master", record, 7))


def test_a_heard_entry_must_give_the_true_outcome():
    a, b = ends("ask")
    for message, outcome in ((b.forge("grant", "station"), "acted"), (b.forge("grant"), "recorded")):
        with refused("wrong-outcome"):
            a.act("heard", "station", outcome=outcome, wire=message.wire)


def test_a_checkpoint_is_held_to_its_rules():
    a, _ = ends()
    marks = {"through": 1, "hash": NO_HASH, "base": NO_HASH, "latest_ms": a.draft.now_ms}
    with refused("too-soon"):
        a.act("checkpoint", **marks)
    a.draft.now_ms += MONTH_MS
    a.act("checkpoint", **marks)


def test_a_checkpoint_covers_only_earlier_entries_and_a_barred_register_is_kept_whole():
    a, _ = ends()
    marks = {"hash": NO_HASH, "base": NO_HASH, "latest_ms": 0}
    with refused("too-soon"):
        a.act("checkpoint", through=a.state.n + 1, **marks)
    a.act("barred", "station", evidence=b"")
    with refused("barred"):
        checkpoint.check_may_destroy(a.ledger, a.ledger.directory)


def test_a_checkpoint_base_of_a_newer_format_is_told_from_a_damaged_one():
    base = checkpoint.pack_base(ends()[0].ledger)
    with pytest.raises(InputError, match="newer lineclear"):
        checkpoint.open_base(base.replace(b'"format":1', b'"format":2'), public("inspector"))
    for damaged in (b"not a base", base.replace(b'"code"', b'"kode"', 1)):
        with not_authentic("bad-base"):
            checkpoint.open_base(damaged, public("inspector"))


def test_the_minute_now_running_is_not_in_advance_and_the_next_is():
    trains.check_not_in_advance("0801", 59_999, 0)
    with refused("in-advance"):
        trains.check_not_in_advance("0801", 60_000, 0)
