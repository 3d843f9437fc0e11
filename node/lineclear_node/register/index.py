"""An entry's index columns. They are computed from its signed bytes, so the audit can check them."""

from lineclear_node.register import rows
from lineclear_node.register.store import Stored
from lineclear_protocol.terms import folded
from lineclear_protocol.wire import records
from lineclear_protocol.wire.entry import Entry


def indexed(entry: Entry, message: Entry | None) -> Stored:
    """`message` is the neighbour's message, if `entry` records that one was received."""
    envelope, body = entry.envelope, entry.body
    in_turn = isinstance(body, records.Received) and body.outcome not in ("early", "forked")
    train = getattr((message or entry).body, "train", None)
    return Stored(
        n=envelope.n,
        wire=entry.wire,
        time_ms=envelope.time_ms,
        far=rows.far_of(entry, message),
        far_series=message.envelope.series if message else envelope.to.series if envelope.to else None,
        sent_seq=envelope.to.seq if envelope.to else None,
        heard_seq=message.envelope.to.seq if in_turn and message and message.envelope.to else None,
        train=folded(train) if train else None,
        strikes=body.entry if isinstance(body, records.Correction) else None,
    )
