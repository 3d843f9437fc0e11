"""The Station Master's acts."""

from pathlib import Path
from typing import Annotated

import typer

from lineclear_node.client import Json
from lineclear_node.ui.cli.act_command import act_command
from lineclear_node.ui.cli.common import Far, Train, ask_passphrase
from lineclear_node.ui.cli.papers import ticket_saver
from lineclear_protocol.errors import InputError

app = typer.Typer()

_DUTY, _SECTION, _TRAIN, _TROUBLE, _PHONE = (
    "Duty",
    "The section",
    "A train",
    "When things go wrong",
    "By telephone",
)

Name = Annotated[str, typer.Argument(metavar="NAME", show_default=False)]
Reason = Annotated[str, typer.Option(metavar="TEXT", show_default=False)]
Class = Annotated[
    str,
    typer.Option("--class", metavar="CLASS", help="Decides precedence: relief, express, passenger, goods..."),
]
Description = Annotated[str | None, typer.Option(metavar="TEXT", help="The train's name or description.")]
At = Annotated[str | None, typer.Option(metavar="HHMM", help="When it happened, if it is entered late.")]
Code = Annotated[str | None, typer.Option("--code", help="The far end's spoken answer to the challenge.")]
Proof = Annotated[
    str,
    typer.Option(
        help="tail-lamp, tail-board, axle-counter, guard-pn, cabin-pn, pointsman-pn or t1410.",
        show_default=False,
    ),
]
ProofPn = Annotated[str | None, typer.Option("--pn", help="The Private Number that proves it.")]
ProvedBy = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="The Guard, cabinman or pointsman.")
]


@act_command(app, "sign-on", _DUTY)
def sign_on(name: Name) -> Json:
    """Come on duty, or open your key again after a restart."""
    return {"name": name, "passphrase": ask_passphrase(name)}


@act_command(app, "sign-off", _DUTY)
def sign_off() -> Json:
    """Go off duty, with no train outstanding."""
    return {}


@act_command(app, "hand-over", _DUTY)
def hand_over(
    name: Name,
    still_occupied: Annotated[
        str | None, typer.Option(metavar="REASON", help="Why duty changes with a train outstanding.")
    ] = None,
) -> Json:
    """Hand over to NAME, who gives his passphrase."""
    return {"name": name, "passphrase": ask_passphrase(name), "still_occupied": still_occupied}


@act_command(app, "take-over", _DUTY)
def take_over(name: Name, reason: Reason) -> Json:
    """Take over alone from a Station Master who cannot hand over."""
    return {"name": name, "passphrase": ask_passphrase(name), "reason": reason}


@act_command(app, "correct", _DUTY)
def correct(
    entry: Annotated[int, typer.Argument(metavar="ENTRY", help="The entry's number.", show_default=False)],
    text: Annotated[str, typer.Option(help="What it should have said.", show_default=False)],
) -> Json:
    """Strike through an entry. It stays legible, and no line changes hands."""
    return {"entry": entry, "text": text}


@act_command(app, "attend", _DUTY)
def attend() -> Json:
    """Record that you have seen the messages and alarms so far."""
    return {}


@act_command(app, "sheet-lost", _DUTY)
def sheet_lost(
    sheet: Annotated[int, typer.Argument(metavar="SHEET", show_default=False)], reason: Reason
) -> Json:
    """Give up the PN sheet in use, and go on with the spare."""
    return {"sheet": sheet, "reason": reason}


def declare(
    far: Far,
    reason: Reason,
    last: Annotated[
        str, typer.Option(metavar="TRAIN", help="The last train in your register.", show_default=False)
    ],
    clear: Annotated[bool, typer.Option("--clear", help="The line is clear.")] = False,
    occupied: Annotated[
        str | None, typer.Option(metavar="TRAIN", help="This train is in the section.")
    ] = None,
    towards: Annotated[str | None, typer.Option(metavar="CODE", help="The station that it runs to.")] = None,
) -> Json:
    return {
        "far": far,
        "reason": reason,
        "last": last,
        "clear": clear,
        "occupied": occupied,
        "towards": towards,
    }


act_command(app, "suspend", _SECTION, "Declare the line, to work it by signed message. Both ends must.")(
    declare
)
act_command(app, "telephone", _PHONE, "Declare the line, to work it by spoken codes. Both ends must.")(
    declare
)


@act_command(app, "restore", _SECTION)
def restore(far: Far) -> Json:
    """Go back to the block instruments. Both ends must, on a clear line."""
    return {"far": far}


@act_command(app, "remark", _SECTION)
def remark(far: Far, text: Annotated[str, typer.Option(show_default=False)]) -> Json:
    """Send words that carry no authority, such as the reason for a delay."""
    return {"far": far, "text": text}


@act_command(app, "ask", _TRAIN)
def ask(
    far: Far,
    train: Train,
    train_class: Class = "passenger",
    description: Description = None,
    last: Annotated[
        str | None, typer.Option(metavar="TRAIN", help="The last train, if not as recorded.")
    ] = None,
) -> Json:
    """Ask for Line Clear."""
    return {"far": far, "train": train, "train_class": train_class, "description": description, "last": last}


@act_command(app, "grant", _TRAIN)
def grant(
    far: Far,
    train: Train,
    gate: Annotated[
        list[str] | None,
        typer.Option(metavar="GATE=PN", help="A closed gate and its gateman's PN. Repeat it."),
    ] = None,
) -> Json:
    """Give Line Clear, with the next Private Number."""
    gates = [closed.rpartition("=") for closed in gate or []]
    if not all(name for name, _, _ in gates):
        raise InputError("Write each gate with the gateman's Private Number, as in --gate 14=37.")
    return {"far": far, "train": train, "gates": [{"gate": name, "pn": pn} for name, _, pn in gates]}


def with_reason(far: Far, train: Train, reason: Reason) -> Json:
    return {"far": far, "train": train, "reason": reason}


def of_train(far: Far, train: Train) -> Json:
    return {"far": far, "train": train}


act_command(app, "refuse", _TRAIN, "Refuse Line Clear, and say why.")(with_reason)


@act_command(app, "counter", _TRAIN)
def counter(
    far: Far,
    train: Train,
    for_train: Annotated[str, typer.Option("--for", metavar="OTHER_TRAIN", show_default=False)],
    train_class: Class = "passenger",
    description: Description = None,
) -> Json:
    """Refuse the enquiry for TRAIN, and ask for a more important train of your own."""
    return of_train(far, train) | {
        "for_train": for_train,
        "train_class": train_class,
        "description": description,
    }


@act_command(app, "ticket", _TRAIN)
def ticket(
    far: Far,
    train: Train,
    pdf: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the printed form here.")] = None,
    signal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TYPE:NUMBER[:POINTS[:GATES]]",
            help="A signal to pass at ON: starter, intermediate-starter, advanced-starter or ibs. Repeat it.",
        ),
    ] = None,
    crossing: Annotated[
        str | None, typer.Option(metavar="TRAIN", help="A train that it is to cross here.")
    ] = None,
    code: Code = None,
) -> Json:
    """Make out the Paper Line Clear Ticket."""
    signals = [
        {
            key: part
            for key, part in zip(("type", "number", "points", "gates"), typed.split(":", 3), strict=False)
            if part
        }
        for typed in signal or []
    ]
    then = ticket_saver(pdf) if pdf else None
    return of_train(far, train) | {"signals": signals, "crossing": crossing, "code": code, "then": then}


@act_command(app, "deliver", _TRAIN)
def deliver(
    far: Far,
    train: Train,
    to: Annotated[
        str, typer.Option(metavar="NAME", help="The leading engine's Loco Pilot.", show_default=False)
    ],
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="The servant who takes it, if not you.")
    ] = None,
    crossing_waived: Annotated[
        str | None, typer.Option(metavar="REASON", help="Why the crossing train is not in this register.")
    ] = None,
    code: Code = None,
) -> Json:
    """Hand the ticket to the Loco Pilot."""
    return of_train(far, train) | {"to": to, "servant": by, "crossing_waived": crossing_waived, "code": code}


@act_command(app, "departed", _TRAIN)
def departed(far: Far, train: Train, at: At = None) -> Json:
    """Give the out-report: the train has entered the section."""
    return of_train(far, train) | {"at": at}


def complete(
    far: Far, train: Train, proof: Proof, pn: ProofPn = None, by: ProvedBy = None, at: At = None
) -> Json:
    return of_train(far, train) | {"proof": proof, "pn": pn, "proved_by": by, "at": at}


act_command(app, "arrived", _TRAIN, "Give the in-report: the train has arrived complete.")(complete)


@act_command(app, "t1410", _TRAIN)
def t1410(
    far: Far,
    train: Train,
    on: Annotated[
        str, typer.Option(metavar="LINE", help="The station line that it stands on.", show_default=False)
    ],
) -> Json:
    """Send the Train Intact Arrival Register to the Guard. The in-report then waits for it."""
    return of_train(far, train) | {"reception_line": on}


@act_command(app, "cancel", _TROUBLE)
def cancel(
    far: Far,
    train: Train,
    reason: Reason,
    ticket_recovered: Annotated[
        bool, typer.Option("--ticket-recovered", help="You have the ticket back from the Loco Pilot.")
    ] = False,
) -> Json:
    """Cancel your enquiry or Line Clear, and detain the train."""
    return with_reason(far, train, reason) | {"ticket_recovered": ticket_recovered}


act_command(app, "ack", _TROUBLE, "Acknowledge the far end's cancellation.")(of_train)
act_command(app, "withdraw", _TROUBLE, "Withdraw Line Clear that you gave. It frees nothing by itself.")(
    with_reason
)
act_command(app, "returned", _TROUBLE, "Report that the train has come back complete, with its ticket.")(
    complete
)
act_command(
    app, "replace-pn", _TROUBLE, "Cancel a Private Number that repeated the last, and give the next."
)(of_train)


@act_command(app, "incomplete", _TROUBLE)
def incomplete(
    far: Far, train: Train, detail: Annotated[str | None, typer.Option(metavar="TEXT")] = None
) -> Json:
    """Report that the train has arrived without all its vehicles. The line stays blocked."""
    return of_train(far, train) | {"detail": detail}


@act_command(app, "danger", _TROUBLE)
def danger(
    far: Far,
    reason: Annotated[str | None, typer.Option(metavar="TEXT")] = None,
    train: Annotated[str | None, typer.Option("--train", help="A train that is in the section.")] = None,
    position: Annotated[str | None, typer.Option(metavar="TEXT", help="Where it is.")] = None,
) -> Json:
    """Raise obstruction danger at once. It needs no passphrase."""
    return {"far": far, "reason": reason, "train": train, "position": position}


@act_command(app, "danger-over", _TROUBLE)
def danger_over(far: Far) -> Json:
    """Lift the danger that you raised."""
    return {"far": far}


@act_command(app, "hear", _PHONE)
def hear(
    far: Far,
    code: Annotated[str, typer.Argument(metavar="CODE", help="As read to you.", show_default=False)],
    train: Annotated[
        str | None, typer.Option("--train", help="The train named; needed for an enquiry.")
    ] = None,
    pn: Annotated[str | None, typer.Option("--pn", help="The Private Number given with Line Clear.")] = None,
    at: At = None,
) -> Json:
    """Enter a spoken code from the far end."""
    return {"far": far, "code": code, "train": train, "pn": pn, "at": at}


@act_command(app, "echo", _PHONE)
def echo(
    far: Far,
    challenge: Annotated[
        str, typer.Argument(metavar="CHALLENGE", help="As read to you.", show_default=False)
    ],
    train: Annotated[str | None, typer.Option("--train", help="The train whose ticket is waiting.")] = None,
) -> Json:
    """Answer the far end's challenge: for a ticket, or after its daemon has restarted."""
    return {"far": far, "challenge": challenge, "train": train}


@act_command(app, "paper", _PHONE)
def paper(
    far: Far,
    train: Train,
    event: Annotated[
        str, typer.Option(help="given, received, departed, arrived or cancelled.", show_default=False)
    ],
    towards: Annotated[
        str, typer.Option(metavar="CODE", help="The station that it runs to.", show_default=False)
    ],
    pn: Annotated[str | None, typer.Option("--pn", help="The Private Number received.")] = None,
    at: At = None,
) -> Json:
    """Record, unverified, what is done on paper while the far daemon is dead."""
    return of_train(far, train) | {"event": event, "towards": towards, "pn": pn, "at": at}
