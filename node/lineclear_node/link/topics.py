"""Topics are `lineclear/<recipient>/<sender>`. The brokers' rights in broker-config/ follow this shape."""

import re

from lineclear_protocol.terms import CODE_PATTERN

PREFIX = "lineclear"
_CODE = re.compile(CODE_PATTERN)


def is_code(text: str) -> bool:
    return _CODE.fullmatch(text) is not None


def topic(recipient: str, sender: str) -> str:
    return f"{PREFIX}/{recipient}/{sender}"


def sender_of(received_on: str, station: str) -> str | None:
    """The sender that a topic names, or None if it is not one of this station's topics."""
    sender = received_on.rpartition("/")[2]
    return sender if received_on == topic(station, sender) and is_code(sender) else None
