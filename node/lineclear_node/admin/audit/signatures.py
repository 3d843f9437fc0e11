"""Checking one register's signatures ahead of its replay, on cores that would otherwise stand idle."""

import contextlib
import itertools
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import TypeVar

import msgpack

from lineclear_protocol.errors import InputError, NotAuthentic
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.frame import HEADER, SIGNATURE_BYTES, Frame, FrameType

T = TypeVar("T")

_BATCH = 500
_BATCHES_AHEAD = 8


class Checker:
    """`verify` gives the same answers as `frame.verify`, but faster for frames that `ahead` has checked."""

    def __init__(self, pool: Executor | None) -> None:
        self.count = 0
        self._pool = pool
        self._good: set[bytes] = set()

    def verify(self, wire: bytes) -> Frame:
        self.count += 1
        if wire not in self._good:
            return frame.verify(wire)
        _, _, frame_type, _, signer = HEADER.unpack_from(wire)
        return Frame(FrameType(frame_type), signer, wire[HEADER.size : -SIGNATURE_BYTES], wire)

    def ahead(self, items: Iterator[T], wire_of: Callable[[T], bytes]) -> Iterator[T]:
        """Yield `items`, checking signatures in the pool. A read error comes after the last good item."""
        if self._pool is None:
            yield from items
            return
        waiting: deque[tuple[list[T], Future[list[bytes]]]] = deque()
        failure: Exception | None = None
        more = True
        while more or waiting:
            while more and len(waiting) < _BATCHES_AHEAD:
                batch: list[T] = []
                try:
                    batch.extend(itertools.islice(items, _BATCH))
                except (InputError, NotAuthentic) as error:
                    failure = error
                more = len(batch) == _BATCH
                waiting.append((batch, self._pool.submit(_good_frames, [wire_of(item) for item in batch])))
            batch, checked = waiting.popleft()
            self._good = set(checked.result())
            yield from batch
        if failure:
            raise failure


def _good_frames(wires: list[bytes]) -> list[bytes]:
    """The frames that verify, with the received messages inside them. The replay reports the others."""
    good = []
    for wire in wires:
        with contextlib.suppress(NotAuthentic, ValueError, TypeError, KeyError, msgpack.UnpackException):
            payload = frame.verify(wire).payload
            good.append(wire)
            body = msgpack.unpackb(msgpack.unpackb(payload)["body"])
            if body["kind"] == "heard" and isinstance(body["wire"], bytes):
                good.append(frame.verify(body["wire"]).wire)
    return good
