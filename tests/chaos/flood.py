"""A neighbour gone wrong: with A's own certificate, it sends B the same messages over and over."""

import contextlib
import os
import socket
import ssl
import threading
import time

from chaos.proxy import HOST
from lineclear_node.register.store import Register
from lineclear_protocol.wire.frame import HEADER, MAX_MESSAGE_BYTES

_CONNECT = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x00\x00\x01x"
_TOPIC = b"\x00\x0dlineclear/B/A"
_MOST_MESSAGES, _LONGEST_S = 20_000_000, 90


def replays(railway):
    """Every message and receipt that B has had from A."""
    with Register(railway.station("A").register_file, read_only=True) as a:
        messages = a.sent("B", 1, 0, -1)
    with Register(railway.station("B").register_file, read_only=True) as b:
        return [*messages, b.witness("A", 1)]


def rubbish(railway):
    """From what is thrown out at a glance to what costs a signature check."""
    real = replays(railway)[-1]
    forged = real[: HEADER.size] + os.urandom(len(real) - HEADER.size)
    return [b"", os.urandom(40), real[:-1], forged] * 25 + [os.urandom(MAX_MESSAGE_BYTES + n) for n in (0, 1)]


def _packet(wire):
    length, encoded = len(_TOPIC) + len(wire), b""
    while length > 127:
        length, encoded = length >> 7, encoded + bytes([length & 127 | 128])
    return b"\x30" + encoded + bytes([length]) + _TOPIC + wire


class Flood(threading.Thread):
    """As fast as the broker takes them, until the `with` block ends or a bound is reached."""

    def __init__(self, running, wires):
        super().__init__(daemon=True)
        folder = running.railway.station("A").tls_folder
        context = ssl.create_default_context(cafile=folder / "ca.crt")
        context.load_cert_chain(folder / "station.crt", folder / "station.key")
        self._sock = context.wrap_socket(
            socket.create_connection((HOST, running.broker.port), timeout=60), server_hostname=HOST
        )
        self._wires, self._stopping, self.sent = wires * (1 + 100 // len(wires)), False, 0

    def __enter__(self):
        self._sock.sendall(_CONNECT)
        assert self._sock.recv(4) == b"\x20\x02\x00\x00"
        self.start()
        return self

    def __exit__(self, *_):
        self._stopping = True
        self.join()
        self._sock.close()

    def run(self):
        batch, until_s = b"".join(map(_packet, self._wires)), time.monotonic() + _LONGEST_S
        with contextlib.suppress(OSError):
            while not self._stopping and self.sent < _MOST_MESSAGES and time.monotonic() < until_s:
                self._sock.sendall(batch)
                self.sent += len(self._wires)
