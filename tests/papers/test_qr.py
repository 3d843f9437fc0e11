"""The ticket's code: what verifies, and all that must not."""

import base64
import hashlib
import random
import zlib
from dataclasses import replace

import pytest

from lineclear_keys.credentials import subject_of
from lineclear_node.ui.papers import qr
from lineclear_node.ui.papers.checking import verify_code
from lineclear_node.ui.papers.qr import BadCode, decode, encode
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.entry import Address, read_entry, sign_entry
from lineclear_protocol.wire.packing import pack
from papers.paper_rig import codes_of, inspector_of, ticket_by_telephone
from rigs.plans import corridor
from rigs.wired import Wired


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    wired = Wired(tmp_path_factory.mktemp("code") / "railway", corridor("ABC")).open()
    wired.work(until="ask")
    wired.run(120)
    wired.work(after="ask", until="ticket")
    (wired.text,) = codes_of(wired["A"])
    yield wired
    wired.close()


def fault(wired, text):
    with pytest.raises(BadCode) as caught:
        verify_code(text if isinstance(text, str) else " ".join(encode(text)), inspector_of(wired))
    return caught.value.reason


def resigned(wire, signer, envelope=None, **changes):
    entry = read_entry(frame.verify(wire))
    body = entry.body.model_copy(update=changes)
    return sign_entry(
        signer, entry.envelope.model_copy(update={"body": pack(body)} | (envelope or {})), body
    ).wire


def master(wired, station):
    return wired[station].executor.session.signer


def wrapped(deflated):
    data = base64.b32encode(deflated).decode().rstrip("=")
    return f"LCT1-1OF1-{base64.b32encode(hashlib.sha256(data.encode()).digest()[:5]).decode()}-{data}"


def test_it_gives_both_signers_and_the_train_section_direction_and_time(made):
    checked = verify_code(f" {made.text.lower()}\r\n", inspector_of(made))
    assert (checked.both_signed, checked.practice, checked.form) == (True, True, "T/D 1425")
    assert (checked.train, checked.direction, checked.line) == ("101", "down", "single")
    assert checked.pn == made["B"].rows("grant")[0].pn
    assert (checked.ticket.name, checked.ticket.master) == ("Amrai Bagh", "Day Master")
    assert (checked.grant.name, checked.grant.master) == ("Bela Ghat", "Day Master")
    assert (checked.ticket.time, checked.ticket.clock) == ("2026-03-09T08:02:01+05:30", "0803 on 2026-03-09")
    assert "cannot know of a later cancellation" in checked.caveat


def test_no_character_can_be_changed_dropped_or_added(made):
    text = made.text
    for at, char in enumerate(text):
        for instead in ("", "2" if char != "2" else "3", char * 2):
            fault(made, text[:at] + instead + text[at + 1 :])


def test_a_frame_that_is_altered_and_packed_again_fails(made):
    frames = decode(made.text)
    for index, wire in enumerate(frames):
        for at in range(frame.HEADER.size, len(wire), 23):
            altered = wire[:at] + bytes([wire[at] ^ 1]) + wire[at + 1 :]
            assert fault(made, [*frames[:index], altered, *frames[index + 1 :]]) == "not-genuine"


def test_every_frame_is_needed(made):
    frames = decode(made.text)
    kinds = sorted(subject_of(wire).kind for wire in frames[2:])
    assert kinds == ["master", "master", "railway", "section", "station", "station"]
    for index in range(len(frames)):
        fault(made, frames[:index] + frames[index + 1 :])
    assert fault(made, [frames[1], frames[0], *frames[2:]]) == "not-genuine"


def test_another_railways_key_does_not_verify_it(made, wired):
    assert fault(wired, made.text) == "other-railway"


@pytest.mark.parametrize(
    "change",
    [
        {"train": "102"},
        {"enquiry": 2},
        {"period": (2, 2)},
        {"line": "up"},
        {"direction": "up"},
        {"envelope": {"railway": bytes(16)}},
        {"envelope": {"series": 2}},
        {"envelope": {"to": Address(station="C", series=1, seq=1)}},
        {"envelope": {"to": None}},
    ],
    ids=str,
)
def test_neither_station_master_can_change_his_half_alone(made, change):
    ticket, grant, *credentials = decode(made.text)
    assert verify_code(
        *encode([resigned(ticket, master(made, "A")), grant, *credentials]), inspector_of(made)
    )
    assert fault(made, [resigned(ticket, master(made, "A"), **change), grant, *credentials]) == "not-genuine"
    assert fault(made, [ticket, resigned(grant, master(made, "B"), **change), *credentials]) == "not-genuine"


def test_the_number_the_signers_and_the_direction_are_checked(made):
    ticket, grant, *credentials = decode(made.text)
    a, b, pn = master(made, "A"), master(made, "B"), made["B"].rows("grant")[0].pn
    for halves in (
        [resigned(ticket, a, pn=10 + (pn + 1) % 90), grant],
        [ticket, resigned(grant, a)],
        [ticket, resigned(grant, made["B"].station.signer())],
        [resigned(ticket, made["A"].station.signer()), grant],
        [resigned(ticket, a, direction="up"), resigned(grant, b, direction="up")],
        [resigned(ticket, a, line="loop"), resigned(grant, b, line="loop")],
    ):
        assert fault(made, [*halves, *credentials]) == "not-genuine"


def test_a_spoken_grant_has_one_signature_until_the_links_copy_comes(wired):
    ticket_by_telephone(wired)
    (text,) = codes_of(wired["A"])
    checked = verify_code(text, inspector_of(wired))
    assert (checked.both_signed, checked.grant.station, checked.grant.master) == (False, "B", None)
    ticket, heard, *credentials = decode(text)
    for change in ({"step": "refuse"}, {"far": "C"}, {"train": "102"}, {"pn": None}):
        assert (
            fault(wired, [ticket, resigned(heard, master(wired, "A"), **change), *credentials])
            == "not-genuine"
        )
    wired.mend()
    assert verify_code(*codes_of(wired["A"]), inspector_of(wired)).both_signed


def test_the_largest_ticket_that_the_fields_allow_has_codes_that_join_in_any_order(tmp_path, made):
    chance = random.Random(2)

    def noise(length=64):
        return "".join(chr(chance.randrange(0x20000, 0x2A600)) for _ in range(length))

    gates, train = [noise() for _ in range(32)], noise()
    plan = replace(corridor(gates=gates[:28]), name=noise(), stations={"A": noise(), "B": noise()})
    wired = Wired(tmp_path / "railway", plan, 4096).sign_on()
    wired.declare(reason=noise(500))
    wired.work(train, until="ask")
    wired["B"].act("grant", "A", train, gates=[{"gate": gate, "pn": 9999} for gate in gates])
    signals = [{"type": "ibs", "number": noise(), "points": noise(), "gates": noise()} for _ in range(8)]
    wired["A"].act("ticket", "B", train, signals=signals, crossing=noise())
    parts = list(codes_of(wired["A"], train))
    wired.close()
    assert len(parts) > 2
    assert max(map(len, parts)) < 4096
    assert verify_code("\n".join([*parts[::-1], *parts]), inspector_of(wired)).train == train
    assert fault(wired, " ".join(parts[1:])) == "incomplete"
    assert fault(wired, " ".join([*parts, made.text])) == "mixed"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "not-a-code"),
        ("https://example.org/", "not-a-code"),
        ("LCT१-\ud800", "not-a-code"),
        ("LCT3-anything", "unknown-version"),
        ("LCT1-", "damaged"),
        ("LCT1-2OF1-AAAAAAAA-AA", "damaged"),
        ("A" * (qr.MAX_TEXT_CHARS + 1), "oversize"),
        (wrapped(b"\xff" * 40), "damaged"),
        (wrapped(zlib.compress(b"", wbits=-15)), "not-genuine"),
        (wrapped(zlib.compress(b"LC\1\1\0\0" * 200_000, wbits=-15)), "damaged"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_anything_else_is_turned_away_with_its_reason(made, text, reason):
    assert fault(made, text) == reason
