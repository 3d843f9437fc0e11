"""Where a message falls in the channel from one neighbour: each takes effect once, and in order."""

from collections.abc import Callable
from enum import Enum


class Place(Enum):
    NEXT = "next"
    REPEAT = "repeat"  # already on disk: only the receipt is sent again
    EARLY = "ahead-of-gap"  # dropped, since the sender repeats it; but see `transitions.receive_early`
    FORK = "fork"  # one number with two contents


def place(seq: int, content: bytes, received: int, stored: Callable[[int], bytes | None]) -> Place:
    """`stored` gives the hash of an earlier message, or None once that has been pruned."""
    if seq == received + 1:
        return Place.NEXT
    if seq > received:
        return Place.EARLY
    return Place.REPEAT if stored(seq) in (content, None) else Place.FORK
