"""One entry of a station's register. An entry with a recipient is also a message."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from pydantic import TypeAdapter, model_validator

from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.wire.bodies import BODY, Body
from lineclear_protocol.wire.fields import Bytes16, Bytes32, Code, Millis, Model, Ordinal
from lineclear_protocol.wire.frame import MAX_MESSAGE_BYTES, Frame, FrameType, Signer, digest
from lineclear_protocol.wire.frame import verify as verify_frame
from lineclear_protocol.wire.packing import pack, unpack
from lineclear_protocol.wire.records import Received

NO_HASH = bytes(32)  # what the first entry follows


class Address(Model):
    """The sender and the recipient together name the section."""

    station: Code
    series: Ordinal
    seq: Ordinal


class Envelope(Model):
    railway: Bytes16
    station: Code
    series: Ordinal  # 1, and one more each time that the Inspector re-admits the station
    n: Ordinal
    prev: Bytes32
    time_ms: Millis
    to: Address | None = None
    body: bytes  # packed apart, so that a body that cannot be read still uses up its sequence number

    @model_validator(mode="after")
    def _not_to_itself(self) -> Self:
        if self.to and self.to.station == self.station:
            raise ValueError("addressed to its own sender")
        return self


_ENVELOPE = TypeAdapter(Envelope)


@dataclass(frozen=True, slots=True)
class Entry:
    """Made only by signing or by verifying. `body` is None if the signed body breaks the schema."""

    envelope: Envelope
    body: Body | None
    signer: bytes
    wire: bytes
    hash: bytes


def sign_entry(signer: Signer, envelope: Envelope, body: Body) -> Entry:
    wire = signer.seal(FrameType.ENTRY, pack(envelope))
    if envelope.to and len(wire) > MAX_MESSAGE_BYTES:
        raise ValueError("too long for a message")
    return Entry(envelope, body, signer.public, wire, digest(wire))


def read_entry(frame: Frame) -> Entry:
    if frame.type != FrameType.ENTRY:
        raise NotAuthentic("not-an-entry")
    try:
        envelope = unpack(frame.payload, _ENVELOPE)
    except ValueError:
        raise NotAuthentic("bad-envelope") from None
    try:
        body = unpack(envelope.body, BODY)
    except ValueError:
        body = None
    return Entry(envelope, body, frame.signer, frame.wire, digest(frame.wire))


def message_in(entry: Entry, verify: Callable[[bytes], Frame] = verify_frame) -> Entry | None:
    """The neighbour's message that a `heard` entry holds, verified."""
    return read_entry(verify(entry.body.wire)) if isinstance(entry.body, Received) else None
