"""Nothing that is not a whole, authentic message has any effect (GR 14.20)."""

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from structlog.testing import capture_logs

from lineclear_protocol.wire import messages
from lineclear_protocol.wire.entry import Address
from lineclear_protocol.wire.frame import MAX_MESSAGE_BYTES, Signer
from rigs.ledgers import ends, not_authentic
from spec.railway import ISSUED, body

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
        with not_authentic(reason):
            a.receive(b.forge_entry(key, what, 7, **changes))
    assert a.receive(b.forge_entry("B master", REMARK, 7)) == "recorded"
