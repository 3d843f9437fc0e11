"""The signed export: one register as one file.

"lineclear export 2\\n" | length of the base (4) | base | entries | neighbours' heartbeats | seal
"""

import hashlib
import itertools
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from lineclear_protocol.errors import InputError, NotAuthentic
from lineclear_protocol.versions import NEWEST, VERSIONS
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.frame import HEADER, FrameType, Signer
from lineclear_protocol.wire.seal import Seal, read_seal, sign_seal

MAGIC = b"lineclear export "
MAX_BASE_BYTES = 16 * 1024 * 1024


def write(
    out: BinaryIO, version: int, base: bytes | None, frames: Iterable[bytes], signer: Signer, unsealed: Seal
) -> None:
    """`version` is the highest that the frames may have. `unsealed` lacks only its digest."""
    covered = hashlib.sha256()
    head = MAGIC + b"%d\n" % version + len(base or b"").to_bytes(4) + (base or b"")
    for part in itertools.chain([head], frames):
        covered.update(part)
        out.write(part)
    out.write(sign_seal(signer, unsealed.model_copy(update={"digest": covered.digest()})))


class Reader:
    """Reads an export once, in order, one frame at a time. Raises NotAuthentic where it is damaged."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._covered = file, hashlib.sha256()
        line = file.readline(len(MAGIC) + 8)
        version = line.removeprefix(MAGIC).removesuffix(b"\n")
        if line.startswith(MAGIC) and version.isdigit() and int(version) > NEWEST:
            raise InputError(f"{name} has format {int(version)} and this lineclear reads {NEWEST}. Upgrade.")
        if line not in [MAGIC + b"%d\n" % known for known in VERSIONS]:
            raise NotAuthentic("not-an-export")
        self._version = int(version)
        length = self._exactly(4)
        if int.from_bytes(length) > MAX_BASE_BYTES:
            raise NotAuthentic("oversize")
        self.base = self._exactly(int.from_bytes(length)) or None
        self._covered.update(line + length + (self.base or b""))
        self._ahead: bytes | None = None

    def frames(self, frame_type: FrameType) -> Iterator[bytes]:
        """Those of this type that come next. Their signatures are for the caller to check."""
        while HEADER.unpack_from(wire := self._peek())[2] == frame_type:
            if frame.version_of(wire) > self._version:
                raise NotAuthentic("unknown-version")
            self._covered.update(wire)
            self._ahead = None
            yield wire

    def seal(self) -> tuple[Seal, bytes]:
        """The seal that ends the file, and the key that signed it."""
        signed = frame.verify(self._peek())
        seal = read_seal(signed)
        if self._file.read(1):
            raise NotAuthentic("trailing-bytes")
        if seal.digest != self._covered.digest():
            raise NotAuthentic("seal-broken")
        return seal, signed.signer

    def _peek(self) -> bytes:
        if self._ahead is None:
            header = self._exactly(HEADER.size)
            self._ahead = header + self._exactly(frame.frame_size_bytes(header) - HEADER.size)
        return self._ahead

    def _exactly(self, size_bytes: int) -> bytes:
        data = self._file.read(size_bytes)
        if len(data) != size_bytes:
            raise NotAuthentic("cut-short")
        return data
