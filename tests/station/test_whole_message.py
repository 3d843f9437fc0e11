"""Nothing that is not a whole, authentic message has any effect (GR 14.20)."""

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from structlog.testing import capture_logs

from lineclear_node.register.store import StorageError
from lineclear_protocol.wire import messages
from lineclear_protocol.wire.entry import Address
from lineclear_protocol.wire.frame import MAX_MESSAGE_BYTES, Signer
from rigs.wired import refused

REMARK = messages.Remark(kind="remark", text="Hello")


@pytest.fixture
def line(wire):
    """A has asked B. B's grant has been signed, and is held back."""
    wired = wire("ABC").open()
    wired.work(until="ask")
    wired.cut.add(("B", "A"))
    wired.grant = wired["B"].act("grant", "A", "101").made[-1].entry.wire
    wired.cut.clear()
    return wired


def dropped(post, *wires):
    """The reasons for which they were dropped. It fails if any had an effect."""
    state, last_n, counted = post.state.copy(), post.register.last_n(), post.station.dropped.copy()
    for wire in wires:
        post.station.receive(wire)
    assert (post.state, post.register.last_n()) == (state, last_n)
    reasons = post.station.dropped - counted
    assert reasons.total() == len(wires)
    return set(reasons)


def test_a_message_cut_at_any_length_has_no_effect_and_the_whole_one_has(line):
    assert dropped(line["A"], *(line.grant[:size] for size in range(len(line.grant)))) == {"cut-short"}
    assert dropped(line["A"], line.grant + b"\0") == {"trailing-bytes"}
    line["A"].station.receive(line.grant)
    assert line["A"].line("B").state == "holding"


def test_a_message_changed_in_any_byte_has_no_effect(line):
    grant = line.grant
    changed = [
        grant[:i] + bytes([grant[i] ^ bit]) + grant[i + 1 :] for i in range(len(grant)) for bit in (1, 128)
    ]
    assert {"bad-signature", "unknown-version", "unknown-signer"} <= dropped(line["A"], *changed)


def test_a_replayed_grant_has_no_effect_on_a_later_enquiry(line):
    line.run(10)
    line.work(after="grant")
    line.work(until="ask")
    assert dropped(line["A"], line.grant) == {"repeat"}
    line["A"].restart()
    assert dropped(line["A"], line.grant) == {"repeat"}


def test_a_reflected_or_misdirected_message_has_no_effect(line):
    assert dropped(line["B"], line.grant) == {"reflected"}
    assert dropped(line["C"], line.grant) == {"wrong-recipient"}


def test_a_message_signed_with_a_wrong_key_has_no_effect(line):
    stranger = Signer(Ed25519PrivateKey.generate())
    assert dropped(line["C"], line["B"].forge("C", REMARK, stranger)) == {"unknown-signer"}
    for signer in (line["A"].executor.session.signer, line["B"].executor.session.signer):
        assert dropped(line["B"], line["C"].forge("B", REMARK, signer)) == {"wrong-signer"}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"railway": bytes(16)}, "wrong-railway"),
        ({"series": 2}, "wrong-series"),
        ({"to": None}, "not-a-message"),
        ({"to": Address(station="B", series=1, seq=99)}, "ahead-of-gap"),
    ],
)
def test_a_message_with_a_wrong_envelope_has_no_effect(line, change, reason):
    assert dropped(line["B"], line["C"].forge("B", REMARK, **change)) == {reason}


def test_the_same_stations_on_another_railway_are_strangers(wire, line):
    assert dropped(wire().open()["A"], line.grant) == {"unknown-signer"}


def test_the_size_is_checked_before_sending_and_before_parsing(line):
    with pytest.raises(ValueError, match="too long"):
        line["C"].forge("B", REMARK, body=bytes(MAX_MESSAGE_BYTES))
    assert dropped(line["A"], line.grant.ljust(MAX_MESSAGE_BYTES + 1)) == {"oversize"}


def test_a_dropped_message_leaves_its_reason_in_the_log(line):
    with capture_logs() as logs:
        line["A"].station.receive(line.grant[:-1])
    assert [(log["event"], log["reason"]) for log in logs] == [("message.dropped", "cut-short")]
    assert line["A"].status().dropped["cut-short"] == 1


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
    for seq, (kind, body) in enumerate(acts.items(), first):
        to = Address(station="A", series=1, seq=seq)
        wired["A"].station.receive(wired["B"].forge("A", body, wired["B"].station.signer(), to=to))
        last = wired["A"].pages.entry(wired["A"].state.n).body
        outcomes[kind] = getattr(last, "reason", None) or last.outcome
    assert outcomes == dict.fromkeys(acts, "needs-station-master") | {"danger": "acted"}


def test_an_authentic_message_that_cannot_be_read_closes_the_line_and_does_not_jam_the_channel(wired):
    post, first = wired["A"], wired["B"].state.neighbours["A"].sent + 1
    post.station.receive(wired["B"].forge("A", REMARK, body=b"\xc1"))
    assert (post.line("B").means, "bad-schema" in post.alarms()["rejected"]) == (None, True)
    post.station.receive(wired["B"].forge("A", REMARK, to=Address(station="A", series=1, seq=first + 1)))
    assert post.rows()[-1].words.endswith("Message: Hello")


def test_one_number_with_two_contents_is_a_fork_and_closes_the_section(wired):
    twin = wired["B"].forge("A", REMARK)
    wired["B"].act("remark", "A", text="Goodbye")
    wired["A"].station.receive(twin)
    assert "fork" in wired["A"].alarms()
    with refused("forked"):
        wired.declare()
    wired["A"].act("danger", "B")


def test_nothing_is_sent_or_shown_that_is_not_on_disk(wired):
    wired.work(until="ask")
    post, sent = wired["B"], []
    post.register._db.execute("PRAGMA query_only = ON")
    wired.send = lambda *message: sent.append(message)
    with pytest.raises(StorageError):
        post.act("grant", "A", "101")
    assert (sent, post.line("A").state, post.status().sheets[0].left) == ([], "called", 64)
    assert "storage" in post.alarms()
