"""The Paper Line Clear Ticket, T/C 1425 (Up) and T/D 1425 (Down), and whether it is still an authority."""

from lineclear_keys import credentials
from lineclear_node.rules.why_not import Facts, Standing, ticket_standing
from lineclear_node.text import labels
from lineclear_node.ui.papers import qr
from lineclear_node.ui.papers.forms import daily_number, description
from lineclear_node.ui.papers.history import History, TrainStep, histories, is_engaged, of_direction, step_in
from lineclear_node.ui.papers.jobs import Issue, Printing, Ticket
from lineclear_node.ui.papers.source import Data, Paper, Source
from lineclear_protocol.errors import InputError
from lineclear_protocol.line.table import ENQUIRIES
from lineclear_protocol.terms import same_name
from lineclear_protocol.wire import messages
from lineclear_protocol.wire.entry import Entry

# What is written across a ticket that is no authority, and why.
VOID: dict[Standing, tuple[str, str]] = {
    "cancelled": ("CANCELLED", "Line Clear for this train is cancelled."),
    "used": ("USED", "The train has already left on this ticket."),
    "withdrawn": ("WITHDRAWN", "The station ahead has withdrawn Line Clear or its Private Number."),
    "danger": ("DANGER", "Obstruction danger stands on this line."),
    "barred": ("NOT VALID", "This register or the neighbour's is in doubt. The Inspector must be called."),
    "period-ended": ("NOT VALID", "The period of working in which it was made out has ended."),
    "unconfirmed": ("NOT VALID", "The station ahead has not confirmed this register since the restart."),
    "revoked": ("NOT VALID", "The Inspector has revoked a key that signed it or its Line Clear."),
    "struck": ("NOT VALID", "Its register entry is struck through. A ticket may bear no alteration."),
}


def ticket(source: Source, wanted: Ticket) -> Paper:
    made, body, history = _find(source, wanted)
    grant = next(said for said in history.all("grant", "replace-pn")[::-1] if said.pn == body.pn)
    signed_grant = history.signed(grant)
    evidence = (made.entry, signed_grant or grant.entry)
    standing = _standing(source, history)
    live = standing == "live"
    printing: Printing = "copy" if not live else "reprint" if history.printings else "original"
    form = labels.ticket_form(body.direction)
    data: Data = {
        "form": form,
        "direction": str(labels.DIRECTIONS[body.direction]),
        "serial": body.serial,
        "reprint": history.printings,
        "void": None if live else _void_words(source, history, standing),
        "reason": body.reason,
        "from": source.station(),
        "to": source.station(wanted.far),
        "line": body.line,
        "train": body.train,
        "description": description(history.first.body),
        "obtained": f"On form T/A 1425, enquiry {daily_number(history.first)} of the day, "
        f"{'by signed message' if grant.signed else 'by telephone'},\nat {source.when(grant.time_ms)}",
        "pn": str(body.pn),
        "pn_words": str(labels.pn_in_words(body.pn)),
        "crossing": body.crossing,
        "signals": _signals(body),
        "signals_entered": bool(body.signals),
        "master": source.master(made.entry),
        "made": source.when(made.time_ms),
        "both_signed": signed_grant is not None,
    }
    issue = Issue(serial=body.serial, train=body.train, standing=standing, printing=printing)
    codes = qr.encode([*(e.wire for e in evidence), *_credentials(source, wanted.far, evidence)])
    return Paper("ticket", f"{form} {body.serial}", data, issue, codes if live else ())


def _find(source: Source, wanted: Ticket) -> tuple[TrainStep, messages.Ticket, History]:
    steps = (s for s in map(step_in, source.backward(far=wanted.far, train=wanted.train)) if s and s.own)
    for made in of_direction(wanted.train, (step for step in steps if step.kind == "ticket")):
        body = made.body
        if isinstance(body, messages.Ticket) and same_name(wanted.serial or body.serial, body.serial):
            ask = next((said for said in steps if said.key == made.key and said.kind in ENQUIRIES), None)
            if ask is None:
                raise InputError(f"The enquiry for ticket {body.serial} is no longer in the register.")
            return made, body, histories(source, [ask])[0]
    serial = f" {wanted.serial}" if wanted.serial else ""
    raise InputError(
        f"The register has no ticket{serial} made out here for {wanted.train} "
        f"to {source.station(wanted.far)}."
    )


def _standing(source: Source, history: History) -> Standing:
    key = history.first.key
    if history.one("cancel", "returned"):
        return "cancelled"
    if history.one("departed", "arrived"):
        return "used"
    if not is_engaged(source, key):
        return "period-ended"
    return ticket_standing(Facts(source.ledger, True, source.unconfirmed), key.far, key.line)


def _void_words(source: Source, history: History, standing: Standing) -> Data:
    mark, why = VOID[standing]
    if said := history.one("cancel", "returned"):
        reason = getattr(said.body, "reason", "the train came back complete.")
        why += f" Time: {source.when(said.time_ms)}. Reason: {reason}"
    return {"mark": mark, "why": why}


def _signals(body: messages.Ticket) -> list[list[str]]:
    """A row for every kind of signal. The spaces are closed, unless all of them are left for ink."""
    nothing = "None" if body.signals else ""
    table = []
    for kind, name in labels.SIGNALS.items():
        entered = [
            [s.number, s.points or nothing, s.gates or nothing] for s in body.signals if s.type == kind
        ]
        table += [[str(name), *cells] for cells in entered or [[nothing] * 3]]
    return table


def _credentials(source: Source, far: str, evidence: tuple[Entry, Entry]) -> list[bytes]:
    directory, here = source.ledger.directory, source.ledger.code
    ends = directory.stations[here], directory.stations[far]
    needed = directory.railway, *ends, directory.section(here, far)
    signers = {entry.signer for entry in evidence}
    return [
        wire
        for wire, credential in directory.credentials.items()
        if any(credential.subject is subject for subject in needed)
        or (isinstance(credential.subject, credentials.Master) and credential.subject.key in signers)
    ]
