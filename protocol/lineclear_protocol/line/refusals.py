"""The refusals that several rules share. Each says what stands in the way, and what to do next."""

from lineclear_protocol.errors import Refusal
from lineclear_protocol.line.state import Line
from lineclear_protocol.line.state_words import STATE_WORDS
from lineclear_protocol.line.table import CLAUSE_OF, MoveKind
from lineclear_protocol.phrase import say


def in_the_way(line: Line, far: str, kind: MoveKind = "ask") -> Refusal:
    clause = CLAUSE_OF["cancel" if line.state in ("cancelling", "cancelled") else kind]
    phrase = STATE_WORDS[line.state].in_the_way.filled(train=line.train, far=far)
    return Refusal(f"line-{line.state}", clause, phrase)


def not_open(line: Line, far: str) -> Refusal:
    if line.means == "instruments":
        phrase = say(
            "This line is on its block instruments. You and {far} must each suspend them first.", far=far
        )
    elif line.declared is None:
        phrase = say(
            "This line is not open. Declare what your register shows; {far} must do the same.", far=far
        )
    elif line.far_declared is None:
        phrase = say("This line is not open yet: {far} has still to declare it.", far=far)
    elif line.matched:
        phrase = say("This line is not open yet: {far} has still to confirm that you agree.", far=far)
    else:
        phrase = say(
            "This line is not open: your declaration and that of {far} differ. "
            "Compare registers, and let whoever is wrong declare again.",
            far=far,
        )
    return Refusal("not-open", "GR 14.13", phrase)


def under_danger(line: Line, far: str) -> Refusal:
    if line.danger:
        phrase = say("You have raised danger on this line. Lift it when the obstruction is removed.")
    else:
        phrase = say("{far} has raised danger on this line, and only {far} can lift it.", far=far)
    return Refusal("danger", "BWM 3.20", phrase)
