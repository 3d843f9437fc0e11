"""Vaults, credentials and sheets."""

import json

import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from lineclear_keys import credentials, vault
from lineclear_keys.directory import Directory
from lineclear_keys.master import MasterKeys
from lineclear_keys.merkle import is_on_sheet
from lineclear_keys.sheet import OpenSheet
from lineclear_protocol.errors import InputError, NotAuthentic


def test_a_key_opens_only_under_its_passphrase_however_that_is_composed():
    keys = MasterKeys()
    stored = keys.lock("caf\u00e9 at three", vault.SERVICE)
    assert MasterKeys.unlock(stored, "cafe\u0301 at three").signer.public == keys.signer.public
    with pytest.raises(vault.WrongPassphrase):
        MasterKeys.unlock(stored, "cafe at three")


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"format": 2}, "newer lineclear"), ({"salt": ""}, "damaged"), ({"purpose": "other"}, "not a")],
)
def test_a_key_file_that_cannot_be_used_says_why(change, cause):
    stored = json.loads(MasterKeys().lock("practice", vault.PRACTICE)) | change
    with pytest.raises(InputError, match=cause):
        MasterKeys.unlock(json.dumps(stored).encode(), "practice")


def test_a_short_passphrase_is_refused():
    with pytest.raises(InputError, match="at least 8"):
        MasterKeys().lock("short", vault.PRACTICE)


@pytest.mark.parametrize("size", [1, 2, 3, 8, 13])
def test_each_number_of_a_sheet_proves_at_its_own_place_and_no_other_number_does(size):
    sheet = OpenSheet("A", 1, range(10, 10 + size))
    for position in range(1, size + 1):
        proof = sheet.proof(position)
        guesses = [
            pn for pn in range(10, 100) if is_on_sheet(proof.model_copy(update={"number": pn}), sheet.subject)
        ]
        assert guesses == [9 + position]
        assert not is_on_sheet(proof.model_copy(update={"position": position + 1}), sheet.subject)


def test_a_sheet_opens_only_for_its_post_and_only_as_the_inspector_signed_it():
    post, sheet = X25519PrivateKey.generate(), OpenSheet("A", 1, [25, 32])
    sealed = sheet.seal(post.public_key().public_bytes_raw())
    assert OpenSheet.unseal(sealed, post, sheet.subject).numbers == (25, 32)
    with pytest.raises(InputError, match="not sealed for this post"):
        OpenSheet.unseal(sealed, X25519PrivateKey.generate(), sheet.subject)
    with pytest.raises(InputError, match="not the sheet that the Inspector signed"):
        OpenSheet.unseal(sealed, post, OpenSheet("A", 1, [25, 32]).subject)


def test_a_credential_holds_only_under_its_inspector_and_the_latest_stands():
    inspector = MasterKeys().signer
    issued = [
        credentials.issue(
            inspector, serial, 0, credentials.Station(code="A", name="A", key=key, post_key=key)
        )
        for serial, key in ((2, b"n" * 32), (1, b"o" * 32))
    ]
    assert credentials.verify_credential(issued[0].wire, inspector.public) == issued[0]
    with pytest.raises(NotAuthentic):
        credentials.verify_credential(issued[0].wire, MasterKeys().signer.public)
    directory = Directory(inspector.public, issued)
    assert [directory.holder(key * 32).current for key in (b"n", b"o")] == [True, False]
