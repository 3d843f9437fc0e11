"""The form of every act. The request says what is valid, and the station what is lawful."""

from collections.abc import Iterator
from dataclasses import replace

from lineclear_node.text import labels
from lineclear_node.ui.desk.board import line_name
from lineclear_node.ui.desk.fields import Field, Form, Setting
from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.terms import PROOFS_WITH_PN

_MOST_SIGNALS = 8

_FAR = Field("far", kind="hidden")
_OF_TRAIN = (_FAR, Field("line", kind="hidden"), Field("train", kind="hidden"))
_TRAIN = Field("train", say("Train number"))
_REASON = Field("reason", say("Reason"), needed=True)
_PN = Field("pn", say("Private Number received"), "figures")
_AT = Field("at", say("Time, if it is entered late"), hint=say("Like 0832. Empty means now."), folded=True)
_DESCRIBED = (
    Field("train_class", say("Class of train"), "select", options=labels.CLASSES, default="passenger"),
    Field("description", say("Name or description of the train"), folded=True),
)


def _of_section(at: Setting) -> list[Field]:
    lines = at.section.lines if at.section else []
    options = {"": say("The whole section")} | {line.name: line_name(line.name) for line in lines}
    return [_FAR, Field("line", say("Line"), "radio", options=options)] if len(lines) > 1 else [_FAR]


def _towards(at: Setting, *, shown: bool = True) -> Field:
    ends = {at.view.station: at.view.name} | ({at.section.far: at.section.name} if at.section else {})
    return Field("towards", say("Running towards"), "radio", options=ends, needed=True, shown=shown)


def _coming_on(at: Setting, *, relieving: bool = True) -> list[Field]:
    on_duty = at.view.duty.name if at.view.duty else None
    names = [name for name in at.view.masters if not (relieving and name == on_duty)]
    who = say("Station Master coming on") if relieving else say("Station Master")
    default = on_duty if on_duty in names else next(iter(names), "")
    return [
        Field("name", who, "select", options={n: n for n in names}, default=default or ""),
        Field("passphrase", say("Passphrase"), "password"),
    ]


def _hand_over(at: Setting) -> list[Field]:
    occupied = Field(
        "still_occupied",
        say("Why the block section is still occupied"),
        hint=say("Only if duty must change with a train outstanding. You both sign this entry."),
        folded=not any(line.train for section in at.view.sections for line in section.lines),
    )
    return [*_coming_on(at), occupied]


def _declare(at: Setting) -> list[Field]:
    occupied = at.typed.get("clear") == "no"
    states = {"yes": say("Clear"), "no": say("Occupied by a train")}
    return [
        *_of_section(at),
        replace(_REASON, hint=say("Such as: block instruments failed.")),
        Field("last", say("Last train in your register"), hint=say("Write NIL if there is none.")),
        Field("clear", say("By your register, the line is"), "radio", options=states, needed=True),
        Field("occupied", say("Train in the section"), needed=True, shown=occupied),
        _towards(at, shown=occupied),
    ]


def _ask(_: Setting) -> list[Field]:
    last = Field("last", say("Last train, if not as in the register"), folded=True)
    return [_FAR, Field("line", kind="hidden"), _TRAIN, *_DESCRIBED, last]


def _grant(at: Setting) -> Iterator[Field]:
    yield from _OF_TRAIN
    for place, gate in enumerate(at.section.gates if at.section else ()):
        yield Field(f"gates.{place}.gate", kind="hidden", default=gate)
        yield Field(
            f"gates.{place}.pn", say("Gate {gate}: the gateman's Private Number", gate=gate), "figures"
        )


def _ticket(at: Setting) -> Iterator[Field]:
    """One more signal is offered for each that is chosen."""
    yield from _OF_TRAIN
    types: dict[str, Phrase] = {"": say("None"), **labels.SIGNALS}
    in_use = [place for place in range(_MOST_SIGNALS) if at.typed.get(f"signals.{place}.type")]
    for place in range(min(max(in_use, default=-1) + 2, _MOST_SIGNALS)):
        name, chosen = f"signals.{place}", place in in_use
        label = say("Another signal to pass at ON") if place else say("Signal to pass at ON")
        yield Field(f"{name}.type", label, "select", options=types)
        yield Field(f"{name}.number", say("Signal number"), shown=chosen)
        yield Field(f"{name}.points", say("Points set, clamped and padlocked"), shown=chosen)
        yield Field(f"{name}.gates", say("Interlocked gates to observe"), shown=chosen)
    yield Field("crossing", say("Train that it is to cross here, if any"))


def _deliver(_: Setting) -> list[Field]:
    return [
        *_OF_TRAIN,
        Field("to", say("Name of the Loco Pilot")),
        Field("servant", say("Who takes the ticket to him, if not you"), folded=True),
        Field("crossing_waived", say("Why the crossing train is not in this register"), folded=True),
    ]


def _arrived(at: Setting) -> list[Field]:
    by_pn = at.typed.get("proof") in PROOFS_WITH_PN
    return [
        *_OF_TRAIN,
        Field("proof", say("How you know that it is complete"), "radio", options=labels.PROOFS),
        replace(_PN, needed=True, shown=by_pn),
        Field("proved_by", say("Who gave it"), shown=by_pn),
        _AT,
    ]


def _cancel(at: Setting) -> list[Field]:
    lines = [line for line in (at.section.lines if at.section else []) if line.name == at.typed.get("line")]
    no_ticket = any(line.train and not line.train.serial for line in lines)
    recovered = Field("ticket_recovered", say("I have the ticket back"), "tick", shown=not no_ticket)
    return [*_OF_TRAIN, _REASON, recovered]


def _danger(at: Setting) -> list[Field]:
    return [
        *_of_section(at),
        Field("reason", say("Reason, if there is time")),
        Field("train", say("Train in the section"), folded=True),
        Field("position", say("Where it is"), folded=True),
    ]


def _hear(_: Setting) -> list[Field]:
    return [
        _FAR,
        Field(
            "code", say("Code read to you"), "figures", say("Every group of figures, with spaces between.")
        ),
        replace(_TRAIN, hint=say("Needed with an enquiry.")),
        replace(_PN, hint=say("Needed with Line Clear.")),
        _AT,
    ]


def _echo(_: Setting) -> list[Field]:
    hint = say("The train whose ticket is waiting. Leave it empty if their daemon has restarted.")
    return [_FAR, Field("challenge", say("Challenge read to you"), "figures"), replace(_TRAIN, hint=hint)]


def _paper(at: Setting) -> list[Field]:
    return [
        *_of_section(at),
        _TRAIN,
        Field("event", say("What was done"), "radio", options=labels.PAPER_EVENTS),
        _towards(at),
        replace(_PN, needed=True, shown=at.typed.get("event") == "received"),
        _AT,
    ]


def _fixed(title: Phrase, *fields: Field, button: Phrase | None = None) -> Form:
    return Form(title, lambda _: fields, button)


_ENTER = say("Enter in the register")

FORMS: dict[str, Form] = {
    "sign-on": Form(say("Sign on"), lambda at: _coming_on(at, relieving=False), previewed=False),
    "hand-over": Form(say("Hand over"), _hand_over, previewed=False),
    "take-over": Form(
        say("Take over alone"),
        lambda at: [*_coming_on(at), replace(_REASON, label=say("Why he cannot hand over"))],
        previewed=False,
    ),
    "sign-off": _fixed(say("Sign off")),
    "attend": Form(say("Attend"), lambda _: [Field("up_to", kind="hidden", needed=True)], previewed=False),
    "correct": _fixed(
        say("Correct an entry"),
        Field("entry", kind="hidden"),
        Field("text", say("What it should have said")),
        button=_ENTER,
    ),
    "sheet-lost": _fixed(say("Report the sheet lost"), Field("sheet", kind="hidden"), _REASON, button=_ENTER),
    "suspend": Form(say("Work by signed message"), _declare, say("Send the declaration")),
    "telephone": Form(say("Work by telephone"), _declare, say("Send the declaration")),
    "restore": Form(say("Restore the instruments"), _of_section),
    "remark": _fixed(say("Send a remark"), _FAR, Field("text", say("Words that carry no authority"))),
    "ask": Form(say("Ask Line Clear"), _ask),
    "grant": Form(say("Give Line Clear"), lambda at: list(_grant(at))),
    "refuse": _fixed(say("Refuse Line Clear"), *_OF_TRAIN, _REASON),
    "counter": _fixed(
        say("Counter enquiry"),
        *_OF_TRAIN,
        Field("for_train", say("Your more important train")),
        *_DESCRIBED,
        button=say("Send the counter enquiry"),
    ),
    "ticket": Form(say("Make out the ticket"), lambda at: list(_ticket(at))),
    "deliver": Form(say("Deliver the ticket"), _deliver),
    "departed": _fixed(say("Report departure"), *_OF_TRAIN, _AT),
    "arrived": Form(say("Report arrival"), _arrived),
    "t1410": _fixed(
        say("Send T/1410 to the Guard"), *_OF_TRAIN, Field("reception_line", say("Line that it stands on"))
    ),
    "incomplete": _fixed(say("Report it incomplete"), *_OF_TRAIN, Field("detail", say("What is missing"))),
    "cancel": Form(say("Cancel Line Clear"), _cancel),
    "ack": _fixed(say("Acknowledge the cancellation"), *_OF_TRAIN),
    "withdraw": _fixed(say("Withdraw Line Clear"), *_OF_TRAIN, _REASON),
    "returned": Form(say("Report it returned"), _arrived),
    "replace-pn": _fixed(say("Replace the Private Number"), *_OF_TRAIN),
    "danger": Form(say("Obstruction danger"), _danger, say("Send danger now")),
    "danger-over": Form(say("Lift the danger"), _of_section),
    "hear": Form(say("Enter a spoken code"), _hear, say("Check the code"), previewed=False),
    "echo": Form(say("Answer a challenge"), _echo, say("Show the answer")),
    "paper": Form(say("Record work on paper"), _paper, _ENTER),
}
