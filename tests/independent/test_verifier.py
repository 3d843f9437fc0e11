"""The specification and its vectors are enough to verify what the product exports."""

import ast
import io
import json
import sys
from pathlib import Path

import pytest

from independent.verifier import MESSAGES, RECORDS, LaterVersion, Refused, Unsound, read_body, verify
from lineclear_node.admin.audit.export import write_signed

HERE = Path(__file__).parent
VECTORS = json.loads((HERE.parents[1] / "protocol" / "vectors.json").read_bytes())
INSPECTOR = VECTORS["inspector_pem"].encode()
AUTHENTIC = [vector for vector in VECTORS["exports"] if "fault" not in vector]
FAULTY = [vector for vector in VECTORS["exports"] if "fault" in vector]


@pytest.mark.parametrize("vector", AUTHENTIC, ids=lambda vector: vector["name"])
def test_an_authentic_export_is_accepted(vector):
    found = verify(bytes.fromhex(vector["file"]), INSPECTOR)
    assert found == (vector["station"], vector["first"], vector["last"])


@pytest.mark.parametrize("vector", FAULTY, ids=lambda vector: vector["name"])
def test_a_faulty_export_is_refused_at_its_step(vector):
    with pytest.raises(Refused) as refusal:
        verify(bytes.fromhex(vector["file"]), INSPECTOR)
    assert refusal.value.step == vector["fault"]


def test_a_later_version_is_not_a_fault():
    export = bytes.fromhex(AUTHENTIC[0]["file"])
    for old, new in (b"export 1\n", b"export 2\n"), (b"LC\x01", b"LC\x02"):
        with pytest.raises(LaterVersion):
            verify(export.replace(old, new, 1), INSPECTOR)


def test_every_sound_body_is_read():
    for vector in VECTORS["bodies"]:
        assert (
            read_body(bytes.fromhex(vector["packed"]), MESSAGES | RECORDS)["kind"] == vector["fields"]["kind"]
        )


@pytest.mark.parametrize("vector", VECTORS["bad_bodies"], ids=lambda vector: vector["why"])
def test_a_bad_body_is_refused(vector):
    with pytest.raises(Unsound):
        read_body(bytes.fromhex(vector["packed"]), MESSAGES | RECORDS)


def test_the_verifier_imports_nothing_of_the_product():
    imported = set()
    for node in ast.walk(ast.parse((HERE / "verifier.py").read_bytes())):
        if isinstance(node, ast.Import):
            imported |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            imported.add(node.module.split(".")[0])
        elif isinstance(node, ast.Name):
            assert node.id not in ("__import__", "exec", "eval")
    assert imported - sys.stdlib_module_names == {"cryptography", "msgpack"}
    assert not imported & {"importlib", "runpy", "subprocess"}


def test_a_fresh_export_is_accepted_until_it_is_changed(wired):
    wired.work()
    file = io.BytesIO()
    write_signed(file, wired["A"].folder)
    export, inspector = file.getvalue(), Path(wired.railway.public_key_file).read_bytes()

    found = verify(export, inspector)
    assert (found.station, found.first) == ("A", 1)
    assert found.last > 1

    with pytest.raises(Refused):
        verify(export, INSPECTOR)
    for changed in export[:-1], export + b"\0", export[: len(export) // 2]:
        with pytest.raises(Refused):
            verify(changed, inspector)
    # The first line, the base's length, a header, places along the chain, and the seal's payload and
    # signature. Flipping the low bit makes version 1 into 0, so nothing here passes for a later version.
    size = len(export)
    for at in 0, 17, 22, *range(23, 30), size // 8, size // 4, size // 2, size - 65, size - 1:
        with pytest.raises(Refused):
            verify(export[:at] + bytes([export[at] ^ 1]) + export[at + 1 :], inspector)
