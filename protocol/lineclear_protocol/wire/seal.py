"""The seal: the last frame of a signed export, which covers every byte before it."""

from pydantic import TypeAdapter

from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.wire.fields import Bytes16, Bytes32, Code, Millis, Model
from lineclear_protocol.wire.frame import Frame, FrameType, Signer
from lineclear_protocol.wire.packing import pack, unpack


class Seal(Model):
    railway: Bytes16
    station: Code
    time_ms: Millis
    digest: Bytes32  # SHA-256 of the file up to this frame


_SEAL = TypeAdapter(Seal)


def sign_seal(signer: Signer, seal: Seal) -> bytes:
    return signer.seal(FrameType.SEAL, pack(seal))


def read_seal(frame: Frame) -> Seal:
    if frame.type != FrameType.SEAL or frame.version != 1:
        raise NotAuthentic("not-a-seal")
    try:
        return unpack(frame.payload, _SEAL)
    except ValueError:
        raise NotAuthentic("bad-seal") from None
