"""Who is on duty, and when a Station Master may go off duty (SR 14.07.1 to 14.07.4)."""

from collections.abc import Iterator

from lineclear_node.rules.ledger import Ledger, OnDuty
from lineclear_protocol.errors import Refusal
from lineclear_protocol.phrase import say
from lineclear_protocol.wire.records import Duty


def outstanding(ledger: Ledger) -> list[str]:
    """The trains that keep the Station Master on duty. An enquiry that has no reply yet is not one."""
    trains = []
    for _, _, record in ledger.lines():
        if record.line.movement and record.line.state != "called":
            trains.append(record.line.movement.train)
        if record.on_paper:
            trains.append(record.on_paper[0])
    return list(dict.fromkeys(trains))


def objections(ledger: Ledger, *, key_is_open: bool) -> Iterator[Refusal]:
    """Why the Station Master on duty cannot sign now."""
    duty = ledger.state.duty
    if duty is None:
        yield _no_duty()
    elif not key_is_open and ledger.directory.master_named(ledger.code, duty.name):
        phrase = say(
            "The daemon has restarted and your key is locked. Sign on again, {name}.", name=duty.name
        )
        yield Refusal("locked", "", phrase)
    elif not key_is_open:
        phrase = say("The key of {name} is revoked. Another Station Master must take over.", name=duty.name)
        yield Refusal("revoked", "", phrase)


def _no_duty() -> Refusal:
    return Refusal("no-duty", "SR 14.07.2", say("No Station Master is on duty. Sign on first."))


def on_duty(ledger: Ledger) -> OnDuty:
    if ledger.state.duty is None:
        raise _no_duty()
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
        state.duty = OnDuty(name, key, state.duty.since_ms)  # signing on again after a restart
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
