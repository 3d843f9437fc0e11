"""A Station Master's keys: one signs his acts, and one opens the secret of his post."""

import secrets
from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from lineclear_keys import sealing, vault
from lineclear_keys.credentials import Master
from lineclear_protocol.wire.frame import Signer

_PURPOSE = "Station Master's key"
_POST = b"post secret"


class MasterKeys:
    """In memory only while he is signed on."""

    def __init__(self, seed: bytes | None = None) -> None:
        self._seed = seed or secrets.token_bytes(64)
        self.signer = Signer(Ed25519PrivateKey.from_private_bytes(self._seed[:32]))
        self._box = X25519PrivateKey.from_private_bytes(self._seed[32:])
        self.box_key = self._box.public_key().public_bytes_raw()

    @staticmethod
    def unlock(stored: bytes, passphrase: str) -> "MasterKeys":
        return MasterKeys(vault.unlock(stored, passphrase, _PURPOSE))

    def lock(self, passphrase: str, cost: vault.Cost) -> bytes:
        return vault.lock(self._seed, passphrase, _PURPOSE, cost)

    def post(self, credential: Master) -> X25519PrivateKey:
        """The post's secret, which opens its PN sheets and keys its spoken codes."""
        return X25519PrivateKey.from_private_bytes(sealing.unseal(credential.post_secret, self._box, _POST))


@dataclass(frozen=True)
class Applicant:
    """The public halves, which the Inspector countersigns."""

    station: str
    name: str
    key: bytes
    box_key: bytes

    def enrolled(self, post: X25519PrivateKey) -> Master:
        sealed = sealing.seal(post.private_bytes_raw(), self.box_key, _POST)
        return Master(
            station=self.station, name=self.name, key=self.key, box_key=self.box_key, post_secret=sealed
        )
