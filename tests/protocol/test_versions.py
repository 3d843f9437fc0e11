"""Which version an entry is signed in, and what a frame of each version may say."""

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from lineclear_node.rules.freshness import Freshness
from lineclear_protocol import versions
from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.wire import entry, frame, messages
from lineclear_protocol.wire.frame import FrameType
from lineclear_protocol.wire.heartbeat import Heartbeat, Mark, read_heartbeat, sign_heartbeat
from lineclear_protocol.wire.packing import pack

SIGNER = frame.Signer(Ed25519PrivateKey.from_private_bytes(bytes(32)))
OLD = messages.Matched(kind="matched", line="single", mine=1, yours=1)
NEW = [
    OLD.model_copy(update={"shown": "withdrawn"}),
    messages.Vacated(kind="vacated", line="single"),
    messages.Credential(kind="credential", wire=SIGNER.seal(FrameType.CREDENTIAL, b"", 2)),
]
MARK = Mark(n=0, hash=entry.NO_HASH)
OWN = {"railway": bytes(16), "station": "KLK", "series": 1, "time_ms": 1}
HEARTBEAT = Heartbeat(
    **OWN, to="TSL", to_series=1, head=MARK, held=MARK, got=MARK, sent=0, challenge=bytes(16), confirmed=True
)


def envelope(body, **more):
    return entry.Envelope(**OWN, n=1, prev=entry.NO_HASH, body=pack(body), **more)


def read(body, version, **more):
    return entry.read_entry(frame.verify(SIGNER.seal(FrameType.ENTRY, pack(envelope(body, **more)), version)))


@pytest.mark.parametrize("version", versions.VERSIONS)
def test_an_old_body_is_signed_and_read_in_the_version_that_is_asked_for(version):
    signed = entry.sign_entry(SIGNER, envelope(OLD), OLD, version)
    assert signed.version == version
    assert entry.read_entry(frame.verify(signed.wire)) == signed


@pytest.mark.parametrize("body", NEW)
def test_a_new_field_kind_or_inner_frame_is_never_signed_in_version_1(body):
    assert entry.sign_entry(SIGNER, envelope(body), body, 1).version == 2


@pytest.mark.parametrize("body", NEW)
def test_a_new_field_kind_or_inner_frame_is_no_body_in_version_1(body):
    assert (read(body, 1).body, read(body, 2).body) == (None, body)


def test_affirmations_are_of_version_2():
    assert read(OLD, 2, affirmed=("register",)).envelope.affirmed == ("register",)
    with pytest.raises(NotAuthentic, match="bad-envelope"):
        read(OLD, 1, affirmed=("register",))


@pytest.mark.parametrize("version", [0, versions.NEWEST + 1])
def test_a_frame_of_an_unknown_version_is_not_read(version):
    with pytest.raises(NotAuthentic, match="unknown-version"):
        read(OLD, version)


def test_a_heartbeat_announces_any_version_in_a_version_1_frame():
    signed = frame.verify(sign_heartbeat(SIGNER, HEARTBEAT.model_copy(update={"speaks": 9})))
    assert (signed.version, read_heartbeat(signed).speaks) == (1, 9)
    with pytest.raises(NotAuthentic, match="not-a-pulse"):
        read_heartbeat(frame.verify(SIGNER.seal(FrameType.HEARTBEAT, signed.payload, 2)))


@pytest.mark.parametrize(
    ("announced", "version"), [((), 1), ((1,), 1), ((1, 2), 2), ((2, 1), 2), ((9,), versions.NEWEST)]
)
def test_messages_go_in_the_highest_version_that_both_ends_have_been_heard_to_speak(announced, version):
    known = Freshness(MARK)
    for speaks in announced:
        known.take_echo(HEARTBEAT.model_copy(update={"speaks": speaks}), is_remembered=True)
    assert known.version == version


def test_version_1_can_say_every_emergency():
    for body in (messages.Danger, messages.Refuse):
        assert {versions.lowest_for(kind, body.model_fields) for kind in versions.ALWAYS_VERSION_1} == {1}
