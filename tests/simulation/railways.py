"""The railways that runs take place on. Each is made once, with the same keys and sheets every time."""

import contextlib
import functools
import hmac
import itertools
import random
import secrets
import tempfile
import time
from pathlib import Path
from unittest import mock

import structlog
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from lineclear_keys import sealing
from lineclear_node.admin.railway import setup
from lineclear_node.register.store import Register
from lineclear_node.station.clock import Clock
from lineclear_node.station.folder import StationFolder
from lineclear_node.station.station import Station
from lineclear_protocol.wire import frame
from rigs.plans import corridor
from rigs.wired import START_MS

LAYOUTS = {
    "two stations, single line": corridor("AB", minutes=6),
    "two stations, double line": corridor("AB", double=True, minutes=6),
    "three stations, single line": corridor("ABC", minutes=6, gates=("LC 7",)),
    "three stations, double line": corridor("ABC", double=True),
}
_HEARTBEAT_S = 10
_SHEET_SIZES = (3, 128)  # so that a run goes on to the second sheet
_NUMBERS = (25, 47, 68, 91)  # so few that "same as last" is common


class Folder(StationFolder):
    """Its credentials never change, so they are read once."""

    def __init__(self, path):
        super().__init__(path)
        self._credentials = super().credentials()

    def credentials(self):
        return self._credentials


class Railway:
    def __init__(self, path, plan):
        rng = random.Random(path.name)
        with _chance_from(rng):
            made = setup.create_railway(path, plan)
        self.plan, self.trust = plan, made.public_key_file
        self.folders = {code: Folder(made.station(code).path) for code in plan.stations}
        for folder in self.folders.values():
            with folder.settings_file.open("a") as settings:
                settings.write(f"heartbeat_s = {_HEARTBEAT_S}\n")
        self._introduce(rng)
        self._registers = {code: folder.register_file.read_bytes() for code, folder in self.folders.items()}

    def reset(self, *, brand_new):
        """Back to no registers at all, or to those of stations that have exchanged credentials."""
        for code, folder in self.folders.items():
            for file in folder.path.glob(f"{folder.register_file.name}*"):
                file.unlink()
            if not brand_new:
                folder.register_file.write_bytes(self._registers[code])

    def _introduce(self, rng):
        clock, packets = Clock(lambda: START_MS, lambda: 0.0, rng.randbytes), []
        with contextlib.ExitStack() as stack:
            stations = {
                code: Station(
                    folder,
                    stack.enter_context(Register(folder.register_file)),
                    lambda far, wire: packets.append((far, wire)),
                    clock,
                )
                for code, folder in self.folders.items()
            }
            for station in stations.values():
                stack.callback(station.close)
                station.connected()
            for far, wire in packets:  # it grows as they answer
                stations[far].receive(wire)
                stations[far].flush()


@contextlib.contextmanager
def railways():
    """Gives a function from a layout's name to its railway, in memory where the system allows."""
    shared_memory = Path("/dev/shm")
    public_key = frame._public_key

    class RememberingKey:
        """The same bytes under the same key are verified once. A failure is never remembered."""

        def __init__(self, raw):
            self.verify = functools.lru_cache(maxsize=512)(public_key(raw).verify)

    with (
        tempfile.TemporaryDirectory(
            prefix="lineclear-simulation-", dir=shared_memory if shared_memory.is_dir() else None
        ) as scratch,
        mock.patch.object(frame, "_public_key", functools.lru_cache(maxsize=64)(RememberingKey)),
    ):

        @functools.cache
        def railway(layout):
            with structlog.testing.capture_logs():
                return Railway(Path(scratch, layout), LAYOUTS[layout])

        yield railway


@contextlib.contextmanager
def _chance_from(rng):
    """While it lasts, every secret that the set-up makes comes from `rng`."""
    sizes = itertools.cycle(_SHEET_SIZES)
    with (
        mock.patch.object(secrets, "token_bytes", rng.randbytes),
        mock.patch.object(time, "time_ns", lambda: START_MS * 10**6),
        mock.patch.object(
            Ed25519PrivateKey, "generate", lambda: Ed25519PrivateKey.from_private_bytes(rng.randbytes(32))
        ),
        mock.patch.object(setup, "random_numbers", lambda _: rng.choices(_NUMBERS, k=next(sizes))),
        mock.patch.object(sealing, "seal", functools.partial(_seal, rng)),
    ):
        yield


def _seal(rng, secret, recipient, purpose):
    """RFC 9180 base mode, as the library's but with a seeded ephemeral key. The real code opens it."""
    kem, suite = b"KEM\0\x20", b"HPKE\0\x20\0\x01\0\x03"

    def extract(suite, salt, label, material):
        return hmac.digest(salt, b"HPKE-v1" + suite + label + material, "sha256")

    def expand(suite, key, label, info, size):
        return hmac.digest(key, size.to_bytes(2) + b"HPKE-v1" + suite + label + info + b"\1", "sha256")[:size]

    ephemeral = X25519PrivateKey.from_private_bytes(rng.randbytes(32))
    public = ephemeral.public_key().public_bytes_raw()
    agreed = extract(kem, b"", b"eae_prk", ephemeral.exchange(X25519PublicKey.from_public_bytes(recipient)))
    shared = extract(suite, expand(kem, agreed, b"shared_secret", public + recipient, 32), b"secret", b"")
    context = b"\0" + extract(suite, b"", b"psk_id_hash", b"")
    context += extract(suite, b"", b"info_hash", b"lineclear " + purpose)
    key, nonce = expand(suite, shared, b"key", context, 32), expand(suite, shared, b"base_nonce", context, 12)
    return public + ChaCha20Poly1305(key).encrypt(nonce, secret, b"")
