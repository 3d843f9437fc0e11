"""The heartbeats between A and B of a `Wired` railway, caught and changed one at a time."""

from lineclear_node.acts import requests
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.heartbeat import read_heartbeat, sign_heartbeat


def channel(wired, ends="AB"):
    return wired[ends[0]].station.channels[ends[1]]


def pulses(wired):
    """Those in flight, which are then lost."""
    frames = [frame.verify(wire) for _, wire in wired.in_flight]
    wired.in_flight.clear()
    return [read_heartbeat(signed) for signed in frames if signed.type == frame.FrameType.HEARTBEAT]


def next_pulse(wired, ends):
    channel(wired, ends).challenge()
    return pulses(wired)[-1]


def answer(wired, challenge, /, **changes):
    """A hears B's true pulse as the echo of the challenge, but for these changes."""
    changes = {"echo": challenge and challenge.nonce, "urgent": False} | changes
    pulse = next_pulse(wired, "BA").model_copy(update=changes)
    wired["A"].station.receive(sign_heartbeat(wired["B"].station.signer(), pulse))


def request(act, **fields):
    return requests.REQUEST.validate_python({"act": act, "far": "B", "train": "101", "yes": True} | fields)
