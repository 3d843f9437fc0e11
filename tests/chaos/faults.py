"""What is done to a running railway. Each fault is a context manager that puts things right as it ends."""

import contextlib
import os
import resource
import shutil
import signal
import subprocess

from lineclear_node.admin.drill.running import wait_until
from lineclear_node.broker import read_settings
from lineclear_node.client import Unreachable
from lineclear_node.processes import free_ports

BROKER = "broker"


@contextlib.contextmanager
def small_disk(folder, size="64m"):
    """Puts a folder on a tmpfs of its own, if this machine allows that. Says whether it did."""
    aside = folder.rename(folder.with_name(f"{folder.name}.aside"))
    folder.mkdir(mode=0o700)
    mount = ["mount", "-t", "tmpfs", "-o", f"size={size},mode=700", "tmpfs", folder]
    mounted = shutil.which("mount") and subprocess.run(mount, capture_output=True).returncode == 0
    try:
        shutil.copytree(aside, folder, dirs_exist_ok=True)
        shutil.rmtree(aside)
        yield bool(mounted)
    finally:
        if mounted:
            try:
                shutil.copytree(folder, aside)
            finally:
                subprocess.run(["umount", "--lazy", folder], check=True)
            folder.rmdir()
            aside.rename(folder)


@contextlib.contextmanager
def filled(folder):
    """Takes every free byte of a folder that is on a small disk."""
    if not folder.is_mount():
        raise ValueError(f"{folder} is not a disk of its own")
    ballast = folder / "ballast"
    with ballast.open("wb", buffering=0) as file, contextlib.suppress(OSError):
        while True:
            file.write(bytes(1 << 20))
    try:
        yield
    finally:
        ballast.unlink()


@contextlib.contextmanager
def no_room_to_write(pid):
    limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)


def another_broker(railway):
    """The folder of an independent broker, on a port of its own."""
    folder = shutil.copytree(railway.broker, railway.broker.with_name("broker-second"))
    settings, ports = folder / "broker.toml", (read_settings(folder).port, *free_ports(1))
    settings.write_text(settings.read_text().replace(*map(str, ports)))
    return folder


def has_alarm(client, code):
    return any(alarm["code"] == code for alarm in client.status()["alarms"])


class Faults:
    def __init__(self, running, proxies):
        self._running, self._proxies = running, proxies
        self.disks_felt = 0  # SQLite writes on for a while in the room that its log already has
        self.of_stations = {
            "daemon killed": self._killed,
            "daemon frozen": self._frozen,
            "link cut": lambda code: self._link(code, "cut"),
            "link silent": lambda code: self._link(code, "silent"),
            "link slow": lambda code: self._link(code, "slow"),
            "disk full": self._disk_full,
        }
        self.of_broker = {
            "broker killed": self._broker_killed,
            "broker wiped": self._broker_wiped,
            "broker frozen": self._frozen,
        }

    @contextlib.contextmanager
    def _killed(self, code):
        self._running.kill(code)
        yield
        self._running.start(code)

    @contextlib.contextmanager
    def _frozen(self, target):
        pid = self._running.broker.pid if target == BROKER else self._running.daemons[target].pid
        os.kill(pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(pid, signal.SIGCONT)

    @contextlib.contextmanager
    def _link(self, code, mode):
        self._proxies[code].set(mode)
        try:
            yield
        finally:
            self._proxies[code].set("sound")

    @contextlib.contextmanager
    def _disk_full(self, code):
        folder = self._running.railway.station(code).path
        with filled(folder) if folder.is_mount() else no_room_to_write(self._running.daemons[code].pid):
            yield
            with contextlib.suppress(Unreachable):
                self.disks_felt += has_alarm(self._running.client(code), "storage")

    @contextlib.contextmanager
    def _broker_killed(self, _):
        broker = self._running.broker
        os.kill(broker.pid, signal.SIGKILL)
        wait_until(lambda: not broker.running, "the broker to die")
        yield
        broker.start()

    @contextlib.contextmanager
    def _broker_wiped(self, _):
        """All that the broker has written goes from under it, and it is then killed and started anew."""
        for path in self._running.railway.broker.iterdir():
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            elif path.name not in ("broker.toml", "broker.crt", "broker.key", "ca.crt"):
                path.unlink()
        yield
        with self._broker_killed(BROKER):
            pass
