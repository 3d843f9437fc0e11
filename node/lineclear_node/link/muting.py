"""Unsubscribing from a sender that floods this station.

All of a station's messages share one connection. If they come faster than they can even be thrown away, the
broker drops some, whoever sent them. So a sender who keeps the connection from ever catching up is
unsubscribed for a while.
"""

from collections import Counter
from dataclasses import dataclass

from lineclear_node.link.inbox import QUEUE_BYTES, QUEUE_MESSAGES

STRANGERS = "others"  # all who are not neighbours, as one sender. It cannot be a station's code
FIRST_S, LONGEST_S = 5.0, 60.0


@dataclass(frozen=True)
class _Mute:
    length_s: float
    until_s: float


class Muting:
    def __init__(self) -> None:
        self._messages: Counter[str] = Counter()
        self._bytes: Counter[str] = Counter()
        self._mutes: dict[str, _Mute] = {}

    def count(self, sender: str, size_bytes: int, now_s: float) -> bool:
        """True if this message causes its sender to be muted. The time doubles while the flood goes on."""
        mute = self._mutes.get(sender)
        if mute and now_s < mute.until_s:
            return False
        self._messages[sender] += 1
        self._bytes[sender] += size_bytes
        if self._messages[sender] <= QUEUE_MESSAGES and self._bytes[sender] <= QUEUE_BYTES:
            return False
        del self._messages[sender], self._bytes[sender]
        length_s = FIRST_S
        if mute and now_s - mute.until_s < LONGEST_S:
            length_s = min(2 * mute.length_s, LONGEST_S)
        self._mutes[sender] = _Mute(length_s, now_s + length_s)
        return True

    def caught_up(self) -> None:
        """All that the broker has sent has been read."""
        self._messages.clear()
        self._bytes.clear()

    def muted(self, now_s: float) -> list[str]:
        return [sender for sender, mute in self._mutes.items() if now_s < mute.until_s]
