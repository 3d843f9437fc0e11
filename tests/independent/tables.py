"""The tables of sections 3 to 5, 10 and 12 of the specification, and what makes a body sound."""

# Keyword arguments keep the tables close to the specification's.
# ruff: noqa: C408

from independent.encoding import (
    PROOFS_BY_PN,
    ArrivalProof,
    Bool,
    Bytes,
    Bytes16,
    Bytes32,
    Carrier,
    Code,
    Count,
    Default,
    Detained,
    Direction,
    Flag,
    GivenPn,
    LineName,
    Millis,
    Name,
    Ordinal,
    Period,
    Pn,
    Text,
    TrainClass,
    array,
    integer,
    need,
    optional,
    table,
    unpack,
    words,
)


def rows(fields_by_kinds):
    return {kind: fields for kinds, fields in fields_by_kinds.items() for kind in kinds.split()}


def adding(earlier, fields_by_kinds):
    """The rows of the next version, given its new kinds and fields."""
    return earlier | {kind: earlier.get(kind, {}) | new for kind, new in rows(fields_by_kinds).items()}


def read_row(known, value):
    kind = value.get("kind") if type(value) is dict else None
    need(type(kind) is str and kind in known, "no kind that may stand here")
    return table(kind=words(kind), **known[kind])(value)


# Version 1

Track = table(name=LineName, worked=words("up down both"))
SUBJECTS_1 = rows(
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

Address = table(station=Code, series=Ordinal, seq=Ordinal)
ENVELOPE_1 = dict(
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
MESSAGES_1 = rows(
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
RECORDS_1 = rows(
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

Mark = table(n=Count, hash=Bytes32)
Heartbeat = table(
    railway=Bytes16, station=Code, series=Ordinal, to=Code, to_series=Ordinal, time_ms=Millis, head=Mark,
    held=Mark, sent=Count, got=Mark, challenge=Bytes16, echo=optional(Bytes16), urgent=Flag, confirmed=Bool,
    doubt=Flag, barred=Flag, speaks=Default(Ordinal, 1),
)  # fmt: skip
Seal = table(railway=Bytes16, station=Code, time_ms=Millis, digest=Bytes32)

# What version 2 adds

LineId = table(ends=array(Code, 2, 2), line=LineName)
Track2 = table(name=LineName, worked=words("up down both"), replaces=optional(array(LineId, 0, 32)))
SUBJECTS_2 = adding(
    SUBJECTS_1,
    {
        "section": dict(lines=array(Track2, 1, 8)),
        "closure": dict(ends=array(Code, 2, 2), lines=array(LineName, 1, 8)),
    },
)
ENVELOPE_2 = dict(ENVELOPE_1, affirmed=optional(array(Name, 0, 16)))

Shown = words("in-section not-in-section withdrawn")
State = words(
    "clear asked holding ticketed stopped held-over sent cancelling "
    "called given withdrawing awaiting coming cancelled"
)
Engaged = table(
    state=State, period=Period, direction=Direction, enquiry=Count, train=Name,
    train_class=optional(TrainClass), delivered=Bool,
)  # fmt: skip
PaperTrain = table(train=Name, direction=Direction, has_left=Bool)
DangerReport = table(
    reason=optional(Text), train=optional(Name), position=optional(Text), without_authority=Bool
)
Occupant = table(
    train=Name,
    direction=Direction,
    train_class=optional(TrainClass),
    description=optional(Name),
    on_line=Bool,
)
OUTSTANDING = dict(line=LineName, suspended=Bool, engaged=optional(Engaged), on_paper=optional(PaperTrain))
MESSAGES_2 = adding(
    MESSAGES_1,
    {
        "suspend telephone": dict(shown=optional(Shown), short=optional(Bool)),
        "matched": dict(shown=optional(Shown), short=optional(Bool), agreed=optional(Name)),
        "reminder": dict(OUTSTANDING, sure=Bool, your_danger=optional(DangerReport)),
        "vacated": dict(line=LineName),
    },
)
RECORDS_2 = adding(
    RECORDS_1,
    {
        "hear": dict(shown=optional(Shown), short=optional(Bool), digits=optional(Ordinal)),
        "still-occupied": dict(occupants=optional(array(Occupant, 0, 48))),
        "correct": dict(detail_only=optional(Bool)),
        "paper": dict(danger_is_over=optional(Bool)),
        "account": dict(far=Code, line=LineName, train=Name, how=Text),
        "close-line": dict(far=Code, line=LineName, danger_is_over=optional(Bool)),
        "carried": dict(OUTSTANDING, far=Code, closed_for_good=Bool),
        "old-copy": dict(far=Code),
    },
)

SUBJECTS = {1: SUBJECTS_1, 2: SUBJECTS_2}
ENVELOPES = {1: table(**ENVELOPE_1), 2: table(**ENVELOPE_2)}
MESSAGES = {1: MESSAGES_1, 2: MESSAGES_2}
RECORDS = {1: RECORDS_1, 2: RECORDS_2}


def read_credential(payload, version):
    shape = table(serial=Ordinal, issued_ms=Millis, subject=lambda value: read_row(SUBJECTS[version], value))
    return shape(unpack(payload))


def read_body(packed, tables, version):
    """Return a sound body (section 5). `tables` is MESSAGES or RECORDS."""
    body = read_row(tables[version], unpack(packed))
    if version == 1:
        need(not body.get("wire", b"").startswith(b"LC\2"), "a frame of version 2 inside one of version 1")
    if body["kind"] in ("suspend", "telephone"):
        need((body["train"] is None) == (body["direction"] is None), "a train and its direction go together")
    if body["kind"] in ("arrived", "returned"):
        by_pn = body["proof"] in PROOFS_BY_PN.split()
        need(by_pn == (body["proof_pn"] is not None), "a proof by PN and its PN go together")
    return body
