"""Even under a neighbour's true signature, what is past a limit is dropped by name and recorded nowhere."""

import msgpack
import pytest

from lineclear_protocol.wire.frame import MAX_MESSAGE_BYTES, FrameType
from lineclear_protocol.wire.packing import MAX_ITEMS, MAX_TEXT_BYTES

PAYLOADS = {
    "deep": b"\x91" * 1000 + b"\x00",
    "deeper than msgpack goes": b"\x91" * 16_000 + b"\x00",
    "lists that promise much": b"\xdc\xff\xff" * 5000,
    "many items": msgpack.packb([0] * (MAX_ITEMS + 1)),
    "a long string": msgpack.packb({"station": "A" * (MAX_TEXT_BYTES + 1)}),
}


@pytest.mark.parametrize(
    ("kind", "reason"), [(FrameType.ENTRY, "bad-envelope"), (FrameType.HEARTBEAT, "bad-pulse")]
)
def test_size_and_nesting(wired, kind, reason):
    signer, b = wired["A"].station.signer(), wired["B"]
    entries, before = b.state.n, b.station.dropped.copy()
    for payload in (*PAYLOADS.values(), bytes(MAX_MESSAGE_BYTES)):
        b.station.receive(signer.seal(kind, payload))
    assert b.station.dropped - before == {reason: len(PAYLOADS), "oversize": 1}
    assert b.state.n == entries
