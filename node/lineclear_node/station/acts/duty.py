"""Acts that concern the post and its books, and no one section."""

from typing import assert_never

from lineclear_node.rules import duty
from lineclear_node.station import requests
from lineclear_node.station.acts.pen import Pen
from lineclear_node.station.session import Session
from lineclear_node.text.line_state import open_items
from lineclear_protocol.errors import InputError
from lineclear_protocol.phrase import say
from lineclear_protocol.wire import records


def change_over(pen: Pen, request: requests.SignOn, incoming: Session) -> None:
    outgoing = pen.ledger.state.duty
    still_open = tuple(str(item)[:500].strip() for item in open_items(pen.ledger))[:24]
    if request.act == "sign-on":
        if not (outgoing and pen.opened and pen.opened.signer.public == incoming.signer.public):
            pen.draft.add(incoming.signer, records.Duty(kind="sign-on", open=still_open))
        return
    other = duty.on_duty(pen.ledger).name
    if request.act == "take-over":
        if request.reason is None or other == incoming.name:
            raise InputError(say("A take-over is from another Station Master, and needs its reason."))
        body = records.Duty(kind="take-over", other=other, reason=request.reason, open=still_open)
        pen.draft.add(incoming.signer, body)
        return
    trains = tuple(duty.outstanding(pen.ledger))
    if trains and request.still_occupied:
        occupied = records.StillOccupied(kind="still-occupied", trains=trains, reason=request.still_occupied)
        pen.write(occupied)
        pen.draft.add(incoming.signer, occupied)
    pen.write(records.Duty(kind="hand-over", other=incoming.name, open=still_open))
    pen.draft.add(incoming.signer, records.Duty(kind="sign-on", other=other))


def keep_books(
    pen: Pen, request: requests.SignOff | requests.Correct | requests.Attend | requests.SheetLost
) -> None:
    match request:
        case requests.SignOff():
            pen.write(records.Duty(kind="sign-off"))
        case requests.Correct():
            pen.write(records.Correction(kind="correct", entry=request.entry, text=request.text))
        case requests.Attend():
            last_n = pen.ledger.state.n
            up_to = last_n if request.up_to is None else min(request.up_to, last_n)
            pen.write(records.Attended(kind="attend", up_to=up_to))
        case requests.SheetLost():
            pen.write(records.SheetLost(kind="sheet-lost", sheet=request.sheet, reason=request.reason))
        case _:
            assert_never(request)
