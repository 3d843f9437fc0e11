"""Which key may sign what, and how credentials, revocations and re-admission take effect."""

from dataclasses import replace

import pytest

from lineclear_keys import credentials
from lineclear_node.rules import applying, trust
from lineclear_node.rules.freshness import Freshness
from lineclear_protocol.wire.entry import NO_HASH, Address
from lineclear_protocol.wire.heartbeat import Mark
from rigs.ledgers import End, declare, ends, night_master, not_authentic, revocation, work
from rigs.wired import refused
from spec.railway import ISSUED, body, issue, public, signer, station


def test_every_act_but_danger_is_rejected_under_the_station_key(wire):
    source = wire().open()
    source.work()
    source.work("2", until="ask")
    source["B"].act("counter", "A", "2", for_train="3")
    source["A"].act("refuse", "B", "3", reason="Shunting")
    source.work("4", until="grant")
    source["B"].act("replace-pn", "A", "4")
    source["B"].act("withdraw", "A", "4", reason="Rail broken")
    source["A"].act("cancel", "B", "4", reason="Withdrawn")
    source["B"].act("ack", "A", "4")
    source.work("5", until="departed")
    source["B"].act("incomplete", "A", "5")
    source["A"].act("returned", "B", "5", proof="tail-lamp")
    source["B"].act("ack", "A", "5")
    source["A"].act("danger", "B")
    source["A"].act("danger-over", "B")
    source["A"].act("remark", "B", text="Hello")
    source["A"].act("restore", "B")
    source.declare("telephone")
    source["A"].act("paper", "B", "6", event="departed", towards="B")
    acts = {e.body.kind: e.body for post in source for e in post.pages.entries() if e.envelope.to}
    del acts["matched"], acts["credential"]
    assert len(acts) == 21

    wired = wire().open()
    wired.cut.add(("A", "B"))
    first = wired["B"].state.neighbours["A"].sent + 1
    outcomes = {}
    for seq, (kind, said) in enumerate(acts.items(), first):
        to = Address(station="A", series=1, seq=seq)
        wired["A"].station.receive(wired["B"].forge("A", said, wired["B"].station.signer(), to=to))
        last = wired["A"].pages.entry(wired["A"].state.n).body
        outcomes[kind] = getattr(last, "reason", None) or last.outcome
    assert outcomes == dict.fromkeys(acts, "needs-station-master") | {"danger": "acted"}


def test_every_entry_is_signed_by_a_key_of_this_station():
    a, b = ends()
    heard = body("heard", outcome="recorded", wire=b.unsent("remark").wire)
    for what in (heard, body("credential", wire=ISSUED["railway"]), body("attend", up_to=0)):
        for key in ("B master", "nobody"):
            with not_authentic("wrong-signer"):
                a.apply(a.forge_entry(key, what))


def test_the_station_key_gives_no_authority_and_keeps_no_books():
    a, b = ends("ask")
    with refused("not-on-duty"):
        b.act("grant", "station")
    with refused("needs-station-master"):
        a.act("sign-on", "station")
    a.act("printed", "station", far="B", train="101", serial="1")
    with refused("no-section"):
        a.act("printed", "station", far="C", train="101", serial="1")


def test_a_revoked_key_can_only_stop_things():
    a, b = ends("ask")
    b.take_in(revocation("B", "master"))
    b.take_in(revocation("B", "station"), serial=21)
    with refused("revoked"):
        b.act("grant")
    with refused("revoked"):
        b.act("sign-on")
    b.unsent("danger")
    b.unsent("rejection", "station", seq=1, reason="bad-schema")
    b.act("barred", "station", evidence=b"")
    assert b.state.barred
    assert not a.state.barred


def test_a_new_series_of_this_station_bars_its_old_register():
    a, _ = ends()
    directory = a.ledger.directory
    a.act("credential", "station", wire=ISSUED["railway"])
    assert a.ledger.directory is directory
    a.take_in(station("A", series=2))
    assert a.state.barred


def test_a_station_is_not_barred_before_its_own_credential_has_come():
    ledger = applying.blank("A", 1, public("inspector"))
    trust.take_in(ledger, credentials.verify_credential(ISSUED["railway"], public("inspector")))
    assert not ledger.state.barred


def test_a_readmitted_neighbour_begins_a_new_channel_and_finds_the_line_closed_and_still_occupied():
    a, b = ends("deliver")
    a.receive_out_of_turn(b.forge("danger", ahead=1))
    a.receive_out_of_turn(b.forge("remark", ahead=-1), forked=True)
    a.book.line = replace(a.line, means="link")
    a.take_in(station("B", "second station", series=2))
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
    a.take_in(station("B", "second station", series=2))
    assert a.book.said == ()


def test_another_credential_disturbs_no_line_and_an_older_one_undoes_nothing():
    a, b = ends("grant")
    a.take_in(station("B", "second station"))
    assert b.act("remark") == "recorded"
    work(a, b, "departed", after="grant")
    a.take_in(station("B", series=2), serial=21)
    a.take_in(station("B"), serial=22)
    assert a.neighbour.series == 2


def test_only_a_credential_that_was_taken_in_is_passed_on():
    a, b = ends()
    wire = issue(20, night_master("A"))
    with refused("unknown-credential"):
        a.act("credential", "station", wire=wire)
    a.take_in(night_master("A"))
    assert a.act("credential", "station", wire=wire) == "acted"
    assert a.neighbour.credentials_shared == len(a.ledger.directory.credentials)
    assert b.ledger.directory.holder(signer("A night").public).master == "Night Master"
    false = issue(21, night_master("A"), by="A station")
    assert b.receive(a.forge("credential", "station", wire=false)) == "bad-credential"


@pytest.mark.parametrize(("until", "kind"), [("ask", "grant"), ("departed", "arrived"), ("ask", "refuse")])
def test_only_a_current_station_master_gives_or_frees_the_line(until, kind):
    a, b = ends(until)
    before = a.line.state
    by_station, by_revoked = a.twin(), a.twin()
    by_revoked.take_in(revocation("B", "master"))
    assert by_station.receive(b.forge(kind, "station")) == "needs-station-master"
    assert by_revoked.receive(b.forge(kind)) == "signer-revoked"
    assert by_station.line.state == by_revoked.line.state == before
    assert a.receive(b.forge(kind)) == "acted"


def test_a_revoked_key_can_still_raise_danger_and_reject():
    a, b = ends()
    a.take_in(revocation("B", "station"))
    assert b.act("danger", "station") == "acted"
    assert b.act("rejection", "station", seq=1, reason="bad-schema") == "acted"
    assert a.line.in_danger


def test_a_replaced_signer_is_good_only_for_messages_that_were_on_their_way_and_never_for_a_fork():
    a, _ = ends()
    a.take_in(revocation("B", "station"))
    holder, freshness = a.ledger.directory.holder(public("B station")), Freshness(Mark(n=0, hash=NO_HASH))
    freshness.check_signer(holder, 8, is_fork=False)
    freshness.far_sent = 7
    freshness.check_signer(holder, 7, is_fork=False)
    for seq, is_fork in ((8, False), (7, True)):
        with not_authentic("signer-revoked"):
            freshness.check_signer(holder, seq, is_fork=is_fork)
