"""The specification and its vectors are those of the code. The vectors are frozen: mend the code."""

import hashlib
import hmac
import json
import re
from typing import get_args

import msgpack
import pytest

from lineclear_keys.credentials import verify_credential
from lineclear_node.admin.audit.auditor import audit
from lineclear_protocol import terms
from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.wire import fields, frame, messages, packing
from lineclear_protocol.wire.bodies import BODY, Body
from lineclear_protocol.wire.heartbeat import read_heartbeat
from spec import generate, railway, tables

DOCUMENT = generate.SPECIFICATION.read_text("utf-8")
VECTORS = json.loads(generate.VECTORS.read_text("utf-8"))


def each(member, label):
    return pytest.mark.parametrize("vector", VECTORS[member], ids=lambda vector: vector[label])


def audited(folder, *exports):
    (folder / "inspector.pub").write_text(VECTORS["inspector_pem"])
    paths = [folder / f"{n}.signed" for n, _ in enumerate(exports)]
    for path, export in zip(paths, exports, strict=True):
        path.write_bytes(bytes.fromhex(export["file"]))
    return audit(paths, folder / "inspector.pub")


def test_the_tables_and_the_diagram_are_current():
    assert tables.filled(DOCUMENT) == DOCUMENT


def test_every_kind_is_explained_and_has_a_vector():
    explained = re.sub("(?s)<!-- [a-z]+ -->.*?<!-- end -->", "", DOCUMENT)
    first_cells = " ".join(re.findall(r"(?m)^\| (.+?) \|", explained))
    kinds = [kind for model in get_args(Body) for kind in tables.kinds_of(model)]
    assert [kind for kind in kinds if f"`{kind}`" not in first_cells] == []
    read = [packing.unpack(bytes.fromhex(vector["packed"]), BODY) for vector in VECTORS["bodies"]]
    assert sorted(body.kind for body in read) == sorted(kinds)


def test_the_limits_and_the_signers_are_those_of_the_code():
    assert f"{frame.MAX_ENTRY_BYTES:,} bytes for any frame, {frame.MAX_MESSAGE_BYTES:,} for one" in DOCUMENT
    assert f"{packing.MAX_ITEMS} items, and no `str` more than {packing.MAX_TEXT_BYTES:,} bytes" in DOCUMENT
    assert f"0 to {fields.LAST_MS:,}:" in DOCUMENT
    assert f"`{terms.CODE_PATTERN.strip('^$')}`" in DOCUMENT
    rows = re.findall(r"(?m)^\| (.+) \| yes \| \w+ \|$", DOCUMENT)
    by_station_key = set(re.findall("`(.+?)`", " ".join(rows)))
    assert by_station_key - {"heard", "barred", "printed"} == messages.BY_STATION_KEY


def test_the_code_still_writes_the_vectors_byte_for_byte():
    def settled(vectors):
        """A base holds the node's own state, which may gain fields. The old ones are audited below."""
        return vectors | {"exports": [e for e in vectors["exports"] if "with a base" not in e["name"]]}

    assert settled(json.loads(generate.vectors())) == settled(VECTORS)


@each("bad_frames", "why")
def test_a_bad_frame_does_not_verify(vector):
    with pytest.raises(NotAuthentic):
        frame.verify(bytes.fromhex(vector["wire"]))


@each("bad_credentials", "why")
def test_a_bad_credential_is_a_good_frame_and_no_more(vector):
    wire = frame.verify(bytes.fromhex(vector["wire"])).wire
    with pytest.raises(NotAuthentic):
        verify_credential(wire, railway.public("inspector"))


@each("bad_bodies", "why")
def test_a_bad_body_is_not_read(vector):
    with pytest.raises(ValueError):
        packing.unpack(bytes.fromhex(vector["packed"]), BODY)


@each("exports", "name")
def test_the_audit_agrees_with_each_export(tmp_path, vector):
    verdict = audited(tmp_path, vector)
    (register,) = verdict.registers
    faults = [fault for fault in verdict.faults if fault.station == register.station]
    assert bool(faults) == ("fault" in vector)
    if not faults:
        assert [register.station, register.first, register.last] == [
            vector[name] for name in ("station", "first", "last")
        ]


def test_the_two_ends_of_the_train_witness_each_other(tmp_path):
    verdict = audited(tmp_path, *VECTORS["exports"][:2])
    assert verdict.clean
    assert [r.witnessed for r in verdict.registers] == [r.last for r in verdict.registers]


def test_the_formula_for_a_pn_proof_gives_the_root():
    for proof in VECTORS["sheet"]["proofs"]:
        leaf = b"\0" + proof["position"].to_bytes(4) + bytes([proof["number"]]) + bytes.fromhex(proof["salt"])
        node = hashlib.sha256(leaf).digest()
        for height, sibling in enumerate(map(bytes.fromhex, proof["path"])):
            pair = sibling + node if (proof["position"] - 1) >> height & 1 else node + sibling
            node = hashlib.sha256(b"\1" + pair).digest()
        assert node.hex() == VECTORS["sheet"]["root"]


def test_the_formula_for_a_spoken_code_gives_the_code():
    shared = railway.agreeing_key("B post").exchange(railway.agreeing_key("A post").public_key())
    extracted = hmac.digest(bytes.fromhex(VECTORS["railway"]), shared, "sha256")
    key = hmac.digest(extracted, b"lineclear telephone 1\1", "sha256")
    assert key.hex() == VECTORS["spoken"]["key"]
    for vector in VECTORS["spoken"]["codes"]:
        check = f"{int.from_bytes(hmac.digest(key, bytes.fromhex(vector['text']), 'sha256')[:16]) % 10**8:08}"
        assert "-".join([*map(str, vector["numbers"]), check[:4], check[4:]]) == vector["code"]


def test_a_line_is_worked_with_a_neighbour_that_speaks_a_later_version(wire):
    wired = wire()
    send, announced = wired.send, []

    def as_version_two(sender, recipient, sent):
        signed = frame.verify(sent)
        if sender == "B" and signed.type == frame.FrameType.HEARTBEAT:
            payload = msgpack.packb(msgpack.unpackb(signed.payload) | {"speaks": 2})
            sent = wired["B"].station.signer().seal(signed.type, payload)
        elif signed.type == frame.FrameType.HEARTBEAT:
            announced.append(read_heartbeat(signed).speaks)
        send(sender, recipient, sent)

    wired.send = as_version_two
    wired.open().work()
    assert set(announced) == {frame.VERSION}
    assert wired["A"].line("B").is_clear
    assert wired.audit().clean


def test_a_message_of_a_later_version_is_dropped_and_uses_no_sequence_number(wired):
    message = wired["B"].forge("A", messages.Remark(kind="remark", text="Hello"))
    before = wired["A"].state.n
    wired["A"].station.receive(message[:2] + b"\2" + message[3:])
    assert (wired["A"].station.dropped["unknown-version"], wired["A"].state.n) == (1, before)
    wired["A"].station.receive(message)
    assert wired["A"].rows()[-1].kind == "remark"


def test_a_field_of_a_later_version_in_this_version_s_frame_closes_the_line(wired):
    remark = messages.Remark(kind="remark", text="Hello")
    later = msgpack.packb(remark.model_dump() | {"urgent": True})
    wired["A"].station.receive(wired["B"].forge("A", remark, body=later))
    assert wired["A"].line("B").means is None
