"""The test vectors of version 1, which the code must go on writing byte for byte."""

import msgpack

from lineclear_keys import pem, sealing
from lineclear_protocol.line import spoken, steps
from lineclear_protocol.line.state import Movement
from lineclear_protocol.terms import folded
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.packing import pack
from spec import tables
from spec.exports import exports
from spec.railway import (
    ISSUED,
    RAILWAY,
    START_MS,
    TRAIN,
    agreeing_key,
    body,
    one_train,
    public,
    seed,
    sheet,
    signer,
)

ROLES = ("station", "master", "post", "box")
LABELS = ("inspector", *(f"{code} {role}" for code in "AB" for role in ROLES), "A second station")


def frames():
    a, b = one_train()
    seal = a.export([])[len(b"lineclear export 1\n") + 4 :]
    return {"entry": b.wires[-1], "pulse": a.pulse(), "credential": ISSUED["A station"], "seal": seal}


def frame_vectors(wires):
    return [
        {
            "type": name,
            "wire": wire,
            "hash": frame.digest(wire),
            "payload": msgpack.unpackb(frame.verify(wire).payload),
        }
        for name, wire in wires
    ]


def bad_frames(good):
    return {
        "a byte short": good[:-1],
        "a byte too many": good + b"\0",
        "another magic": b"XC" + good[2:],
        "version 2": good[:2] + b"\2" + good[3:],
        "type 5": good[:3] + b"\5" + good[4:],
        "its type changed": good[:3] + b"\2" + good[4:],
        "another signer": good[:6] + public("A station") + good[38:],
        "its payload changed": good.replace(b"Amrai", b"Amraj"),
    }


def bad_credentials():
    good = msgpack.unpackb(frame.verify(ISSUED["section"]).payload)
    section = good["subject"]

    def signed(by="inspector", frame_type=frame.FrameType.CREDENTIAL, **changes):
        return signer(by).seal(frame_type, msgpack.packb(good | {"subject": section | changes}))

    return {
        "signed by a station": signed("A station"),
        "in a frame of type 1": signed(frame_type=frame.FrameType.ENTRY),
        "an unknown subject": signed(kind="siding"),
        "both ends the same": signed(ends=("A", "A")),
        "two lines of one name": signed(lines=section["lines"] * 2),
        "no line": signed(lines=()),
    }


def bodies():
    """Those of a real train, and then one of each other kind."""
    a, b = one_train()
    proof, at = sheet("A").proof(4), {"far": "B", "line": "main"}
    found = [made.entry.body for made in (*a.draft.made, *b.draft.made)]
    found += [
        body("restore", line="main", number=2, last={"train": "02451", "cleared_ms": START_MS}),
        body("danger", line="main", number=1, train="909", position="km 12/4", without_authority=True),
        body("danger-over", line="main", number=1),
        body("withdraw", reason="पटरी पर पेड़", **TRAIN),
        body("cancel", reason="Engine failed", ticket="withheld", detained="is and shall be", **TRAIN),
        body("ack", detained="is and shall be", **TRAIN),
        body("overdue", **TRAIN),
        body("remark", text="Held at the home signal"),
        body("on-paper", line="main"),
        body("rejection", seq=7, reason="out-of-turn", line="main"),
        body("hear", step="danger", numbers=(1,), at_ms=START_MS, **at),
        body("wrong-code", far="B"),
        body("still-occupied", trains=("02451",), reason="Long delay"),
        body("correct", entry=9, text="For 100 read 110"),
        body("pn-skipped", far="B", pn=proof),
        body("sheet-lost", sheet=1, reason="Mislaid"),
        body("t1410", far="B", reception_line="2", pn=proof, **TRAIN),
        body("paper", event="received", train="7", direction="down", at_ms=START_MS, pn_received=44, **at),
        body("attend", up_to=12),
        body("barred", evidence=a.pulse()),
        body("printed", far="B", train="02451", serial="A-DOWN-1-00001"),
        body("checkpoint", through=9, hash=seed("hash"), latest_ms=START_MS, base=seed("base")),
    ]
    by_kind = {one.kind: one for one in found}
    for one in found:
        for kind in tables.kinds_of(type(one)):
            by_kind.setdefault(kind, one.model_copy(update={"kind": kind}))
    return [pack(one) for one in by_kind.values()]


def bad_bodies():
    over = {"line": "main", "kind": "danger-over", "number": 1}
    declare = over | {"kind": "suspend", "reason": "Cable cut", "last": "100"}
    wrong = {
        "an unknown kind": over | {"kind": "proceed"},
        "an unknown field": over | {"urgent": True},
        "a missing field": {"line": "main", "kind": "danger-over"},
        "a boolean for an integer": over | {"number": True},
        "a float for an integer": over | {"number": 1.0},
        "bin for text": over | {"line": b"main"},
        "an Ordinal of 0": over | {"number": 0},
        "a line feed after a name": over | {"line": "main\n"},
        "nil for a field with a default": over | {"kind": "danger", "without_authority": None},
        "text that ends in a space": declare | {"last": "100 "},
        "text with a reversing mark": declare | {"last": "1\u202e00"},
        "a name of 65 code points": declare | {"last": "1" * 65},
        "a train with no direction": declare | {"train": "101"},
        "a proof by PN with no PN": {"kind": "arrived", "at_ms": 0, "proof": "guard-pn", **TRAIN},
    }
    return {why: msgpack.packb(fields) for why, fields in wrong.items()} | {
        "a byte after the map": msgpack.packb(over) + b"\0",
        "a repeated key": msgpack.Packer().pack_map_pairs([*over.items(), ("number", 1)]),
    }


def spoken_codes():
    down, up = ((1, 2), "down", 3, "02451-X"), ((1, 2), "up", 2, "202")
    said = {
        "ask": steps.Move("ask", *down, "express", 7),
        "counter": steps.Move("counter", *down, "express", 7, instead_of=2),
        "grant": steps.Move("grant", *up, pn=25),
        "departed": steps.Move("departed", *down),
        "telephone": steps.Declaration(2, "telephone", "100", "202", "up"),
        "restore": steps.Declaration(3, "instruments"),
        "matched": steps.Match(2, 4),
        "danger": steps.Danger(1),
        "danger-over": steps.DangerOver(1),
    }
    parts = {name: (spoken.numbers_of(step), spoken.step_facts("main", step)) for name, step in said.items()}
    parts["the grant stands"] = (), spoken.grant_stands_facts("main", Movement(*up, pn=25), 4821)
    parts["the register is confirmed"] = (40, 9), spoken.head_facts(seed("held") + seed("got"), 4821)
    return spoken_vectors(parts, 1)


def spoken_vectors(parts, version):
    key = sealing.telephone_key(agreeing_key("A post"), public("B post"), RAILWAY)
    voice = spoken.Voice(key, ("A", 1), ("B", 1))
    codes = [
        {
            "step": name,
            "numbers": numbers,
            "facts": facts,
            "text": msgpack.packb(
                (f"lineclear spoken {version}", voice.speaker, voice.hearer, numbers, facts)
            ),
            "code": str(voice.code(numbers, facts, version)),
        }
        for name, (numbers, facts) in parts.items()
    ]
    return {"key": key, "codes": codes}


def vectors():
    good, numbers = frames(), sheet("B")
    return {
        "version": 1,
        "keys": {label: public(label) for label in LABELS},
        "inspector_pem": pem.public_pem(public("inspector")).decode(),
        "railway": RAILWAY,
        "frames": frame_vectors(good.items()),
        "bad_frames": [{"why": why, "wire": wire} for why, wire in bad_frames(good["credential"]).items()],
        "bad_credentials": [{"why": why, "wire": wire} for why, wire in bad_credentials().items()],
        "bodies": [{"packed": packed, "fields": msgpack.unpackb(packed)} for packed in bodies()],
        "bad_bodies": [{"why": why, "packed": packed} for why, packed in bad_bodies().items()],
        "sheet": {
            "numbers": numbers.numbers,
            "root": numbers.subject.root,
            "proofs": [numbers.proof(n).model_dump() for n, _ in enumerate(numbers.numbers, 1)],
        },
        "folded": {name: folded(name) for name in ("02451", "Up Goods", "०२४५१-X", "Straße")},
        "spoken": spoken_codes(),
        "exports": exports(),
    }
