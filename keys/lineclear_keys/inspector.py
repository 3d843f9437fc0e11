"""The Inspector's secrets: the signing key, the seed of each post's secret, and the TLS authority's key."""

import secrets

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from lineclear_keys import vault
from lineclear_protocol.wire.frame import Signer

_PURPOSE = "Inspector's key"
_SEED_BYTES = 64


class InspectorKeys:
    def __init__(self, authority_key_pem: bytes, seed: bytes | None = None) -> None:
        self.authority_key_pem = authority_key_pem
        self._seed = seed or secrets.token_bytes(_SEED_BYTES)
        self.signer = Signer(Ed25519PrivateKey.from_private_bytes(self._seed[:32]))

    @staticmethod
    def unlock(stored: bytes, passphrase: str) -> "InspectorKeys":
        secret = vault.unlock(stored, passphrase, _PURPOSE)
        return InspectorKeys(secret[_SEED_BYTES:], secret[:_SEED_BYTES])

    def lock(self, passphrase: str, cost: vault.Cost) -> bytes:
        return vault.lock(self._seed + self.authority_key_pem, passphrase, _PURPOSE, cost)

    def post(self, code: str, serial: int) -> X25519PrivateKey:
        """The secret of a post, as first named in the station credential with this serial."""
        kdf = HKDF(hashes.SHA256(), 32, salt=None, info=f"lineclear post {code} {serial}".encode())
        return X25519PrivateKey.from_private_bytes(kdf.derive(self._seed[32:]))
