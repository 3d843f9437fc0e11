"""Checking a ticket's code with nothing but the Inspector's public key."""

from pydantic import BaseModel

from lineclear_keys.credentials import verify_credential
from lineclear_keys.directory import Directory
from lineclear_node.text import labels
from lineclear_node.text.locale import Locale
from lineclear_node.ui.papers.qr import BadCode, decode
from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.terms import Direction, same_name
from lineclear_protocol.wire import frame, messages, records
from lineclear_protocol.wire.entry import Entry, read_entry

CAVEAT = (
    "The code shows what was signed, and when. It cannot know of a later cancellation or withdrawal, "
    "of danger, of a key revoked since, or that the ticket has been used or copied."
)


class Signed(BaseModel):
    station: str
    name: str
    master: str | None  # None: Line Clear came by telephone, and this station's signature is not in the code
    time: str  # exact, by the signer's clock
    clock: str  # the same as the ticket shows it


class Checked(BaseModel):
    """What the signatures vouch for."""

    both_signed: bool
    railway: str
    practice: bool
    form: str
    serial: str
    train: str
    direction: Direction
    line: str
    pn: int
    reason: str
    signals: tuple[messages.Signal, ...]
    crossing: str | None
    ticket: Signed
    grant: Signed
    caveat: str = CAVEAT


def verify_code(text: str, inspector: bytes) -> Checked:
    """Pure. `text` is as scanned and `inspector` is the raw public key. Raises BadCode, and nothing else."""
    frames = decode(text)
    if len(frames) < 3:
        raise _not_genuine("It lacks a ticket, a Line Clear or the credentials")
    try:
        directory = Directory(inspector, [verify_credential(wire, inspector) for wire in frames[2:]])
        made, given = (read_entry(frame.verify(wire)) for wire in frames[:2])
    except NotAuthentic as fault:
        if fault.reason == "unknown-signer":
            text = "This Inspector did not sign its credentials: it is not of this railway."
            raise BadCode("other-railway", text) from None
        raise _not_genuine(f"A signature or a signed part does not hold ({fault.reason})") from None
    return _checked(directory, made, given)


def _checked(directory: Directory, made: Entry, given: Entry) -> Checked:
    ticket, to, railway = made.body, made.envelope.to, directory.railway
    if not isinstance(ticket, messages.Ticket) or to is None:
        raise _not_genuine("It holds no ticket")
    here, far = made.envelope.station, to.station
    section = directory.sections_of(here).get(far)
    if railway is None or section is None or here not in directory.stations:
        missing = "The Inspector's credentials for the railway, the stations and their section"
        raise _not_genuine(f"{missing} are not in it")
    runs = any(t.name == ticket.line and t.worked in (ticket.direction, "both") for t in section.lines)
    if ticket.direction != section.outward(here) or not runs:
        raise _not_genuine("The section has no such line in that direction")
    issuer, granter = _master(directory, made), _master(directory, given)
    both_signed = _is_signed_grant(made, ticket, given)
    if not both_signed and not _is_spoken_grant(made, ticket, given):
        raise _not_genuine("Its Line Clear is not for this ticket")
    locale = Locale.of(directory)

    def signed(code: str, master: str | None, ms: int) -> Signed:
        try:
            exact, clock = locale.local(ms).isoformat(timespec="seconds"), locale.minute(ms)
        except (OverflowError, ValueError):
            raise _not_genuine("It bears a time that cannot be") from None
        name = directory.name_of(code)
        return Signed(station=code, name=name, master=master, time=exact, clock=f"{clock:%H%M on %Y-%m-%d}")

    granted_ms = getattr(given.body, "at_ms", given.envelope.time_ms)
    return Checked(
        both_signed=both_signed,
        railway=railway.name,
        practice=railway.practice,
        form=labels.ticket_form(ticket.direction),
        ticket=signed(here, issuer, made.envelope.time_ms),
        grant=signed(far, granter if both_signed else None, granted_ms),
        **ticket.model_dump(include={"serial", "train", "direction", "line", "pn", "reason", "crossing"}),
        signals=ticket.signals,
    )


def _master(directory: Directory, entry: Entry) -> str:
    holder, envelope = directory.holder(entry.signer), entry.envelope
    if envelope.railway != directory.railway_id:
        raise _not_genuine("It was signed for another railway")
    if holder is None or holder.master is None or not holder.current or holder.station != envelope.station:
        raise _not_genuine(f"It is not signed by a Station Master of {envelope.station}")
    return holder.master


def _ends(entry: Entry) -> tuple[object, object]:
    envelope = entry.envelope
    return (envelope.station, envelope.series), envelope.to and (envelope.to.station, envelope.to.series)


def _is_signed_grant(made: Entry, ticket: messages.Ticket, given: Entry) -> bool:
    grant = given.body
    return isinstance(grant, messages.Grant) and _ends(given) == _ends(made)[::-1] and _is_for(ticket, grant)


def _is_spoken_grant(made: Entry, ticket: messages.Ticket, given: Entry) -> bool:
    """Whether `given` is the sending station's record of a grant that it heard by telephone."""
    heard, to = given.body, made.envelope.to
    return (
        isinstance(heard, records.HeardByTelephone)
        and heard.step in ("grant", "replace-pn")
        and _ends(given) == (_ends(made)[0], None)
        and heard.far == (to and to.station)
        and _is_for(ticket, heard)
    )


def _is_for(ticket: messages.Ticket, grant: messages.Grant | records.HeardByTelephone) -> bool:
    pn = grant.pn.number if isinstance(grant, messages.Grant) else grant.pn
    named = (grant.line, grant.period, grant.direction, grant.enquiry, pn)
    wanted = (ticket.line, ticket.period, ticket.direction, ticket.enquiry, ticket.pn)
    return named == wanted and same_name(grant.train or "", ticket.train)


def _not_genuine(why: str) -> BadCode:
    return BadCode("not-genuine", f"{why}.")
