"""Free ports, and child processes that never outlive the process that started them."""

import contextlib
import errno
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import IO, Any

from lineclear_protocol.errors import InputError

Process = subprocess.Popen[bytes]

_LOWEST_PORT = 12_000  # above the ports that browsers refuse
_handed_out: set[int] = set()

# Run in the child, which then becomes the command. Popen's preexec_fn can deadlock beside threads.
_TETHER = """\
import ctypes, os, signal, sys
PR_SET_PDEATHSIG = 1
if ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)):
    sys.exit("This process could not be tied to its parent.")
if os.getppid() == int(sys.argv[1]):
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(sys.argv[2], sys.argv[2:])
"""


def free_ports(count: int) -> list[int]:
    """Free loopback ports, drawn at random from those that the kernel never lends to outgoing connections."""
    first, last = _ephemeral_range()
    candidates = [*range(_LOWEST_PORT, first), *range(max(last + 1, _LOWEST_PORT), 65_536)]
    candidates = candidates or list(range(_LOWEST_PORT, 65_536))
    random.Random().shuffle(candidates)
    candidates.sort(key=_handed_out.__contains__)  # one given earlier may not be in use yet: take it last
    ports: list[int] = []
    for port in candidates:
        if len(ports) == count:
            break
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            ports.append(port)
    if len(ports) < count:
        raise InputError(f"{count} free ports are needed and this machine has {len(ports)}.")
    _handed_out.update(ports)
    return ports


def _ephemeral_range() -> tuple[int, int]:
    try:
        first, last = Path("/proc/sys/net/ipv4/ip_local_port_range").read_text().split()
        return int(first), int(last)
    except (OSError, ValueError):
        return 32_768, 65_535


def start_process(
    command: Sequence[str | Path],
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    stdout: IO[Any] | int | None = None,
    stderr: IO[Any] | int | None = None,
) -> Process:
    """Start a command. On Linux the kernel kills it when this process ends, however that happens.

    The child has its own session, so Ctrl-C reaches only the parent, which stops its children in order.
    """
    program = shutil.which(command[0])
    if program is None:
        raise FileNotFoundError(errno.ENOENT, "No such program", str(command[0]))
    arguments = [str(Path(program).absolute()), *map(str, command[1:])]
    if sys.platform == "linux":
        arguments = [sys.executable, "-I", "-S", "-c", _TETHER, str(os.getpid()), *arguments]
    started: Future[Process] = Future()

    def parent() -> None:
        # The kernel ties a child to the thread that started it, so this one lasts as long as the child.
        try:
            child = subprocess.Popen(
                arguments,
                cwd=cwd,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(child)
        if sys.platform == "linux":
            with contextlib.suppress(ChildProcessError):
                os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)

    threading.Thread(target=parent, name="child-tether", daemon=True).start()
    return started.result()


def stop_processes(children: Sequence[Process], timeout_s: float = 5.0) -> None:
    """Ask all to stop, then kill those still running when the time is up."""
    for child in children:
        child.terminate()
        child.send_signal(signal.SIGCONT)  # a frozen process cannot act on SIGTERM
    deadline = time.monotonic() + timeout_s
    for child in children:
        try:
            child.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def stop_process(child: Process, timeout_s: float = 5.0) -> int:
    """Stop one child and give its exit status."""
    stop_processes([child], timeout_s)
    return child.returncode
