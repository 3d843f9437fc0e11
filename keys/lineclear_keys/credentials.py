"""Credentials: statements signed with the Inspector's key, each in one frame."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, TypeAdapter, model_validator

from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.line.state import Worked
from lineclear_protocol.terms import Direction
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.fields import Bytes32, Code, LineName, Millis, Model, Name, Ordinal
from lineclear_protocol.wire.frame import FrameType, Signer
from lineclear_protocol.wire.packing import pack, unpack

MAX_SHEET_SIZE = 4096


class Railway(Model):
    kind: Literal["railway"] = "railway"
    name: Name
    timezone: Name
    practice: bool


class Station(Model):
    kind: Literal["station"] = "station"
    code: Code
    name: Name
    key: Bytes32
    post_key: Bytes32  # X25519. Only this station's Station Masters can unlock the private key
    series: Ordinal = 1


class LineId(Model):
    ends: tuple[Code, Code]
    line: LineName


class Track(Model):
    name: LineName
    worked: Worked
    replaces: Annotated[tuple[LineId, ...], Field(max_length=32)] | None = None  # older lines on its ground


class Section(Model):
    """Down trains run from the first of `ends` to the second."""

    kind: Literal["section"] = "section"
    ends: tuple[Code, Code]
    lines: Annotated[tuple[Track, ...], Field(min_length=1, max_length=8)]
    running_s: Ordinal | None = None
    metres: Ordinal | None = None
    gates: Annotated[tuple[Name, ...], Field(max_length=32)] = ()

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        if self.ends[0] == self.ends[1]:
            raise ValueError("a section joins two different stations")
        if len({line.name for line in self.lines}) != len(self.lines):
            raise ValueError("two lines have the same name")
        return self

    def outward(self, station: str) -> Direction:
        return "down" if station == self.ends[0] else "up"

    def far_end(self, station: str) -> str:
        return self.ends[1] if station == self.ends[0] else self.ends[0]


class Closure(Model):
    """The Inspector's order to close these lines for good. Each end does so once nothing is outstanding."""

    kind: Literal["closure"] = "closure"
    ends: tuple[Code, Code]
    lines: Annotated[tuple[LineName, ...], Field(min_length=1, max_length=8)]


class Master(Model):
    kind: Literal["master"] = "master"
    station: Code
    name: Name
    key: Bytes32
    box_key: Bytes32  # X25519
    post_secret: bytes  # sealed to `box_key`


class Sheet(Model):
    """A post's sheets are used in the order of their numbers."""

    kind: Literal["sheet"] = "sheet"
    station: Code
    number: Ordinal
    size: Annotated[int, Field(ge=1, le=MAX_SHEET_SIZE)]
    root: Bytes32


class Revocation(Model):
    kind: Literal["revocation"] = "revocation"
    station: Code
    key: Bytes32 | None = None
    sheet: Ordinal | None = None
    reason: Name


class Hold(Model):
    """Nothing at the station may be destroyed until the hold for this inquiry is released."""

    kind: Literal["hold"] = "hold"
    station: Code
    inquiry: Name
    released: bool = False


Subject = Railway | Station | Section | Closure | Master | Sheet | Revocation | Hold


class _Payload(Model):
    serial: Ordinal
    issued_ms: Millis
    subject: Annotated[Subject, Field(discriminator="kind")]


_PAYLOAD = TypeAdapter(_Payload)


@dataclass(frozen=True, slots=True)
class Credential:
    """If two credentials describe one subject, the one with the higher serial applies."""

    serial: int
    issued_ms: int
    subject: Subject
    wire: bytes


def lowest_version(subject: Subject) -> int:
    """Version 1 cannot close a line, so it must not learn of a line that replaces one."""
    replaces = isinstance(subject, Section) and any(line.replaces is not None for line in subject.lines)
    return 2 if replaces or isinstance(subject, Closure) else 1


def issue(inspector: Signer, serial: int, now_ms: int, subject: Subject) -> Credential:
    payload = pack(_Payload(serial=serial, issued_ms=now_ms, subject=subject))
    wire = inspector.seal(FrameType.CREDENTIAL, payload, lowest_version(subject))
    return Credential(serial, now_ms, subject, wire)


def verify_credential(wire: bytes, inspector: bytes) -> Credential:
    """Raises NotAuthentic."""
    signed = frame.verify(wire, limit_bytes=frame.MAX_MESSAGE_BYTES // 2, knows=inspector.__eq__)
    if signed.type != FrameType.CREDENTIAL:
        raise NotAuthentic("not-a-credential")
    try:
        payload = unpack(signed.payload, _PAYLOAD)
    except ValueError:
        raise NotAuthentic("bad-credential") from None
    tracks = payload.subject.lines if isinstance(payload.subject, Section) else ()
    has_new_key = any("replaces" in track.model_fields_set for track in tracks)  # even with nil
    if signed.version < max(lowest_version(payload.subject), 2 if has_new_key else 1):
        raise NotAuthentic("bad-credential")
    return Credential(payload.serial, payload.issued_ms, payload.subject, wire)


def subject_of(wire: bytes) -> Subject | None:
    """What a credential claims, whoever signed it. For display, never for trust."""
    try:
        return unpack(frame.verify(wire).payload, _PAYLOAD).subject
    except (NotAuthentic, ValueError):
        return None
