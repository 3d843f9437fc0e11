"""Telling systemd that the daemon is ready, alive and stopping: the protocol of sd_notify(3).

The watchdog message is sent from the event loop, so systemd restarts a station that hangs. It is still sent
when the broker or the disk fails, because a restart would not repair those.
"""

import asyncio
import contextlib
import os
import socket
from collections.abc import Iterator

_MESSAGES_PER_PERIOD = 3


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Use it on the running loop. Outside systemd it does nothing."""
    _notify(b"READY=1")
    period_s = _period_s()
    alive = asyncio.create_task(_feed_watchdog(period_s / _MESSAGES_PER_PERIOD)) if period_s else None
    try:
        yield
    finally:
        if alive:
            alive.cancel()
        _notify(b"STOPPING=1")


async def _feed_watchdog(every_s: float) -> None:
    while True:
        _notify(b"WATCHDOG=1")
        await asyncio.sleep(every_s)


def _period_s() -> float | None:
    period_us, pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    is_for_us = period_us.isdecimal() and os.environ.get("WATCHDOG_PID", pid) == pid
    return int(period_us) / 1e6 if is_for_us else None


def _notify(state: bytes) -> None:
    address = os.environ.get("NOTIFY_SOCKET", "")
    if address.startswith(("/", "@")):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.sendto(state, socket.MSG_DONTWAIT, "\0" + address[1:] if address[0] == "@" else address)
