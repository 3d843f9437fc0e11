import asyncio
import configparser
import os
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from lineclear_node import watchdog
from lineclear_node.admin.railway.setup import create_railway
from lineclear_node.client import Client
from lineclear_node.processes import start_process, stop_process
from rigs.plans import corridor

DEPLOY = Path(__file__).parents[2] / "deploy"
PROGRAM = Path(sys.executable).parent / "lineclear"


def listening(address):
    sock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    sock.bind(address)
    sock.settimeout(60)
    return sock


def waiting_in(sock):
    sock.setblocking(False)
    found = []
    try:
        while True:
            found.append(sock.recv(64))
    except BlockingIOError:
        return found


@pytest.mark.parametrize("name", ["lineclear@.service", "lineclear-broker.service"])
def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path, name):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    unit = tmp_path / name.replace("@", "@KLK")
    unit.write_text((DEPLOY / name).read_text().replace("/opt/lineclear/bin/lineclear", str(PROGRAM)))
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0 and unit.name not in verified.stderr, verified.stderr
    security = ["systemd-analyze", "security", "--offline=true", "--threshold=20", unit]
    assert (rated := subprocess.run(security, capture_output=True, text=True)).returncode == 0, rated.stdout


def test_the_units_command_reports_ready_alive_and_stopping(tmp_path, monkeypatch):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(DEPLOY / "lineclear@.service")
    assert (unit["Service"]["Type"], int(unit["Service"]["WatchdogSec"]) > 0) == ("notify", True)
    folder = create_railway(tmp_path / "railway", corridor()).station("A").path
    places = {
        "/opt/lineclear/bin/lineclear": PROGRAM,
        f"/var/lib/{unit['Service']['StateDirectory']}": folder,
    }
    command = [places.get(word, word) for word in shlex.split(unit["Service"]["ExecStart"])]
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    with listening("notify") as sock:
        variables = {"NOTIFY_SOCKET": "/proc/self/cwd/notify", "WATCHDOG_USEC": "300000"}
        daemon = start_process(command, env=os.environ | variables)
        try:
            assert sock.recv(64) == b"READY=1"
            assert Client(folder).status()["station"] == "A"  # at once, and with no broker
            waiting_in(sock)
            sock.settimeout(60)
            assert [sock.recv(64) for _ in range(3)] == [b"WATCHDOG=1"] * 3
            daemon.terminate()
            while (said := sock.recv(64)) == b"WATCHDOG=1":
                pass
            assert (said, daemon.wait(60)) == (b"STOPPING=1", 0)
        finally:
            stop_process(daemon)


@pytest.mark.parametrize("for_this_process", [True, False])
def test_no_sign_of_life_comes_while_the_loop_is_stuck(monkeypatch, for_this_process):
    name = secrets.token_hex(8)
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    monkeypatch.setenv("WATCHDOG_USEC", "30000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + (not for_this_process)))

    async def stick(sock):
        with watchdog.reporting():
            time.sleep(0.1)
            assert waiting_in(sock) == [b"READY=1"]
            await asyncio.sleep(0.02)
            assert set(waiting_in(sock)) == ({b"WATCHDOG=1"} if for_this_process else set())

    with listening(f"\0{name}") as sock:
        asyncio.run(stick(sock))
