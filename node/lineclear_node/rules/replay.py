"""A ledger from stored entries alone, each verified and judged by the rules."""

from collections.abc import Callable

from lineclear_keys.credentials import Station
from lineclear_node.rules import applying, checkpoint
from lineclear_node.rules.ledger import Ledger
from lineclear_protocol.errors import NotAuthentic, Refusal
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.entry import Entry, message_in, read_entry
from lineclear_protocol.wire.frame import Frame, digest
from lineclear_protocol.wire.records import Checkpoint

_REASONS = {
    "bad-signature": "Its signature does not hold: it has been altered.",
    "chain-broken": "It does not follow the entry before it: one has been removed, added, moved or replaced.",
    "unknown-signer": "It holds a credential that this Inspector did not sign.",
    "unknown-version": "It has been altered, or was written by a newer lineclear: upgrade, and try again.",
    "wrong-register": "It belongs to another station, series or railway. Is this the right Inspector's key?",
    "not-admitted": "It begins a series that the Inspector has not given to this station.",
    "wrong-signer": "It is signed by a key that the Inspector has not given to that station.",
    "out-of-sequence": "A message has been left out or repeated.",
}


class Broken(Exception):
    """The register cannot be believed from entry `n` on."""

    def __init__(self, n: int, code: str, text: str) -> None:
        super().__init__(text)
        self.n, self.code = n, code


class Replay:
    """Every method raises Broken, and the replay is then over."""

    def __init__(self, inspector: bytes, base: bytes | None) -> None:
        self.ledger: Ledger | None = None  # until the first entry says whose register it is
        self.checkpoint: Checkpoint | None = None  # the entry that names the base
        self.base_n = 0
        self._inspector, self._base = inspector, base
        self._base_mark: tuple[int, bytes, bytes] | None = None

    def take(
        self, wire: bytes, verify: Callable[[bytes], Frame] = frame.verify
    ) -> tuple[Ledger, Entry, Entry | None]:
        """The ledger after this entry, the entry, and the neighbour's message if it holds one."""
        n = self.ledger.state.n + 1 if self.ledger else 1
        try:
            if self.ledger is None and self._base is not None:
                self.ledger = checkpoint.open_base(self._base, self._inspector)
                self.base_n, n = self.ledger.state.n, self.ledger.state.n + 1
                self._base_mark = (self.base_n, self.ledger.state.hash, digest(self._base))
            entry = read_entry(verify(wire))
            if self.ledger is None:
                self.ledger = applying.blank(entry.envelope.station, entry.envelope.series, self._inspector)
            message, body = message_in(entry, verify), entry.body
            applying.apply(self.ledger, entry, message)
            if n == self.base_n + 1:
                _check_series(self.ledger)
        except NotAuthentic as fault:
            text = _REASONS.get(fault.reason, f"It is not a whole, signed entry ({fault.reason}).")
            raise Broken(n, "altered", text) from None
        except Refusal as refusal:
            raise Broken(n, "against-the-rules", f"The rules forbid it. {refusal}") from None
        except (LookupError, ValueError, TypeError):
            if self._base is None:
                raise
            raise Broken(n, "altered", "The state stored at its checkpoint is an impossible one.") from None
        if isinstance(body, Checkpoint) and (body.through, body.hash, body.base) == self._base_mark:
            self.checkpoint = body
        return self.ledger, entry, message

    def finish(self) -> None:
        if self._base is not None and self.checkpoint is None:
            text = "The entries before it are missing, and no signed checkpoint accounts for them."
            raise Broken(self.base_n + 1, "no-checkpoint", text)


def _check_series(ledger: Ledger) -> None:
    subjects = (credential.subject for credential in ledger.directory.credentials.values())
    if (ledger.code, ledger.state.series) not in {
        (s.code, s.series) for s in subjects if isinstance(s, Station)
    }:
        raise NotAuthentic("not-admitted")
