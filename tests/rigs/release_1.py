"""The real programs of release 1, taken from this repository's history."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from lineclear_node.processes import start_process
from rigs.live import ForkedRailway

COMMIT = "f74d86b93baf8ca10db2f883345a708b7b9ae7c6"
_PACKAGES = "protocol", "keys", "node"


class Release1:
    def __init__(self, folder):
        command = ["git", "-C", Path(__file__).parents[2], "archive", COMMIT, *_PACKAGES, "broker-config"]
        archived = subprocess.run(command, capture_output=True, check=False)
        if archived.returncode:
            pytest.skip(f"This copy of the repository lacks release 1: {archived.stderr.decode()}")
        with tarfile.open(fileobj=io.BytesIO(archived.stdout)) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder)
        self.command = [sys.executable, "-P", "-m", "lineclear_node"]
        self.environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(str(folder / package) for package in _PACKAGES),
            "PYTHONDONTWRITEBYTECODE": "",
            "LINECLEAR_PASSPHRASE": "practice",
        }

    def run(self, *arguments, status=0):
        """Gives all that it printed."""
        command = [*self.command, *map(str, arguments)]
        ran = subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=120)
        assert ran.returncode == status, ran.stdout + ran.stderr
        return ran.stdout + ran.stderr


class MixedRailway(ForkedRailway):
    """Each station runs release 1 until its code is added to `upgraded`."""

    def __init__(self, railway, release_1):
        super().__init__(railway)
        self.release_1, self.upgraded = release_1, set()

    def launch(self, code):
        if code in self.upgraded:
            super().launch(code)
            return
        folder, old = self.railway.station(code).path, self.release_1
        with (folder / "daemon.log").open("ab") as log:
            command = [*old.command, "run", str(folder)]
            self.daemons[code] = start_process(command, env=old.environment, stdout=log, stderr=log)
