"""The heartbeat, which the specification calls a pulse. It is signed, but it is no register entry.

It shows that the sender is alive. It also carries a receipt, a challenge, and the echo of a challenge.
"""

from pydantic import TypeAdapter

from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.wire.fields import Bytes16, Bytes32, Code, Count, Millis, Model, Ordinal
from lineclear_protocol.wire.frame import Frame, FrameType, Signer
from lineclear_protocol.wire.packing import pack, unpack


class Mark(Model):
    """A place in a chain or a channel, and the hash of what stands there."""

    n: Count
    hash: Bytes32


class Heartbeat(Model):
    railway: Bytes16
    station: Code
    series: Ordinal
    to: Code
    to_series: Ordinal
    time_ms: Millis
    head: Mark  # the sender's own last entry, which the recipient then witnesses
    held: Mark  # the recipient's latest entry that the sender has witnessed
    sent: Count  # the sender's last sequence number to the recipient
    got: Mark  # the receipt: the recipient's last message that the sender has on disk
    challenge: Bytes16
    echo: Bytes16 | None = None  # the recipient's latest challenge
    urgent: bool = False  # asks for an echo at once
    confirmed: bool  # the recipient has confirmed the sender's head since the sender started
    doubt: bool = False  # the recipient's marks name something that the sender does not remember
    barred: bool = False
    speaks: Ordinal = 1  # the sender's highest version. A later node reads this to learn what it may send


_HEARTBEAT = TypeAdapter(Heartbeat)


def sign_heartbeat(signer: Signer, heartbeat: Heartbeat) -> bytes:
    return signer.seal(FrameType.HEARTBEAT, pack(heartbeat))


def read_heartbeat(frame: Frame) -> Heartbeat:
    if frame.type != FrameType.HEARTBEAT or frame.version != 1:
        raise NotAuthentic("not-a-pulse")
    try:
        return unpack(frame.payload, _HEARTBEAT)
    except ValueError:
        raise NotAuthentic("bad-pulse") from None
