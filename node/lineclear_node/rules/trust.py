"""Taking in the Inspector's credentials, and telling whose a frame is."""

from lineclear_keys.credentials import Credential
from lineclear_keys.directory import Holder
from lineclear_node.rules.ledger import Ledger, LineRecord, Neighbour
from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.line.state import Line, far_end_readmitted
from lineclear_protocol.wire.entry import NO_HASH, Address, Entry


def take_in(ledger: Ledger, credential: Credential) -> None:
    """A section's lines can be added to, but a line once known is never dropped or turned round."""
    if credential.wire in ledger.directory.credentials:
        return
    ledger.directory = directory = ledger.directory.adding(credential)
    if ledger.code in directory.stations and directory.stations[ledger.code].series != ledger.state.series:
        ledger.state.barred = True  # the Inspector has re-admitted the station, and this is its old register
    for far, section in directory.sections_of(ledger.code).items():
        series = directory.stations[far].series
        if ledger.state.series > 1 and far not in ledger.state.neighbours:
            ledger.alarm("readmitted", far)
        neighbour = ledger.state.neighbours.setdefault(far, Neighbour(series))
        if series > neighbour.series:
            _begin_series(neighbour, series)
        for track in section.lines:
            neighbour.lines.setdefault(
                track.name, LineRecord(Line(section.outward(ledger.code), track.worked))
            )


def _begin_series(neighbour: Neighbour, series: int) -> None:
    neighbour.series = series
    neighbour.sent = neighbour.received = neighbour.credentials_shared = 0
    neighbour.sent_hash = neighbour.received_hash = NO_HASH
    neighbour.heard_early, neighbour.forked = (), False
    neighbour.pn_by_link = None
    for book in neighbour.lines.values():
        book.line = far_end_readmitted(book.line)
        book.said = ()  # their codes would check at the new register, which never matched those declarations


def check_ends(ledger: Ledger, railway: bytes, sender: tuple[str, int], recipient: tuple[str, int]) -> None:
    """Each end is a code and a series. Raises NotAuthentic unless they are a neighbour and this one."""
    if railway != ledger.directory.railway_id:
        raise NotAuthentic("wrong-railway")
    if recipient[0] != ledger.code:
        raise NotAuthentic("wrong-recipient")
    neighbour = ledger.state.neighbours.get(sender[0])
    if neighbour is None:
        raise NotAuthentic("not-a-neighbour")
    if (sender[1], recipient[1]) != (neighbour.series, ledger.state.series):
        raise NotAuthentic("wrong-series")


def holder_at(ledger: Ledger, station: str, key: bytes) -> Holder:
    holder = ledger.directory.holder(key)
    if holder is None or holder.station != station:
        raise NotAuthentic("wrong-signer")
    return holder


def admit(ledger: Ledger, message: Entry) -> Address:
    """Raises NotAuthentic unless a neighbour signed the message for this station."""
    envelope = message.envelope
    if envelope.to is None:
        raise NotAuthentic("not-a-message")
    sender, recipient = (envelope.station, envelope.series), (envelope.to.station, envelope.to.series)
    check_ends(ledger, envelope.railway, sender, recipient)
    holder_at(ledger, envelope.station, message.signer)
    return envelope.to
