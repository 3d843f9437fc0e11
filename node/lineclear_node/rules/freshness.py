"""What a station must have learnt from its neighbour lately, before it may act.

Confirmation. A folder that was restored from a backup cannot know that it is old. So after each start, a
station takes no step until the neighbour has shown that it holds nothing that this register lacks.

Freshness. A withdrawal may be stuck in the network. So before a ticket is made, and again before it is
delivered, the station sends a challenge. The neighbour's echo says how many messages it has sent, and the
station goes on only when it has received them all.

Neither can give authority. They can only withhold it.
"""

import itertools
from collections import deque
from dataclasses import dataclass, field

from lineclear_keys.directory import Holder
from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.line.state import Line
from lineclear_protocol.versions import NEWEST
from lineclear_protocol.wire.heartbeat import Heartbeat, Mark

NEEDS_ECHO = frozenset({"ticket", "deliver"})
FRESH_S = 10.0  # how long an echo is good for, counted from its challenge
CHALLENGES_KEPT = 32


def link_may_echo(line: Line) -> bool:
    """In a telephone period the link's echo says nothing of what has been spoken."""
    return line.means == "link"


@dataclass
class Challenge:
    """What this end had from the neighbour when it asked, and the echo once that has come."""

    nonce: bytes
    issued_s: float
    received: int
    witnessed_n: int
    urgent: bool
    unproved: tuple[bytes, ...] = ()  # its spoken steps whose signed copies had not come
    echo: Heartbeat | None = None
    spent: bool = False  # one challenge serves one act


@dataclass
class Freshness:
    """What the heartbeats of one neighbour have shown since the daemon started."""

    witnessed: Mark  # the neighbour's latest entry that this end knows of
    confirmed: bool = False
    doubt: bool = False  # the neighbour holds an entry of this station that is not in this register
    far_in_doubt: bool = False  # the neighbour is barred, or has forgotten what this end holds of it
    far_sent: int | None = None  # the most messages that it has said, under its present key, that it has sent
    alive_s: float | None = None  # the neighbour is known to have been alive at this moment or later
    speaks: int | None = None  # its highest version, once a heartbeat has said
    witnessed_speaks: int = 1  # as the heartbeat on disk says, which is what a restart begins from
    challenges: deque[Challenge] = field(default_factory=lambda: deque(maxlen=CHALLENGES_KEPT))

    @property
    def version(self) -> int:
        """The version of the messages that go to it."""
        return min(self.speaks or 1, NEWEST)

    def take_echo(self, heartbeat: Heartbeat, *, is_remembered: bool) -> Challenge | None:
        """Gives the challenge that it newly answers. `is_remembered`: this register has what it names."""
        self.far_sent = max(self.far_sent or 0, heartbeat.sent)
        self.speaks = max(self.speaks or 1, heartbeat.speaks)
        if not is_remembered:
            self.confirmed, self.doubt = False, True
            return None
        challenge = next((c for c in self.challenges if c.nonce == heartbeat.echo), None)
        if challenge is None or challenge.echo is not None:
            return None
        challenge.echo = heartbeat
        self.confirmed, self.doubt = True, False
        if self.alive_s is None or challenge.issued_s >= self.alive_s:
            self.alive_s = challenge.issued_s
            has_forgotten = heartbeat.sent < challenge.received or heartbeat.head.n < challenge.witnessed_n
            self.far_in_doubt = heartbeat.barred or heartbeat.doubt or has_forgotten
        return challenge

    def witness(self, heartbeat: Heartbeat) -> bool:
        """Whether the neighbour's latest hash is now stored here.

        It is not stored until the neighbour is confirmed. If the neighbour was restored from a backup, this
        end would later return that hash as proof that it is up to date. An upgrade is stored at once,
        even if it has made no entry, so that it is still known after a restart with the link dead.
        """
        is_upgrade = heartbeat.head == self.witnessed and heartbeat.speaks > self.witnessed_speaks
        is_news = heartbeat.confirmed and (heartbeat.head.n > self.witnessed.n or is_upgrade)
        if is_news:
            self.witnessed, self.witnessed_speaks = heartbeat.head, heartbeat.speaks
        return is_news

    def has_received_all(self, challenge: Challenge, received: int, now_s: float) -> bool:
        """Whether all that the neighbour had sent when it saw this challenge has now been received."""
        if challenge.spent or now_s - challenge.issued_s > FRESH_S or not self.confirmed or self.far_in_doubt:
            return False
        since = itertools.dropwhile(lambda kept: kept is not challenge, self.challenges)
        return any(later.echo and later.echo.sent <= received for later in since)

    def check_signer(self, holder: Holder, seq: int, *, is_fork: bool) -> None:
        """A replaced key is good only for messages that were on their way. Any other may be a thief's."""
        if not holder.current and (is_fork or (self.far_sent is not None and seq > self.far_sent)):
            raise NotAuthentic("signer-revoked")
