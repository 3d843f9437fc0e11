"""What one register says of itself and of its neighbours, kept on disk so that memory stays flat."""

import contextlib
import os
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lineclear_protocol.terms import folded
from lineclear_protocol.wire.frame import digest
from lineclear_protocol.wire.messages import Grant, MoveBody
from lineclear_protocol.wire.records import HeardByTelephone

_CLAIM = struct.Struct(">Q32sQQQ")
_HASH_BYTES = 32

Chain = tuple[str, int]  # a station's code and series


class Claim(NamedTuple):
    """A neighbour's signature on one of its entries: the entry itself, or a heartbeat with its hash."""

    n: int
    hash: bytes
    time_ms: int = 0  # these three are 0 for a heartbeat
    seq: int = 0
    recorded_at: int = 0  # the entry in which the receiving station recorded it


class Writer:
    def __init__(self, folder: Path, stack: contextlib.ExitStack) -> None:
        self._folder, self._stack = folder, stack
        self.files: dict[Chain, BinaryIO] = {}  # of claims, one for each neighbour
        self.add_step = stack.enter_context((folder / "steps").open("wb")).write
        self.add_hash = stack.enter_context((folder / "hashes").open("wb")).write

    def add_claim(self, chain: Chain, claim: Claim) -> None:
        if chain not in self.files:
            self.files[chain] = self._stack.enter_context(_claims_file(self._folder, chain).open("wb"))
        self.files[chain].write(_CLAIM.pack(*claim))


def claims(folder: Path, chain: Chain) -> Iterator[Claim]:
    with contextlib.suppress(FileNotFoundError), _claims_file(folder, chain).open("rb") as file:
        while block := file.read(1024 * _CLAIM.size):
            yield from map(Claim._make, _CLAIM.iter_unpack(block))


def step_mark(hearer: str, step: str, body: MoveBody | HeardByTelephone) -> bytes:
    """A hash that is equal for a step as the speaker signed it and as the hearer entered it."""
    heard_pn = body.pn if isinstance(body, HeardByTelephone) else None
    pn = body.pn.number if isinstance(body, Grant) else heard_pn
    facts = (hearer, step, body.line, body.period, body.direction, body.enquiry, folded(body.train or ""), pn)
    return digest(repr(facts).encode())


def steps(folder: Path) -> Iterator[bytes]:
    with (folder / "steps").open("rb") as file:
        yield from iter(lambda: file.read(_HASH_BYTES), b"")


@contextlib.contextmanager
def hashes(folder: Path, first_n: int) -> Iterator[Callable[[int], bytes]]:
    """The hash of an entry, by its number."""
    with (folder / "hashes").open("rb") as file:
        yield lambda n: os.pread(file.fileno(), _HASH_BYTES, (n - first_n) * _HASH_BYTES)


def _claims_file(folder: Path, chain: Chain) -> Path:
    return folder / f"{chain[0]}.{chain[1]}.claims"
