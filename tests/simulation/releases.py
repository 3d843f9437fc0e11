"""The code that a station runs: today's, or release 1's, taken from git and imported under other names."""

import functools
import importlib
import io
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

RELEASE_1 = "f74d86b93baf8ca10db2f883345a708b7b9ae7c6"
_PACKAGES = ("keys/lineclear_keys", "node/lineclear_node", "protocol/lineclear_protocol")


class Release(NamedTuple):
    version: int
    Station: Any
    Executor: Any
    Register: Any
    StorageError: Any
    Clock: Any
    Locale: Any
    request: Any
    station_view: Any
    refusals: tuple


def _release(version, prefix, executor, locale, requests):
    def named(path):
        module, _, name = path.rpartition(".")
        return getattr(importlib.import_module(f"{prefix}_{module}"), name)

    return Release(
        version,
        named("node.station.station.Station"),
        named(executor),
        named("node.register.store.Register"),
        named("node.register.store.StorageError"),
        named("node.station.clock.Clock"),
        named(locale),
        named(requests).validate_python,
        named("node.station.status.station_view"),
        (named("protocol.errors.Refusal"), named("protocol.errors.InputError")),
    )


TODAY = _release(
    2, "lineclear", "node.station.executor.Executor", "node.text.locale.Locale", "node.acts.requests.REQUEST"
)


@functools.cache
def _unpacked():
    """It is removed when the process ends."""
    scratch = tempfile.TemporaryDirectory(prefix="lineclear-release-1-")
    command = ["git", "-C", str(Path(__file__).parents[2]), "archive", RELEASE_1, *_PACKAGES]
    with tarfile.open(
        fileobj=io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout)
    ) as tar:
        for member in (member for member in tar if member.isfile()):
            path = Path(scratch.name, member.name.partition("/")[2].replace("lineclear_", "lineclear1_", 1))
            data = tar.extractfile(member).read()
            if path.suffix == ".py":
                data = re.sub(rb"\blineclear_(?=(keys|node|protocol)\b)", b"lineclear1_", data)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    return scratch


@functools.cache
def release_1():
    sys.path.append(_unpacked().name)
    return _release(
        1,
        "lineclear1",
        "node.station.office.Office",
        "node.ledger.rows.Locale",
        "node.station.requests.REQUEST",
    )
