"""Reading, replacing and locking files, with errors that name the file and the cause."""

import contextlib
import fcntl
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from lineclear_protocol.errors import InputError

SECRET = 0o600


def read_bytes(path: Path, what: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{what} cannot be read from {path}: {error.strerror}.") from None


def write_file(path: Path, content: bytes, mode: int = 0o644) -> None:
    """Replace a file in one step, so that a running broker or daemon never reads half of it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        try:
            with os.fdopen(descriptor, "wb") as file:
                os.fchmod(descriptor, mode)
                file.write(content)
                file.flush()
                os.fsync(descriptor)
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


@contextlib.contextmanager
def locked(path: Path, if_taken: str) -> Iterator[None]:
    """Lock `path`, or raise InputError(if_taken). The kernel unlocks it however the process ends."""
    try:
        file = path.open("a")
    except OSError as error:
        raise InputError(f"{path.parent} cannot be locked: {error.strerror}.") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(if_taken) from None
        yield
