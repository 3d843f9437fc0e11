"""The test vectors of version 2: what it adds. The keys and the railway are those of version 1."""

from dataclasses import replace

import msgpack

from lineclear_keys import credentials, sealing
from lineclear_protocol.line import opening, short_codes, spoken, steps
from lineclear_protocol.line.transitions import name_of
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.frame import FrameType
from lineclear_protocol.wire.packing import pack
from spec import exports_2
from spec.exports_2 import DECLARE, ENGAGED, MAIN, doubled
from spec.railway import ISSUED, RAILWAY, START_MS, agreeing_key, body, issue, public, signer
from spec.vectors_1 import frame_vectors, spoken_vectors

CLOSURE = credentials.Closure(ends=("A", "B"), lines=("main",))
SHORT_DECLARATION = steps.Declaration(2, "telephone", "100", short=True)
SHORT_MATCH = opening.match_of(SHORT_DECLARATION, steps.Declaration(4, "telephone", "100", short=True))


def frames():
    a, _ = exports_2.held_over()
    return [("entry", a.wires[-1]), ("credential", issue(20, doubled())), ("credential", issue(21, CLOSURE))]


def bad_frames(good):
    return {"version 3": good[:2] + b"\3" + good[3:], "its version lowered": good[:2] + b"\1" + good[3:]}


def bad_credentials():
    def signed(wire, version, **changes):
        good = msgpack.unpackb(frame.verify(wire).payload)
        payload = msgpack.packb(good | {"subject": good["subject"] | changes})
        return signer("inspector").seal(FrameType.CREDENTIAL, payload, version)

    nil = [{"name": "main", "worked": "both", "replaces": None}]
    return {
        "a closure in version 1": signed(issue(21, CLOSURE), 1),
        "a line that replaces another in version 1": signed(issue(20, doubled()), 1),
        "a line that replaces nil in version 1": signed(ISSUED["section"], 1, lines=nil),
        "a closure of no line": signed(issue(21, CLOSURE), 2, lines=()),
    }


def bodies():
    """One of each new kind, and one of each old kind that has a new field. None is sound in version 1."""
    at, declare = {"far": "B", **MAIN}, {**DECLARE, "number": 2, "train": "02451", "direction": "down"}
    on_paper = {"train": "7", "direction": "up", "has_left": True}
    occupant = {"train": "02451", "direction": "down", "train_class": "express", "on_line": False}
    danger = {"train": "909", "position": "km 12/4", "without_authority": True}
    paper = {"event": "received", "train": "7", "direction": "down", "at_ms": START_MS, "pn_received": 44}
    return [
        body("suspend", shown="not-in-section", **declare),
        body("telephone", shown="in-section", **declare),
        body("matched", mine=2, yours=2, shown="withdrawn", **MAIN),
        body("suspend", short=False, **declare),
        body("telephone", short=True, **declare),
        body("matched", mine=2, yours=4, short=True, agreed=SHORT_MATCH.agreed, **MAIN),
        body("hear", step="matched", numbers=(2,), at_ms=START_MS, short=True, digits=5, **at),
        body("reminder", suspended=True, engaged=ENGAGED, sure=True, your_danger=danger, **MAIN),
        body("vacated", line="up"),
        body("credential", wire=issue(21, CLOSURE)),
        body("heard", outcome="acted", wire=frames()[0][1]),
        body("hear", step="matched", numbers=(2,), at_ms=START_MS, shown="in-section", **at),
        body("still-occupied", trains=("02451",), reason="Engine failed", occupants=(occupant,)),
        body("correct", entry=9, text="For 0832 read 0823", detail_only=True),
        body("paper", danger_is_over=True, **paper, **at),
        body("account", train="909", how="Arrived complete at 0840", **at),
        body("close-line", danger_is_over=True, **at),
        body("carried", suspended=True, on_paper=on_paper, closed_for_good=False, **at),
        body("old-copy", far="B"),
    ]


def bad_bodies():
    matched = {"kind": "matched", "mine": 2, "yours": 2, **MAIN}
    reminder = {"kind": "reminder", "suspended": True, "sure": True, **MAIN}
    return [
        ("nil for a field of version 2, in version 1", 1, matched | {"shown": None}),
        ("an unknown word for what is shown", 2, matched | {"shown": "arrived"}),
        ("a new field in a kind that does not have it", 2, reminder | {"shown": "in-section"}),
        ("an unknown state", 2, reminder | {"engaged": ENGAGED | {"state": "lost"}}),
        ("a reminder that does not say if it is sure", 2, {"kind": "reminder", "suspended": True, **MAIN}),
    ]


def spoken_codes():
    said = {
        "telephone": steps.Declaration(2, "telephone", "100", "202", "up", "not-in-section"),
        "matched": steps.Match(2, 4, "in-section"),
        "telephone, asking for short codes": SHORT_DECLARATION,
        "matched, asking for short codes": SHORT_MATCH,
    }
    parts = {name: (spoken.numbers_of(step), spoken.step_facts("main", step)) for name, step in said.items()}
    return spoken_vectors(parts, 2)


def short_vectors():
    key = sealing.telephone_key(agreeing_key("A post"), public("B post"), RAILWAY)
    voice = spoken.Voice(key, ("A", 1), ("B", 1))
    down, up = (
        steps.Move("departed", (2, 4), *train) for train in (("down", 30, "02451"), ("up", 31, "202"))
    )
    said = [
        replace(SHORT_DECLARATION, number=12),
        SHORT_MATCH,
        replace(down, kind="ask", train_class="express", daily=7),
        down,
        replace(up, kind="grant", pn=25),
        replace(up, kind="withdraw"),
        replace(up, kind="arrived"),
    ]

    def vector(step):
        numbers, facts = spoken.numbers_of(step), spoken.step_facts("main", step)
        code, digits = short_codes.short_code(voice, "main", step), short_codes.check_digits(step)
        text = msgpack.packb(("lineclear short 2", voice.speaker, voice.hearer, numbers, facts))
        form = {"begins": code.figures[:-digits], "digits": digits}
        return {
            "step": name_of(step),
            "numbers": numbers,
            "facts": facts,
            "text": text,
            **form,
            "code": str(code),
        }

    declared = ("telephone", "100", "", "", None, True)
    return {"key": key, "agreed_text": msgpack.packb((declared, declared)), "codes": list(map(vector, said))}


def vectors():
    good = frames()
    return {
        "version": 2,
        "frames": frame_vectors(good),
        "bad_frames": [{"why": why, "wire": wire} for why, wire in bad_frames(good[1][1]).items()],
        "bad_credentials": [{"why": why, "wire": wire} for why, wire in bad_credentials().items()],
        "bodies": [{"packed": pack(one), "fields": msgpack.unpackb(pack(one))} for one in bodies()],
        "bad_bodies": [
            {"why": why, "version": version, "packed": msgpack.packb(fields)}
            for why, version, fields in bad_bodies()
        ],
        "spoken": spoken_codes(),
        "short": short_vectors(),
        "exports": exports_2.exports(),
    }
