"""A second verifier of signed exports, written from protocol/SPECIFICATION.md and its vectors alone.

It shares no code with the product, so their agreement shows that the specification is enough.
Section and step numbers are the specification's.
"""

# Keyword arguments keep the tables close to the specification's.
# ruff: noqa: C408

import hashlib
import io
import json
import re
import unicodedata
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import msgpack
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_public_key


class Unsound(Exception):
    """Some bytes break a rule."""


class Refused(Exception):
    """The export is not authentic. `step` is the step of *Verifying* that it fails."""

    def __init__(self, step, why):
        super().__init__(f"step {step}: {why}")
        self.step = step


class LaterVersion(Exception):
    """The export needs a later verifier. It is neither authentic nor at fault."""


class Authentic(NamedTuple):
    station: str
    first: int
    last: int


def need(condition, why):
    if not condition:
        raise Unsound(why)


@contextmanager
def step(number):
    try:
        yield
    except Unsound as fault:
        raise Refused(number, fault) from fault


def sha256(data):
    return hashlib.sha256(data).digest()


# Section 1: frames

ENTRY, HEARTBEAT, CREDENTIAL, SEAL = 1, 2, 3, 4
FRAME_LIMIT, SENT_LIMIT, CREDENTIAL_LIMIT = 17_408, 16_384, 8_192
OVERHEAD = 102


def open_frame(wire, frame_type, limit=FRAME_LIMIT):
    """Return the signer and the payload of a frame that verifies."""
    need(wire[:4] == b"LC\x01" + bytes([frame_type]), f"not a frame of type {frame_type}")
    need(len(wire) == OVERHEAD + int.from_bytes(wire[4:6], "big"), "a frame of the wrong length")
    need(len(wire) <= limit, "a frame over its limit")
    signer, signed, signature = wire[6:38], wire[:-64], wire[-64:]
    try:
        Ed25519PublicKey.from_public_bytes(signer).verify(signature, b"lineclear frame\0" + signed)
    except InvalidSignature:
        raise Unsound("a false signature") from None
    return signer, signed[38:]


# Section 2: payloads. A type is a function that returns its value, defaults filled in, or raises Unsound.


def unpack(payload):
    def unique(pairs):
        fields = dict(pairs)
        need(len(fields) == len(pairs), "a repeated key")
        return fields

    # No type below accepts an extension, so those are refused with the other wrong types.
    try:
        return msgpack.unpackb(
            payload, object_pairs_hook=unique, max_array_len=64, max_map_len=64, max_str_len=2048
        )
    except (ValueError, msgpack.UnpackException) as error:
        raise Unsound(f"not one MessagePack value: {error!r}") from None


def scalar(python_type, holds=lambda value: True):
    def read(value):
        need(type(value) is python_type and holds(value), "a value that is not of its type")
        return value

    return read


def integer(low, high):
    return scalar(int, lambda value: low <= value <= high)


def words(choices):
    return scalar(str, lambda value: value in choices.split())


def plain(longest):
    def allowed(char):
        reverses = "\u202a" <= char <= "\u202e" or "\u2066" <= char <= "\u2069"
        return not reverses and unicodedata.category(char) not in ("Cc", "Cs", "Zl", "Zp")

    return scalar(
        str, lambda text: 1 <= len(text) <= longest and text == text.strip() and all(map(allowed, text))
    )


def array(item, fewest, most):
    sized = scalar(list, lambda value: fewest <= len(value) <= most)
    return lambda value: [item(each) for each in sized(value)]


class Default(NamedTuple):
    """A field that may be left out. It may be nil only if that is what leaving it out means."""

    read: object
    value: object

    def __call__(self, value):
        return None if value is None and self.value is None else self.read(value)


def optional(read):
    return Default(read, None)


def table(**fields):
    def read(value):
        need(type(value) is dict, "not a map")
        need(value.keys() <= fields.keys(), "an unknown key")
        for name, field in fields.items():
            need(name in value or isinstance(field, Default), f"no {name}")
        return {name: field(value[name]) if name in value else field.value for name, field in fields.items()}

    return read


def rows(fields_by_kinds):
    return {
        kind: table(kind=words(kind), **fields)
        for kinds, fields in fields_by_kinds.items()
        for kind in kinds.split()
    }


def read_row(tables, value):
    kind = value.get("kind") if type(value) is dict else None
    need(type(kind) is str and kind in tables, "no kind that may stand here")
    return tables[kind](value)


Count = integer(0, 2**53 - 1)
Ordinal = integer(1, 2**53 - 1)
Millis = integer(0, 253_370_764_800_000)
Pn = integer(10, 99)
GivenPn = integer(1, 9_999)
Bool = scalar(bool)
Flag = Default(Bool, False)
Bytes = scalar(bytes)
Bytes16 = scalar(bytes, lambda value: len(value) == 16)
Bytes32 = scalar(bytes, lambda value: len(value) == 32)
Code = scalar(str, re.compile("[A-Z0-9][A-Z0-9-]{0,11}").fullmatch)
LineName = scalar(str, re.compile("[a-z0-9][a-z0-9-]{0,15}").fullmatch)
Name = plain(64)
Text = plain(500)
Direction = words("up down")
Carrier = words("link telephone")
TrainClass = words(
    "relief postal express troop passenger special light-engine mixed parcel "
    "relief-returning fast-goods goods material"
)
PROOFS_BY_PN = "guard-pn cabin-pn pointsman-pn t1410"
ArrivalProof = words("tail-lamp tail-board axle-counter " + PROOFS_BY_PN)
Period = array(Count, 2, 2)
Detained = scalar(str, lambda value: value == "is and shall be")

# The tables of sections 3 to 5, 10 and 12

Track = table(name=LineName, worked=words("up down both"))
SUBJECTS = rows(
    {
        "railway": dict(name=Name, timezone=Name, practice=Bool),
        "station": dict(code=Code, name=Name, key=Bytes32, post_key=Bytes32, series=Default(Ordinal, 1)),
        "section": dict(
            ends=array(Code, 2, 2), lines=array(Track, 1, 8), running_s=optional(Ordinal),
            metres=optional(Ordinal), gates=Default(array(Name, 0, 32), []),
        ),
        "master": dict(station=Code, name=Name, key=Bytes32, box_key=Bytes32, post_secret=Bytes),
        "sheet": dict(station=Code, number=Ordinal, size=integer(1, 4096), root=Bytes32),
        "revocation": dict(station=Code, key=optional(Bytes32), sheet=optional(Ordinal), reason=Name),
        "hold": dict(station=Code, inquiry=Name, released=Flag),
    }
)  # fmt: skip
Credential = table(serial=Ordinal, issued_ms=Millis, subject=lambda value: read_row(SUBJECTS, value))

Address = table(station=Code, series=Ordinal, seq=Ordinal)
Envelope = table(
    railway=Bytes16, station=Code, series=Ordinal, n=Ordinal, prev=Bytes32, time_ms=Millis,
    to=optional(Address), body=Bytes,
)  # fmt: skip

PnProof = table(sheet=Ordinal, position=Ordinal, number=Pn, salt=Bytes16, path=array(Bytes32, 0, 16))
LastTrain = table(
    train=Name, direction=optional(Direction), left_ms=optional(Millis), cleared_ms=optional(Millis)
)
Gate = table(gate=Name, pn=GivenPn)
Signal = table(
    type=words("starter intermediate-starter advanced-starter ibs"), number=Name,
    points=optional(Name), gates=optional(Name),
)  # fmt: skip

NUMBERED = dict(line=LineName, number=Ordinal)
MOVE = dict(line=LineName, period=Period, direction=Direction, enquiry=Count, train=Name)
MESSAGES = rows(
    {
        "suspend telephone": dict(
            NUMBERED, reason=Text, last=Name, train=optional(Name), direction=optional(Direction)
        ),
        "restore": dict(NUMBERED, last=optional(LastTrain)),
        "matched": dict(line=LineName, mine=Ordinal, yours=Ordinal),
        "danger": dict(
            NUMBERED, reason=optional(Text), train=optional(Name), position=optional(Text),
            without_authority=Flag,
        ),
        "danger-over": NUMBERED,
        "ask counter": dict(
            MOVE, daily=Ordinal, day=Ordinal, train_class=TrainClass, description=optional(Name),
            last=LastTrain, instead_of=optional(Ordinal),
        ),
        "grant replace-pn": dict(MOVE, daily=Count, pn=PnProof, gates=Default(array(Gate, 0, 32), [])),
        "refuse withdraw": dict(MOVE, reason=Text),
        "ticket": dict(
            MOVE, serial=Name, pn=Pn, reason=Text, signals=Default(array(Signal, 0, 8), []),
            crossing=optional(Name), confirmed_by=Carrier,
        ),
        "deliver": dict(
            MOVE, serial=Name, pilot=Name, servant=optional(Name), crossing_waived=optional(Text),
            confirmed_by=Carrier,
        ),
        "departed": dict(MOVE, at_ms=Millis),
        "arrived returned": dict(
            MOVE, at_ms=Millis, proof=ArrivalProof, proof_pn=optional(GivenPn), proved_by=optional(Name),
            early=Flag,
        ),
        "cancel": dict(
            MOVE, reason=Text, ticket=words("withheld recovered"), serial=optional(Name), detained=Detained
        ),
        "ack": dict(MOVE, detained=Detained),
        "overdue incomplete": dict(MOVE, detail=optional(Text)),
        "remark": dict(text=Text),
        "on-paper": dict(line=LineName),
        "rejection": dict(seq=Ordinal, reason=Name, line=optional(LineName)),
        "credential": dict(wire=Bytes),
    }
)  # fmt: skip
RECORDS = rows(
    {
        "credential": dict(wire=Bytes),
        "heard": dict(outcome=words("acted recorded rejected early forked"), wire=Bytes),
        "hear": dict(
            far=Code, line=LineName, step=Name, numbers=array(Count, 0, 2), period=optional(Period),
            direction=optional(Direction), enquiry=optional(Count), train=optional(Name),
            train_class=optional(TrainClass), pn=optional(Pn), without_authority=Flag, at_ms=Millis,
        ),
        "echo confirmed wrong-code": dict(far=Code, train=optional(Name)),
        "sign-on sign-off hand-over take-over": dict(
            other=optional(Name), reason=optional(Text), open=Default(array(Text, 0, 24), [])
        ),
        "still-occupied": dict(trains=array(Name, 0, 48), reason=Text),
        "correct": dict(entry=Ordinal, text=Text),
        "pn-skipped": dict(far=Code, pn=PnProof),
        "sheet-lost": dict(sheet=Ordinal, reason=Text),
        "t1410": dict(MOVE, far=Code, reception_line=Name, pn=PnProof),
        "paper": dict(
            far=Code, line=LineName, event=words("given received departed arrived cancelled"), train=Name,
            direction=Direction, at_ms=Millis, pn=optional(PnProof), pn_received=optional(Pn),
        ),
        "attend": dict(up_to=Count),
        "barred": dict(evidence=Bytes),
        "printed": dict(far=Code, train=Name, serial=Name),
        "checkpoint": dict(through=Ordinal, hash=Bytes32, latest_ms=Millis, base=Bytes32),
    }
)  # fmt: skip
ANY_KEY_MAY_SIGN = {"heard", "credential", "danger", "rejection", "barred"}
STATION_KEY_MAY_SIGN = {"matched", "overdue", "printed"}

Mark = table(n=Count, hash=Bytes32)
Heartbeat = table(
    railway=Bytes16, station=Code, series=Ordinal, to=Code, to_series=Ordinal, time_ms=Millis, head=Mark,
    held=Mark, sent=Count, got=Mark, challenge=Bytes16, echo=optional(Bytes16), urgent=Flag, confirmed=Bool,
    doubt=Flag, barred=Flag, speaks=Default(Ordinal, 1),
)  # fmt: skip
Seal = table(railway=Bytes16, station=Code, time_ms=Millis, digest=Bytes32)


def read_entry(wire):
    """Return the signer and the envelope of an entry (section 4)."""
    signer, payload = open_frame(wire, ENTRY)
    envelope = Envelope(unpack(payload))
    if envelope["to"]:
        need(envelope["to"]["station"] != envelope["station"], "a message to its own sender")
        need(len(wire) <= SENT_LIMIT, "a message over its limit")
    return signer, envelope


def read_body(packed, tables):
    """Return a sound body (section 5). `tables` is MESSAGES or RECORDS."""
    body = read_row(tables, unpack(packed))
    if body["kind"] in ("suspend", "telephone"):
        need((body["train"] is None) == (body["direction"] is None), "a train and its direction go together")
    if body["kind"] in ("arrived", "returned"):
        by_pn = body["proof"] in PROOFS_BY_PN.split()
        need(by_pn == (body["proof_pn"] is not None), "a proof by PN and its PN go together")
    return body


class Directory:
    """The credentials taken in so far (section 3), less those on which no step depends."""

    def __init__(self, inspector):
        self.inspector = inspector
        self.standing = {}  # (kind, *what it is for) -> subject, with its serial
        self.sections = set()  # {end, end}
        self.station_keys, self.master_keys, self.revoked = set(), set(), set()  # (station, key)

    def take_in(self, wire):
        signer, payload = open_frame(wire, CREDENTIAL, CREDENTIAL_LIMIT)
        need(signer == self.inspector, "a credential that the Inspector did not sign")
        credential = Credential(unpack(payload))
        subject = dict(credential["subject"], serial=credential["serial"])
        match subject["kind"]:
            case "station":
                self.station_keys.add((subject["code"], subject["key"]))
                self.stand(subject, subject["code"])
            case "sheet":
                self.stand(subject, subject["station"], subject["number"])
            case "master":
                self.master_keys.add((subject["station"], subject["key"]))
            case "revocation":
                self.revoked.add((subject["station"], subject["key"]))
            case "section":
                names = [line["name"] for line in subject["lines"]]
                need(
                    len(set(subject["ends"])) == 2 and len(set(names)) == len(names), "a repeated end or line"
                )
                self.sections.add(frozenset(subject["ends"]))

    def stand(self, subject, *about):
        slot = (subject["kind"], *about)
        if slot not in self.standing or subject["serial"] > self.standing[slot]["serial"]:
            self.standing[slot] = subject

    def neighbours(self, station):
        """Return the standing station credential of each neighbour."""
        far_ends = [end for ends in self.sections if station in ends for end in ends - {station}]
        return [self.standing["station", end] for end in far_ends if ("station", end) in self.standing]

    def check_belongs(self, station, key):
        held = (station, key)
        need(
            held in self.master_keys or held in self.station_keys, f"the signer does not belong to {station}"
        )

    def check_may_sign(self, station, key, kind):
        """Section 5, *Who may sign*."""
        self.check_belongs(station, key)
        if kind in ANY_KEY_MAY_SIGN:
            return
        need((station, key) not in self.revoked, "the signer is revoked")
        if (station, key) not in self.master_keys:
            need(kind in STATION_KEY_MAY_SIGN, f"{kind} needs a master key")
            need(key == self.standing["station", station]["key"], "the station key has been replaced")

    def check_pn(self, station, proof):
        """Section 6: the proof is on a sheet of the station."""
        sheet = self.standing.get(("sheet", station, proof["sheet"]))
        need(sheet and proof["position"] <= sheet["size"], "no such sheet or position")
        need(len(proof["path"]) == (sheet["size"] - 1).bit_length(), "a path of the wrong length")
        node = sha256(b"\0" + proof["position"].to_bytes(4, "big") + bytes([proof["number"]]) + proof["salt"])
        for height, other in enumerate(proof["path"]):
            on_left = (proof["position"] - 1) >> height & 1
            node = sha256(b"\1" + (other + node if on_left else node + other))
        need(node == sheet["root"], "a PN that is not on the sheet")


# Section 12: the signed export


@dataclass
class Channel:
    series: int
    sent: int = 0
    received: int = 0


class Register:
    """What the verifier knows of the chain so far."""

    def __init__(self, inspector):
        self.railway = sha256(b"lineclear railway\0" + inspector)[:16]
        self.directory = Directory(inspector)
        self.station = self.series = None
        self.n, self.hash = 0, bytes(32)
        self.channels = {}
        self.awaited_checkpoint = None

    def start_from(self, packed):
        try:
            base = json.loads(packed.decode())
            need(Ordinal(base["format"]) == 1, "a base of another format")
            state = base["state"]
            self.station, self.series = Code(base["code"]), Ordinal(state["series"])
            self.n, self.hash = Ordinal(state["n"]), Bytes32(bytes.fromhex(state["hash"]))
            credentials = [bytes.fromhex(wire) for wire in base["credentials"]]
            self.channels = {
                Code(code): Channel(Ordinal(far["series"]), Count(far["sent"]), Count(far["received"]))
                for code, far in state["neighbours"].items()
            }
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise Unsound(f"a base that cannot be read: {error!r}") from None
        for wire in credentials:
            self.directory.take_in(wire)
        self.awaited_checkpoint = (self.n, self.hash, sha256(packed))

    def take_in(self, wire):
        self.directory.take_in(wire)
        for far in self.directory.neighbours(self.station):
            if far["code"] not in self.channels or far["series"] > self.channels[far["code"]].series:
                self.channels[far["code"]] = Channel(far["series"])

    def channel(self, far):
        channel = self.channels.get(far["station"])
        need(channel and channel.series == far["series"], "not a neighbour in its present series")
        return channel

    def enter(self, wire):
        with step("2.1"):
            signer, entry = read_entry(wire)
            body = read_body(entry["body"], MESSAGES if entry["to"] else RECORDS)
            kind = body["kind"]
        with step("2.2"):
            if self.station is None:
                self.station, self.series = entry["station"], entry["series"]
            need(entry["railway"] == self.railway, "an entry of another railway")
            need(
                (entry["station"], entry["series"]) == (self.station, self.series),
                "an entry of another register",
            )
            need(
                (entry["n"], entry["prev"]) == (self.n + 1, self.hash),
                f"the chain breaks after entry {self.n}",
            )
            self.n, self.hash = entry["n"], sha256(wire)
        with step("2.3"):
            if kind == "credential" and not entry["to"]:
                self.take_in(body["wire"])
            if self.n == 1:
                own = self.directory.standing.get(("station", self.station))
                need(own, "the first entry does not take in the station's own credential")
        with step("2.4"):
            self.directory.check_may_sign(self.station, signer, kind)
        with step("2.5"):
            if entry["to"]:
                channel = self.channel(entry["to"])
                channel.sent += 1
                need(entry["to"]["seq"] == channel.sent, "a message sent out of sequence")
        with step("2.6"):
            sender, message = self.hear(body) if kind == "heard" else (None, None)
        with step("2.7"):
            if isinstance(body.get("pn"), dict):  # In `ticket` and `hear` it is a bare number.
                self.directory.check_pn(self.station, body["pn"])
            if message and message["kind"] in ("grant", "replace-pn") and body["outcome"] == "acted":
                self.directory.check_pn(sender, message["pn"])
        if kind == "checkpoint" and (body["through"], body["hash"], body["base"]) == self.awaited_checkpoint:
            self.awaited_checkpoint = None

    def hear(self, heard):
        """Return the sender of a heard message, and its body if the outcome says that it is sound."""
        signer, entry = read_entry(heard["wire"])
        sender, to = entry["station"], entry["to"]
        need(entry["railway"] == self.railway, "a message of another railway")
        need(
            to and (to["station"], to["series"]) == (self.station, self.series),
            "not a message to this register",
        )
        channel = self.channel(entry)
        self.directory.check_belongs(sender, signer)
        if heard["outcome"] in ("acted", "recorded", "rejected"):
            channel.received += 1
            need(to["seq"] == channel.received, "a message heard out of sequence")
        if heard["outcome"] not in ("acted", "recorded"):
            return sender, None
        message = read_body(entry["body"], MESSAGES)
        self.directory.check_may_sign(sender, signer, message["kind"])
        if message["kind"] == "credential":
            self.take_in(message["wire"])
        return sender, message

    def check_pulse(self, wire):
        signer, payload = open_frame(wire, HEARTBEAT, SENT_LIMIT)
        pulse = Heartbeat(unpack(payload))
        need((pulse["railway"], pulse["to"]) == (self.railway, self.station), "a pulse to another station")
        self.directory.check_belongs(pulse["station"], signer)

    def check_seal(self, wire, before):
        signer, payload = open_frame(wire, SEAL)
        seal = Seal(unpack(payload))
        need(
            (seal["railway"], seal["station"]) == (self.railway, self.station), "the seal of another station"
        )
        self.directory.check_belongs(self.station, signer)
        need(seal["digest"] == sha256(before), "the seal is for other bytes")


def read_base(file):
    line = re.fullmatch(rb"lineclear export ([1-9][0-9]*)\n", file.readline(64))
    need(line, "not an export")
    if line[1] != b"1":
        raise LaterVersion(f"an export of version {line[1].decode()}")
    prefix = file.read(4)
    length = int.from_bytes(prefix, "big")
    need(len(prefix) == 4 and length <= 16 * 2**20, "no sound length for the base")
    base = file.read(length)
    need(len(base) == length, "the base is cut short")
    return base


def next_frame(file):
    """Cut off the next frame by its header, unverified. It is short or empty if the file ends."""
    header = file.read(6)
    if header[:2] == b"LC" and header[2:3] > b"\x01":
        raise LaterVersion(f"a frame of version {header[2]}")
    return header + file.read(OVERHEAD - 6 + int.from_bytes(header[4:], "big"))


def verify(export, inspector_pem):
    """Return what an authentic export holds. Raise Refused or LaterVersion for any other."""
    inspector = load_pem_public_key(inspector_pem)
    if not isinstance(inspector, Ed25519PublicKey):
        raise ValueError("the Inspector's key is not an Ed25519 key")
    register, file = Register(inspector.public_bytes_raw()), io.BytesIO(export)

    with step("1"):
        if base := read_base(file):
            register.start_from(base)
    first = register.n + 1

    register.enter(next_frame(file))
    while (wire := next_frame(file))[3:4] == bytes([ENTRY]):
        register.enter(wire)
    with step("3"):
        need(register.awaited_checkpoint is None, "no checkpoint vouches for the base")
    with step("4"):
        while wire[3:4] == bytes([HEARTBEAT]):
            register.check_pulse(wire)
            wire = next_frame(file)
    with step("5"):
        register.check_seal(wire, export[: file.tell() - len(wire)])
        need(not file.read(1), "bytes after the seal")
    return Authentic(register.station, first, register.n)
