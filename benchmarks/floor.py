"""The least that a signed, durable exchange through the broker can cost.

    sign, commit, publish | verify, sign, commit, publish | verify, commit

Two processes, paho at QoS 1 over mutual TLS, Ed25519, and SQLite with every commit flushed. No rules.
"""

import contextlib
import queue
import socket
import sqlite3
import ssl
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path

import msgpack
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.common import SPAWN, corridor
from lineclear_node.admin.drill.running import wait_until
from lineclear_node.admin.railway.setup import create_railway
from lineclear_node.broker import find_program, read_settings
from lineclear_node.broker.render import render_mosquitto
from lineclear_node.link import topics
from lineclear_node.processes import start_process, stop_process
from lineclear_node.station.folder import StationFolder, split_address

_PATIENCE_S = 60


class _End:
    """It borrows a station's certificate, and nothing else of it."""

    def __init__(self, folder: StationFolder, far: str, on_message: Callable[[bytes], object]) -> None:
        settings = folder.settings()
        self._topic = topics.topic(far, settings.code)
        self._key = Ed25519PrivateKey.from_private_bytes(bytes(32))  # both ends use it: the cost is the same
        self._public = self._key.public_key()
        self._db = sqlite3.connect(folder.path / "floor.db", check_same_thread=False)
        self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (wire)")
        context = ssl.create_default_context(cafile=folder.tls_folder / "ca.crt")
        context.load_cert_chain(folder.certificate_file, folder.tls_folder / "station.key")
        ready: queue.SimpleQueue[None] = queue.SimpleQueue()
        self.client = client = Client(CallbackAPIVersion.VERSION2, settings.code, clean_session=False)
        client.tls_set_context(context)
        client.on_socket_open = lambda *opened: opened[2].setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.on_connect = lambda *_: client.subscribe(topics.topic(settings.code, far), qos=1)
        client.on_subscribe = lambda *_: ready.put(None)
        client.on_message = lambda *heard: on_message(heard[2].payload)
        client.connect(*split_address(settings.brokers[0]))
        client.loop_start()
        ready.get(timeout=_PATIENCE_S)

    def send(self, *heard: bytes) -> None:
        payload = msgpack.packb({"to": self._topic, "body": bytes(256)})
        wire = self._key.sign(payload) + payload
        self.commit(*heard, wire)
        self.client.publish(self._topic, wire, qos=1)

    def verify(self, wire: bytes) -> bytes:
        self._public.verify(wire[:64], wire[64:])
        msgpack.unpackb(wire[64:])
        return wire

    def commit(self, *wires: bytes) -> None:
        with self._db:
            self._db.executemany("INSERT INTO t VALUES (?)", zip(wires))


def _answer(folder: StationFolder, far: str, parent: Connection) -> None:
    end: _End = _End(folder, far, lambda wire: end.send(end.verify(wire)))
    parent.send("ready")
    parent.poll(None)  # until the parent has gone


@contextlib.contextmanager
def _mosquitto(folder: Path) -> Iterator[None]:
    """On the product's configuration, but for QoS 1, which the product has no use for and forbids."""
    config, log = folder / render_mosquitto(folder, read_settings(folder)), folder / "log"
    config.write_text(config.read_text().replace("max_qos 0", "max_qos 1"))
    with log.open("wb") as out:
        child = start_process(
            [find_program(mosquitto=True) or "mosquitto", "-c", config], cwd=folder, stderr=out
        )
    try:
        wait_until(lambda: " running" in log.read_text(), "Mosquitto to start")
        yield
    finally:
        stop_process(child)


@contextlib.contextmanager
def exchanging(folder: Path) -> Iterator[Callable[[], None]]:
    """Gives the function that makes one exchange."""
    railway = create_railway(folder, corridor("AB"))
    with _mosquitto(railway.broker):
        yield from _connected(railway.station("A"), railway.station("B"))


def _connected(here: StationFolder, there: StationFolder) -> Iterator[Callable[[], None]]:
    ours, theirs = SPAWN.Pipe()
    process = SPAWN.Process(target=_answer, args=(there, here.settings().code, theirs), daemon=True)
    process.start()
    replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    end = _End(here, there.settings().code, replies.put)

    def exchange() -> None:
        end.send()
        end.commit(end.verify(replies.get(timeout=_PATIENCE_S)))

    try:
        if not ours.poll(_PATIENCE_S):
            raise TimeoutError("the far end did not connect")
        yield exchange
    finally:
        process.kill()
        end.client.disconnect()
        end.client.loop_stop()
