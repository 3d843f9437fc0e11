"""A station's link to its neighbours, through any number of brokers at once.

Delivery is at most once for each broker. Resending, receipts and the discarding of repeats are the
station's work, since it trusts no broker to do them.
"""

import asyncio
import secrets
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import structlog
from paho.mqtt.client import MQTTMessage

from lineclear_node.link import topics
from lineclear_node.link.connection import BrokerStatus, Connection
from lineclear_node.link.inbox import Inbox
from lineclear_node.link.muting import STRANGERS
from lineclear_protocol.wire.frame import MAX_MESSAGE_BYTES

_SLICE_S = 0.002  # after handling messages for this long, let the event loop run other work
_LOG_EVERY_S = 10.0
_PROBE_EVERY_S = 0.25

_Result = TypeVar("_Result")
_log = structlog.get_logger()


class Link:
    """Use it only on the thread of the loop that started it. The callbacks run there too."""

    def __init__(
        self,
        station: str,
        brokers: Sequence[tuple[str, int]],
        tls_folder: Path,
        *,
        is_neighbour: Callable[[str], bool],
        on_message: Callable[[str, bytes], None],
        on_connect: Callable[[], None],
        on_drop: Callable[[str], None],
    ) -> None:
        self._station = station
        self._is_neighbour, self._on_message, self._on_drop = is_neighbour, on_message, on_drop
        self._inbox = Inbox()
        self._next_slice: asyncio.Handle | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._logged_at_s: dict[tuple[str, str], float] = {}
        self._neighbours: set[str] = set()  # every station that this one has sent to or received from
        callbacks = (self._admit, self._after_read, lambda: self._call("on_connect", on_connect))
        self._connections = [
            Connection(station, host, port, tls_folder, self._neighbours, *callbacks)
            for host, port in dict.fromkeys((host, port) for host, port in brokers)
        ]
        self._drops: list[str] = []
        self._probes = {connection: secrets.token_bytes(16) for connection in self._connections}
        self._probes_back = dict.fromkeys(self._probes.values(), 0)

    def start(self) -> None:
        if not self._tasks:
            loop = asyncio.get_running_loop()
            self._tasks = [loop.create_task(connection.run()) for connection in self._connections]

    async def stop(self) -> None:
        """Disconnect. No callback runs after this returns."""
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._inbox = Inbox()

    def publish(self, far: str, wire: bytes) -> bool:
        """Hand a message to every connected broker. False if none took it; True is no proof of delivery."""
        if len(wire) > MAX_MESSAGE_BYTES or not topics.is_code(far):
            reason = "oversize" if len(wire) > MAX_MESSAGE_BYTES else "bad-topic"
            if self._worth_logging("link.not_sent", reason):
                _log.error("link.not_sent", station=self._station, reason=reason, size_bytes=len(wire))
            return False
        self._neighbours.add(far)
        topic = topics.topic(far, self._station)
        taken = [connection.publish(topic, wire) for connection in self._connections]
        return any(taken)

    def status(self) -> list[BrokerStatus]:
        return [connection.status() for connection in self._connections]

    async def carriers(self, timeout_s: float) -> set[str]:
        """The addresses of the brokers that bring back what this station sends to itself.

        MQTT 3.1.1 has no other way to learn of missing rights: a refused message just vanishes.
        """

        async def carries(connection: Connection) -> bool:
            probe, until_s = self._probes[connection], time.monotonic() + timeout_s
            before = self._probes_back[probe]
            while self._probes_back[probe] == before and time.monotonic() < until_s:
                if not connection.publish(topics.topic(self._station, self._station), probe):
                    break
                await asyncio.sleep(_PROBE_EVERY_S)
            return self._probes_back[probe] > before

        found = await asyncio.gather(*map(carries, self._connections))
        return {status.address for status, does in zip(self.status(), found, strict=True) if does}

    def _admit(self, message: MQTTMessage) -> str:
        """Queue or drop a message. Returns the neighbour that sent it, or STRANGERS."""
        wire = bytes(message.payload)
        try:
            sender = topics.sender_of(message.topic, self._station)
        except UnicodeDecodeError:
            sender = None
        if sender is None:
            self._drops.append("bad-topic")
        elif sender == self._station and wire in self._probes_back:
            self._probes_back[wire] += 1
        elif not self._call("is_neighbour", self._is_neighbour, sender):
            self._drops.append("unknown-sender")
        else:
            self._neighbours.add(sender)
            if len(wire) > MAX_MESSAGE_BYTES:
                self._drops.append("oversize")
            elif not self._inbox.put(sender, wire, time.monotonic()):
                self._drops.append("flood")
            return sender
        return STRANGERS

    def _after_read(self) -> None:
        drops, self._drops = self._drops, []
        for reason in drops:
            if self._worth_logging("link.dropped", reason):
                _log.warning("link.dropped", station=self._station, reason=reason)
            self._call("on_drop", self._on_drop, reason)
        if self._next_slice is None:
            self._deliver()

    def _deliver(self) -> None:
        self._next_slice = None
        until_s = time.monotonic() + _SLICE_S
        while self._inbox:
            self._call("on_message", self._on_message, *self._inbox.take())
            if self._inbox and time.monotonic() >= until_s:
                self._next_slice = asyncio.get_running_loop().call_soon(self._deliver)
                return

    def _call(self, name: str, callback: Callable[..., _Result], *arguments: object) -> _Result | None:
        try:
            return callback(*arguments)
        except Exception:
            if self._worth_logging("link.callback_failed", name):
                _log.exception("link.callback_failed", station=self._station, callback=name)
            return None

    def _worth_logging(self, event: str, kind: str) -> bool:
        """A flood must not fill the disk through the log."""
        now_s = time.monotonic()
        last_s = self._logged_at_s.get((event, kind))
        if last_s is not None and now_s - last_s < _LOG_EVERY_S:
            return False
        self._logged_at_s[event, kind] = now_s
        return True
