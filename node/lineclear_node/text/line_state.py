"""A line's state in words, for the desk, the command line and a hand-over."""

from lineclear_node.rules.ledger import DangerNote, Ledger, LineRecord
from lineclear_node.text import labels
from lineclear_protocol.line.steps import Declaration, Means
from lineclear_protocol.line.table import State
from lineclear_protocol.phrase import Phrase, say

_STATES: dict[State, Phrase] = {
    "clear": say("The line is clear."),
    "asked": say("Line Clear is asked for {train}. Waiting for {far}."),
    "holding": say("{far} has given Line Clear for {train}."),
    "ticketed": say("The ticket for {train} is made out."),
    "stopped": say("{far} has taken back Line Clear for {train}. Stop the train."),
    "sent": say("{train} is in the section, running to {far}."),
    "cancelling": say("Line Clear for {train} is cancelled. Waiting for {far} to acknowledge."),
    "called": say("{far} asks Line Clear for {train}."),
    "given": say("Line Clear is given to {far} for {train}."),
    "withdrawing": say("Line Clear for {train} is withdrawn. It may still come, until {far} cancels."),
    "coming": say("{train} is in the section, coming from {far}."),
    "cancelled": say("{far} has cancelled Line Clear for {train} and detains it."),
}
MEANS: dict[Means, Phrase] = {
    "link": say("signed message"),
    "telephone": say("telephone"),
    "instruments": say("block instruments"),
}


def line_words(book: LineRecord, far: str) -> Phrase:
    """It says "clear" only of an open line with nothing on it and no danger."""
    line, movement = book.line, book.line.movement
    parts = []
    if line.in_danger:
        parts.append(say("DANGER."))
    if line.means == "instruments":
        parts.append(say("On block instruments."))
    elif line.means is None:
        parts.append(say("Closed until both ends declare it and agree."))
    if movement:
        template = _STATES[line.state].template
        if line.state == "ticketed" and movement.delivered:
            template = say("The Loco Pilot of {train} has the ticket.").template
        parts.append(say(template, train=labels.train_words(movement.train, movement.direction), far=far))
    if book.on_paper:
        parts.append(say("{train} is outstanding on paper.", train=labels.train_words(*book.on_paper)))
    return labels.sentences(*parts) if parts else _STATES["clear"]


def declaration_words(declaration: Declaration) -> Phrase:
    if declaration.means == "instruments":
        return say("Line clear; restore the block instruments.")
    line = say("line clear")
    if declaration.train:
        line = say("occupied by {train}", train=labels.train_words(declaration.train, declaration.direction))
    return say(
        "Work by {means}; last train {last}; {line}.",
        means=MEANS[declaration.means],
        last=declaration.last,
        line=line,
    )


def danger_words(raised_by: str, note: DangerNote | None) -> Phrase:
    return labels.sentences(
        say("Danger raised by {station}.", station=raised_by),
        say("Train: {train}.", train=note.train) if note and note.train else None,
        say("Position: {position}.", position=note.position) if note and note.position else None,
        say("Reason: {reason}", reason=note.reason) if note and note.reason else None,
    )


def open_items(ledger: Ledger) -> list[Phrase]:
    """Everything that a Station Master coming on duty takes over."""
    items = []
    for far, name, book in ledger.books():
        if book.line.means != "instruments" or book.line.in_danger or book.on_paper:
            far_name = ledger.directory.name_of(far)
            means = (
                say("Worked by {means}.", means=MEANS[book.line.means])
                if book.line.means and book.line.is_open
                else None
            )
            state = labels.sentences(means, line_words(book, far_name))
            items.append(say("{far}, line {line}: {state}", far=far_name, line=name, state=state))
    if ledger.state.alarms:
        items.append(say("Alarms not yet attended to: {count}.", count=len(ledger.state.alarms)))
    return items
