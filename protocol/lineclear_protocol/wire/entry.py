"""One entry of a station's register. An entry with a recipient is also a message."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, TypeAdapter, model_validator

from lineclear_protocol import versions
from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.wire.bodies import BODY, Body
from lineclear_protocol.wire.fields import Bytes16, Bytes32, Code, Millis, Model, Name, Ordinal
from lineclear_protocol.wire.frame import MAX_MESSAGE_BYTES, Frame, FrameType, Signer, digest, version_of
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
    affirmed: Annotated[tuple[Name, ...], Field(max_length=16)] | None = None  # by its signer. From version 2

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

    @property
    def version(self) -> int:
        return self.wire[2]


def lowest_version(body: Body) -> int:
    """The lowest version that can say all of it, with any frame that it holds."""
    given = [name for name, value in vars(body).items() if value is not None]
    return max(versions.lowest_for(body.kind, given), version_of(getattr(body, "wire", b"")))


def sign_entry(signer: Signer, envelope: Envelope, body: Body, version: int = 1) -> Entry:
    """In `version`, or in the lowest that can say it if that is higher."""
    wire = signer.seal(FrameType.ENTRY, pack(envelope), max(version, lowest_version(body)))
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
    if frame.version == 1 and "affirmed" in envelope.model_fields_set:
        raise NotAuthentic("bad-envelope")
    try:
        body = unpack(envelope.body, BODY)
    except ValueError:
        body = None
    if body and frame.version < versions.NEWEST and not _is_of_version(body, frame.version):
        body = None
    return Entry(envelope, body, frame.signer, frame.wire, digest(frame.wire))


def _is_of_version(body: Body, version: int) -> bool:
    inner = version_of(getattr(body, "wire", b""))
    return max(versions.lowest_for(body.kind, body.model_fields_set), inner) <= version


def message_in(entry: Entry, verify: Callable[[bytes], Frame] = verify_frame) -> Entry | None:
    """The neighbour's message that a `heard` entry holds, verified."""
    return read_entry(verify(entry.body.wire)) if isinstance(entry.body, Received) else None
