"""Who is on duty, and when a Station Master may go off duty (SR 14.07.1 to 14.07.4)."""

from collections.abc import Iterator

from lineclear_node.rules.ledger import Ledger, OnDuty
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line.table import IN_SECTION
from lineclear_protocol.phrase import say
from lineclear_protocol.wire.records import Duty, Occupant, StillOccupied


def occupants(ledger: Ledger) -> tuple[Occupant, ...]:
    """The trains that keep the Station Master on duty. An enquiry that he has not answered is not one."""
    found: dict[str, Occupant] = {}
    for _, _, record in ledger.lines():
        line, on_paper = record.line, record.on_paper
        if on_paper:
            found[on_paper[0]] = Occupant(
                train=on_paper[0], direction=on_paper[1], on_line=record.paper_train_has_left
            )
        if line.movement and line.state != "called":
            found[line.train] = Occupant(
                train=line.train,
                direction=line.movement.direction,
                train_class=line.movement.train_class,
                description=record.working.description,
                on_line=line.state in IN_SECTION
                or (record.is_on_paper(line.train) and record.paper_train_has_left),
            )
    return tuple(found.values())


def outstanding(ledger: Ledger) -> list[str]:
    return [occupant.train for occupant in occupants(ledger)]


def check_working_on_line(ledger: Ledger) -> None:
    """SR 14.07.3 is for a train that is working on line. Any other needs an abnormal delay (SR 14.07.4)."""
    if waiting := [occupant.train for occupant in occupants(ledger) if not occupant.on_line]:
        phrase = say(
            "{trains} is not working on line, so you stay on duty until its entries are complete. "
            "If an accident or a failure will delay it abnormally, give that as the cause of the delay "
            "(--delayed)."
        )
        raise Refusal("not-on-line", "SR 14.07.1", phrase.filled(trains=", ".join(waiting)))


def check_occupants(ledger: Ledger, body: StillOccupied) -> None:
    if ledger.rules.replays_all_rules and body.occupants != occupants(ledger):
        raise Refusal("wrong-trains", "SR 14.07.3", say("Those are not the trains that are outstanding."))


def objections(ledger: Ledger, *, key_is_open: bool) -> Iterator[Refusal]:
    """Why the Station Master on duty cannot sign now."""
    duty = ledger.state.duty
    if duty is None:
        yield _no_duty()
    elif not key_is_open and ledger.directory.master_named(ledger.code, duty.name):
        phrase = say("The station's computer has restarted. Sign on again, {name}.", name=duty.name)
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
