"""The conversation with one neighbour that stays out of the register: pulses, receipts and resending.

Nothing here can give authority. It can only withhold it, until the neighbour has vouched for this register
and has been heard afresh.
"""

import functools
import itertools
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from lineclear_node.register.store import Witness
from lineclear_node.rules.incoming import is_emergency
from lineclear_node.rules.ledger import Neighbour
from lineclear_node.station.clock import Clock
from lineclear_node.station.transactions import Transactions
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.entry import NO_HASH, Entry, read_entry
from lineclear_protocol.wire.frame import Signer
from lineclear_protocol.wire.heartbeat import Heartbeat, Mark, read_heartbeat, sign_heartbeat

FRESH_S = 10.0  # how long an echo is good for, counted from its challenge
_SILENT_BEATS = 3.5
_RESEND_WINDOW = 16
_RESEND_FIRST_S, _RESEND_LAST_S = 0.5, 8.0
_CHALLENGES_KEPT = 32
_SHOUT_LAST_S = 2.0  # between copies of a danger or withdrawal


@dataclass
class Challenge:
    """What this end held of the neighbour when it asked, and the answer once that has come."""

    nonce: bytes
    issued_s: float
    received: int
    witnessed_n: int
    urgent: bool
    echo: Heartbeat | None = None
    spent: bool = False  # one challenge serves one act


class Channel:
    def __init__(
        self,
        far: str,
        books: Transactions,
        clock: Clock,
        heartbeat_s: float,
        signer: Callable[[], Signer],
        send: Callable[[str, bytes], object],
    ) -> None:
        self.far, self.series = far, books.ledger.state.neighbours[far].series
        self._books, self._clock, self._heartbeat_s = books, clock, heartbeat_s
        self._signer, self._send = signer, functools.partial(send, far)

        self.confirmed = False  # the neighbour has vouched, since this start, that nothing here is forgotten
        self.doubt = False
        self.far_in_doubt = False  # it is barred, or remembers less than this end holds of it
        self.far_sent: int | None = None  # the most that it has said, under its present key, that it has sent
        self.skew_ms = 0
        self.heard_s: float | None = None  # it is known to have been alive at this moment or later
        self.waiting_since_s: float | None = None  # for the receipt of the oldest message

        self._witness = books.register.witness(far, self.series)
        latest = read_heartbeat(frame.verify(self._witness)) if self._witness else None
        self.witnessed = latest.head if latest else Mark(n=0, hash=NO_HASH)
        in_series = latest and latest.to_series == books.ledger.state.series
        self.receipted = min(latest.got.n, self._neighbour.sent) if latest and in_series else 0

        self._challenges: deque[Challenge] = deque(maxlen=_CHALLENGES_KEPT)
        self._answered: deque[bytes] = deque(maxlen=_CHALLENGES_KEPT)
        self._far_challenge: bytes | None = None
        self._far_confirmed = False
        self._owes_pulse = False
        self._beat_at_s = self._resend_at_s = self._call_at_s = self._repeat_at_s = self._shout_at_s = 0.0
        self._round_trip_s = 0.0
        self._window = self._resent_up_to = 0
        self._resend_gap_s = _RESEND_FIRST_S
        self._emergencies: dict[int, bytes] = {}
        for wire in books.register.sent(far, self.series, self.receipted, -1):
            self._note(read_entry(frame.verify(wire)))

    @property
    def _neighbour(self) -> Neighbour:
        return self._books.ledger.state.neighbours[self.far]

    @property
    def unreceipted(self) -> int:
        return self._neighbour.sent - self.receipted

    @property
    def _patience_s(self) -> float:
        """On a slow link, to repeat what is still on its way would make it slower, until nothing passed."""
        return min(max(2 * self._round_trip_s, _RESEND_FIRST_S), _RESEND_LAST_S)

    def is_up(self) -> bool:
        """Only an echo counts, so a broker cannot keep a dead link alive by replaying old pulses."""
        silent_s = max(_SILENT_BEATS * self._heartbeat_s, 3.0)
        return self.heard_s is not None and self._clock.steady_s() - self.heard_s < silent_s

    def post(self, message: Entry) -> None:
        """Send a message that is on disk."""
        if self.waiting_since_s is None:
            self._resend_gap_s = self._patience_s
            self._resend_at_s = self._clock.steady_s() + self._patience_s
        self._note(message)
        self._send(message.wire)

    def _note(self, message: Entry) -> None:
        if self.waiting_since_s is None:
            self.waiting_since_s = self._clock.steady_s()
        if is_emergency(message.body) and message.envelope.to:
            self._emergencies[message.envelope.to.seq] = message.wire
            self._shout_at_s = self._clock.steady_s() + min(self._patience_s, _SHOUT_LAST_S)

    def owe_receipt(self) -> None:
        self._owes_pulse = True

    def hear_repeat(self) -> None:
        """The receipt may have been lost. One more answers a whole run of repeats."""
        if self._clock.steady_s() >= self._repeat_at_s:
            self._repeat_at_s = self._clock.steady_s() + self._patience_s
            self.owe_receipt()

    def challenge(self) -> Challenge:
        """Ask the neighbour for an echo at once."""
        return self._beat(urgent=True)

    def is_fresh(self, challenge: Challenge) -> bool:
        """Whether everything that the neighbour had sent when it saw this challenge has now been heard."""
        is_stale = challenge.spent or self._clock.steady_s() - challenge.issued_s > FRESH_S
        if is_stale or not self.confirmed or self.far_in_doubt:
            return False
        since = itertools.dropwhile(lambda kept: kept is not challenge, self._challenges)
        return any(later.echo and later.echo.sent <= self._neighbour.received for later in since)

    def hear(self, heartbeat: Heartbeat, wire: bytes) -> None:
        self._far_challenge = heartbeat.challenge
        self.far_sent = max(self.far_sent or 0, heartbeat.sent)
        was_confirmed = self.confirmed
        if self.remembers(heartbeat.held, heartbeat.got):
            self._take_receipt(heartbeat.got.n)
            self._take_echo(heartbeat)
        else:
            self.confirmed, self.doubt = False, True
        # An unconfirmed head may be a restored folder's. To witness it would let it vouch for itself.
        if heartbeat.confirmed and heartbeat.head.n > self.witnessed.n:
            self.witnessed, self._witness = heartbeat.head, wire
            self._books.witnesses.append(Witness(self.far, self.series, heartbeat.head.n, wire))
        if heartbeat.urgent and heartbeat.challenge not in self._answered:
            self._answered.append(heartbeat.challenge)
            if heartbeat.doubt:
                self._send_evidence()
            self._pulse()
            self._resend_at_s = min(self._resend_at_s, self._clock.steady_s() + self._patience_s)
        self._owes_pulse |= self.confirmed and not was_confirmed
        if heartbeat.confirmed and not self._far_confirmed:
            self._resend(_RESEND_WINDOW)  # it takes no message in order until it is confirmed
        self._far_confirmed = heartbeat.confirmed

    def remembers(self, held: Mark, got: Mark) -> bool:
        """Whether this register has the entry and the message that the neighbour holds of it."""
        return self._books.remembers(held) and self._books.sent_hash(self.far, got.n) == got.hash

    def got(self) -> Mark:
        return Mark(n=self._neighbour.received, hash=self._neighbour.received_hash)

    def restart(self) -> None:
        """A broker has been reached: do not wait for the timers."""
        self._beat_at_s = self._resend_at_s = self._call_at_s = self._shout_at_s = 0.0
        self._resend_gap_s = self._patience_s

    def flush(self) -> None:
        if self._owes_pulse:
            self._pulse()

    def call_is_due(self) -> bool:
        """Whether the next tick will call a neighbour who has not answered lately."""
        is_due = self._clock.steady_s() >= max(self._beat_at_s, self._call_at_s)
        return is_due and not (self.confirmed and self.is_up())

    def tick(self) -> None:
        now_s = self._clock.steady_s()
        if now_s >= self._beat_at_s:
            if calling := self.call_is_due():
                self._call_at_s = now_s + (_RESEND_LAST_S if self.confirmed else 0)
            self._beat(urgent=calling)
        self.flush()
        if self._emergencies and now_s >= self._shout_at_s:  # these never back off
            self._shout_at_s = now_s + min(self._patience_s, _SHOUT_LAST_S)
            for wire in list(self._emergencies.values())[-_RESEND_WINDOW:]:
                self._send(wire)
        if self.unreceipted and self._clock.steady_s() >= self._resend_at_s:
            self._resend(1)
            self._resend_gap_s = min(2 * self._resend_gap_s, _RESEND_LAST_S)

    def _take_receipt(self, seq: int) -> None:
        if seq <= self.receipted:
            return
        ends_a_window = self.receipted < self._resent_up_to <= seq  # an emergency may have gone beyond it
        self.receipted = seq
        self._emergencies = {n: wire for n, wire in self._emergencies.items() if n > seq}
        now_s = self._clock.steady_s()
        self.waiting_since_s = now_s if self.unreceipted else None
        self._resend_at_s = now_s + self._resend_gap_s  # the gap narrows again once the backlog has gone
        if ends_a_window:
            self._resend(min(2 * self._window, _RESEND_WINDOW))  # a backlog goes in growing windows

    def _take_echo(self, heartbeat: Heartbeat) -> None:
        challenge = next((c for c in self._challenges if c.nonce == heartbeat.echo), None)
        if challenge is None or challenge.echo is not None:
            return
        challenge.echo = heartbeat
        took_s = self._clock.steady_s() - challenge.issued_s  # unless urgent, it also waited for a beat
        self._round_trip_s = took_s if challenge.urgent else min(took_s, self._round_trip_s)
        self.confirmed, self.doubt = True, False
        if self.heard_s is None or challenge.issued_s >= self.heard_s:
            self.heard_s = challenge.issued_s
            self.skew_ms = heartbeat.time_ms - self._clock.now_ms()
            has_forgotten = heartbeat.sent < challenge.received or heartbeat.head.n < challenge.witnessed_n
            self.far_in_doubt = heartbeat.barred or heartbeat.doubt or has_forgotten

    def _resend(self, most: int) -> None:
        if not self.unreceipted:
            return
        window = self._books.register.sent(self.far, self.series, self.receipted, most)
        self._window, self._resent_up_to = most, self.receipted + len(window)
        for wire in window:
            self._send(wire)
        self._resend_at_s = self._clock.steady_s() + self._resend_gap_s

    def _send_evidence(self) -> None:
        """The neighbour's own signed words. If it does not remember them, it bars itself."""
        for wire in (self._witness, self._books.heard_wire(self.far, self._neighbour.received)):
            if wire:
                self._send(wire)

    def _beat(self, *, urgent: bool) -> Challenge:
        now_s = self._clock.steady_s()
        challenge = Challenge(
            self._clock.random_bytes(16), now_s, self._neighbour.received, self.witnessed.n, urgent
        )
        self._challenges.append(challenge)
        self._beat_at_s = now_s + self._heartbeat_s
        self._pulse(urgent=urgent)
        return challenge

    def _pulse(self, *, urgent: bool = False) -> None:
        if not self._challenges:
            self._beat(urgent=True)
            return
        ledger, self._owes_pulse = self._books.ledger, False
        heartbeat = Heartbeat(
            railway=ledger.directory.railway_id,
            station=ledger.code,
            series=ledger.state.series,
            to=self.far,
            to_series=self.series,
            time_ms=self._clock.now_ms(),
            head=Mark(n=ledger.state.n, hash=ledger.state.hash),
            held=self.witnessed,
            sent=self._neighbour.sent,
            got=self.got(),
            challenge=self._challenges[-1].nonce,
            echo=self._far_challenge,
            urgent=urgent,
            confirmed=self.confirmed and not ledger.state.barred,
            doubt=self.doubt,
            barred=ledger.state.barred,
        )
        self._send(sign_heartbeat(self._signer(), heartbeat))
