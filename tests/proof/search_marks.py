"""What the search must have come upon. Without these, bounds that are too tight would pass for a proof."""

from typing import get_args

from lineclear_protocol.line import spoken, table
from lineclear_protocol.line.steps import Danger, Move, Shown
from lineclear_protocol.line.transitions import name_of
from lineclear_protocol.wire.messages import Reminder
from lineclear_protocol.wire.records import Paper

BY_LINK, BY_TELEPHONE = "hears by link", "hears by telephone"
BY_CHANCE = "takes a wrong code for"


def _rows(verb, half):
    return {(verb, state, kind) for state, rows in half.items() for kind in rows}


_HEARD = {
    (verb, state, kind)
    for verb, state, kind in _rows(BY_LINK, table.INCOMING) | _rows(BY_TELEPHONE, table.INCOMING)
    if verb == BY_LINK or kind not in spoken.UNSPOKEN
}

EVERY_MARK = {
    *(" ".join(row) for row in _rows("does", table.OUTGOING) | _HEARD),
    *(f"opens on {means}" for means in ("link", "telephone", "instruments")),
    *(f"reopens on {means} over a ticket in the Loco Pilot's hand" for means in ("link", "telephone")),
    *(f"reopens on {means} over a train in the section" for means in ("link", "telephone")),
    *(f"{verb} danger while a ticket is out" for verb in (BY_LINK, BY_TELEPHONE, "hears out of turn")),
    *(
        f"opens on {means} with a train {shown}"
        for means in ("link", "telephone")
        for shown in get_args(Shown)
    ),
    *(f"is reminded of {state}" for state in get_args(table.State)),
    *(f"loses a register that shows {state}" for state in get_args(table.State)),
    *(f"ends on paper {state}" for state in get_args(table.State) if state != "clear"),
    "hears by link a danger whose number has been used",
    *(f"{BY_CHANCE} {kind}" for kind in ("telephone", "matched", "ask", "counter", "departed")),
    "opens with short codes",
    "opens with long codes, though one end asked for short ones",
    "is told that Line Clear stands",
    "hears out of turn a withdrawal",
    "settles a train after its period has ended",
    "restarts while a ticket is out",
    "a register is lost while a ticket exists",
}


def marks_of(before, verb, step, after):
    if verb == BY_CHANCE:
        yield f"{verb} {name_of(step)}"
    if isinstance(step, Move) and verb == "hears out of turn":
        yield "hears out of turn a withdrawal"
    elif isinstance(step, Move) and before.means == verb.removeprefix("hears by "):
        yield f"{verb} {before.state} {step.kind}"
    elif isinstance(step, Move) and verb == "does":
        yield f"does {before.state} {step.kind}"
    if before.means is None and before.movement and isinstance(step, Move) and not after.movement:
        yield "settles a train after its period has ended"
    if before.state == "ticketed" and (isinstance(step, Danger) or verb == "restarts"):
        yield f"{verb}{' danger' if step else ''} while a ticket is out"
    if isinstance(step, Danger) and verb == BY_LINK and step.number <= before.far_dangers:
        yield "hears by link a danger whose number has been used"
    if isinstance(step, Reminder) and verb == BY_LINK and before.period == (0, 0):
        yield f"is reminded of {step.engaged.state if step.engaged else 'clear'}"
    if isinstance(step, Paper):
        yield f"ends on paper {before.state}"
    if before.period != after.period:
        yield f"opens on {after.means}"
        if after.short_codes:
            yield "opens with short codes"
        elif before.declared and before.declared.short:
            yield "opens with long codes, though one end asked for short ones"
        if before.declared and before.declared.shown:
            yield f"opens on {after.means} with a train {before.declared.shown}"
        if before.state == "ticketed" and before.movement.delivered:
            yield f"reopens on {after.means} over a ticket in the Loco Pilot's hand"
        if before.state == "sent":
            yield f"reopens on {after.means} over a train in the section"
