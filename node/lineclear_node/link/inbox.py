"""Messages waiting to be handled: a bounded queue for each sender, served in turn."""

from collections import deque
from dataclasses import dataclass, field

QUEUE_MESSAGES = 4096
QUEUE_BYTES = 2 * 1024 * 1024
RATE_PER_S = 10_000  # also the size of a burst


@dataclass(slots=True)
class _Queue:
    filled_at_s: float
    allowance: float = RATE_PER_S
    size_bytes: int = 0
    waiting: deque[bytes] = field(default_factory=deque)


class Inbox:
    def __init__(self) -> None:
        self._queues: dict[str, _Queue] = {}
        self._turns: deque[str] = deque()  # the senders that have something waiting

    def __bool__(self) -> bool:
        return bool(self._turns)

    def put(self, sender: str, wire: bytes, now_s: float) -> bool:
        """Queue a message. False if its sender is over the rate limit or has a full queue."""
        queue = self._queues.get(sender) or self._queues.setdefault(sender, _Queue(now_s))
        queue.allowance = min(RATE_PER_S, queue.allowance + (now_s - queue.filled_at_s) * RATE_PER_S)
        queue.filled_at_s = now_s
        full = len(queue.waiting) >= QUEUE_MESSAGES or queue.size_bytes + len(wire) > QUEUE_BYTES
        if full or queue.allowance < 1:
            return False
        if not queue.waiting:
            self._turns.append(sender)
        queue.allowance -= 1
        queue.size_bytes += len(wire)
        queue.waiting.append(wire)
        return True

    def take(self) -> tuple[str, bytes]:
        """The oldest message of the sender whose turn it is."""
        sender = self._turns.popleft()
        queue = self._queues[sender]
        wire = queue.waiting.popleft()
        queue.size_bytes -= len(wire)
        if queue.waiting:
            self._turns.append(sender)
        return sender, wire
