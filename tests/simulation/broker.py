"""The network and its broker: careless at best, and at worst hostile. It holds no station's key."""

from collections import deque
from typing import NamedTuple

import msgpack
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from lineclear_protocol.wire.frame import FrameType, Signer
from simulation.watch import HEADER_BYTES, SIGNATURE_BYTES, kind_of, opened
from simulation.world import Violation

ACCIDENTS = ("loss", "repetition", "reordering", "delay", "corruption")
TRICKS = ("replay", "reflection", "misdirection", "invention")
_EMERGENCIES = {"withdraw": 0.7, "danger": 0.2}  # how often each is held back, in any storm
_WORTH_WITHHOLDING = (
    ("replace-pn", "danger-over"),
    ("cancel", "ack", "refuse", "counter"),
    ("ask", "grant"),
    ("departed", "arrived", "returned"),
    ("matched",),
    ("suspend", "telephone", "restore"),
    ("pulse",),
)
_STRANGER = Signer(Ed25519PrivateKey.from_private_bytes(bytes(32)))


class Packet(NamedTuple):
    sender: str
    recipient: str
    wire: bytes

    def __str__(self):
        fields = opened(self.wire)[1]
        seq = f" #{fields['to']['seq']}" if "body" in fields else ""
        return f"{self.sender}>{self.recipient} {kind_of(self.wire)}{seq}"


class Broker:
    def __init__(self, run):
        self.run, self.rng = run, run.rng
        self.queue = deque()
        self.cut = set()  # senders with their recipients
        self.withheld = ()  # kinds of message
        self._delayed = []
        self._seen = []

    def publish(self, sender, recipient, wire):
        packet = Packet(sender, recipient, wire)
        self.run.fingerprint.update(wire)
        self._seen.append(packet)
        if (sender, recipient) in self.cut or self.run.life.link_is_dead:
            return
        kind = kind_of(wire) if wire[3] == FrameType.ENTRY else "pulse"
        if kind in _EMERGENCIES and self.run.stormy and self.rng.random() < _EMERGENCIES[kind]:
            self.withheld = tuple(_EMERGENCIES)
        if kind in self.withheld:
            self.run.fault("withholding", packet)
            self._delayed.append(packet)
        else:
            self.queue.append(packet)

    def carry(self, limit=None):
        """Hand over that many packets, or all, with the answers to them."""
        carried = 0
        while self.queue and carried != limit:
            carried += 1
            if carried > 2000:
                raise Violation("chatter", "the stations answer each other for ever")
            self._carry(self.queue.popleft())
            if not self.queue or carried == limit:
                for post in self.run.daemons():
                    post.flush()

    def partition(self):
        one, other = self.rng.choice(self.run.office.sections)
        pairs = self.rng.choice([[(one, other)], [(other, one)], [(one, other), (other, one)]])
        self.run.fault("partition", pairs)
        self.cut.update(pairs)

    def withhold(self):
        self.withheld = self.rng.choice(_WORTH_WITHHOLDING)

    def mend(self):
        self.run.note("the network is mended, and what was held back is let go")
        self.cut, self.withheld = set(), ()
        self.queue.extend(dict.fromkeys(self._delayed))
        self._delayed = []

    def let_one_go(self):
        if self._delayed:
            self.queue.append(self._delayed.pop(self.rng.randrange(len(self._delayed))))

    def play(self, trick):
        if not self._seen:
            return
        packet = self.rng.choice(self._seen[-self.rng.choice((4, 1000)) :])
        third = [code for code in self.run.posts if code not in packet[:2]]
        if trick == "misdirection" and (not third or packet.wire[3] == FrameType.CREDENTIAL):
            return  # the Inspector's word is good, whoever brings it
        self.run.fault(trick, packet)
        if trick == "replay":
            self._hand_over(packet)
        elif trick == "reflection" and packet.sender in self.run.world.old_copies:
            self._hand_over(packet._replace(recipient=packet.sender))
        elif trick == "reflection":
            self._foist(packet.sender, packet.wire)
        elif trick == "misdirection":
            self._foist(third[0], packet.wire)
        else:
            self._foist(packet.recipient, self._invented(packet))

    def _carry(self, packet):
        accident = self.run.accident(ACCIDENTS)
        if accident == "reordering" and not self.queue:
            accident = None
        if accident:
            self.run.fault(accident, packet)
        if accident in (None, "repetition"):
            self._hand_over(packet)
        if accident in ("repetition", "reordering"):
            self.queue.insert(self.rng.randint(min(1, len(self.queue)), len(self.queue)), packet)
        elif accident == "delay":
            self._delayed.append(packet)
        elif accident == "corruption":
            self._foist(packet.recipient, self._corrupted(packet.wire))

    def _hand_over(self, packet):
        for post in self.run.daemons(packet.recipient):
            if post.receive(packet.wire):
                self.run.note(f"  {packet}")

    def _foist(self, code, wire):
        if self.run.posts[code].receive(wire):
            raise Violation("deceived", f"{code} has acted on bytes that no neighbour sent it")

    def _corrupted(self, wire):
        at = self.rng.randrange(len(wire))
        flipped = wire[:at] + bytes([wire[at] ^ 1 << self.rng.randrange(8)]) + wire[at + 1 :]
        return self.rng.choice([flipped, flipped, wire[:at], wire + wire[: at + 1]])

    def _invented(self, packet):
        """A message made to look like the next in order: under a stranger's key, or an old signature."""
        messages = [p.wire for p in self._seen if p[:2] == packet[:2] and p.wire[3] == FrameType.ENTRY]
        if not messages:
            return self.rng.randbytes(self.rng.randrange(200))
        model = self.rng.choice(messages)
        fields = msgpack.unpackb(model[HEADER_BYTES:-SIGNATURE_BYTES])
        fields["to"]["seq"] = 1 + max(opened(wire)[1]["to"]["seq"] for wire in messages)
        forged = _STRANGER.seal(FrameType.ENTRY, msgpack.packb(fields))
        key = slice(HEADER_BYTES - len(_STRANGER.public), HEADER_BYTES)
        borrowed = forged[: key.start] + model[key] + forged[key.stop : -SIGNATURE_BYTES]
        return self.rng.choice([forged, borrowed + model[-SIGNATURE_BYTES:]])
