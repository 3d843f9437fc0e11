"""Who is on duty, and when he may go (SR 14.07.1 to 14.07.4)."""

from lineclear_node.rules.ledger import Ledger, OnDuty
from lineclear_protocol.errors import Refusal
from lineclear_protocol.phrase import say
from lineclear_protocol.wire.records import Duty


def outstanding(ledger: Ledger) -> list[str]:
    """The trains that keep him on duty. An enquiry that he has not answered is not yet his."""
    trains = []
    for _, _, book in ledger.books():
        if book.line.movement and book.line.state != "called":
            trains.append(book.line.movement.train)
        if book.on_paper:
            trains.append(book.on_paper[0])
    return list(dict.fromkeys(trains))


def on_duty(ledger: Ledger) -> OnDuty:
    if ledger.state.duty is None:
        raise Refusal("no-duty", "SR 14.07.2", say("No Station Master is on duty. Sign on first."))
    return ledger.state.duty


def require(ledger: Ledger, name: str | None) -> None:
    """`name` signed the entry; None is the station key."""
    duty = on_duty(ledger)
    if name != duty.name:
        raise Refusal(
            "not-on-duty", "GR 14.07", say("Only {name}, who is on duty, may do that.", name=duty.name)
        )


def change(ledger: Ledger, body: Duty, name: str, key: bytes, signed_still_occupied: tuple[str, ...]) -> None:
    state = ledger.state
    if body.kind in ("sign-off", "hand-over"):
        require(ledger, name)
        _check_may_go(ledger, body, {name, body.other} <= set(signed_still_occupied))
        state.duty = None
    elif state.duty and state.duty.name == name:
        state.duty = OnDuty(name, key, state.duty.since_ms)  # his key is opened again after a restart
    elif state.duty and (body.kind == "sign-on" or body.reason is None):
        phrase = say(
            "{name} is on duty and must hand over to you. If he cannot, take over and give the reason.",
            name=state.duty.name,
        )
        raise Refusal("already-on-duty", "SR 14.07.2", phrase)
    else:
        state.duty = OnDuty(name, key, state.time_ms)


def _check_may_go(ledger: Ledger, body: Duty, both_signed: bool) -> None:
    if body.kind == "hand-over" and body.other == on_duty(ledger).name:
        raise Refusal("same-master", "SR 14.07.2", say("You cannot hand over to yourself."))
    trains = outstanding(ledger)
    if trains and not (body.kind == "hand-over" and both_signed):
        phrase = say(
            "You stay on duty until the entries for {trains} are complete. For a train working on line, "
            'an accident or a long delay, hand over with a "block section still occupied" entry.',
            trains=", ".join(trains),
        )
        raise Refusal("train-outstanding", "SR 14.07.1", phrase)
