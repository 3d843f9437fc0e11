"""Why a step is barred, in words that say what stands in the way and what to do next."""

from lineclear_protocol.errors import Refusal
from lineclear_protocol.line.state import Line
from lineclear_protocol.line.table import MoveKind, State
from lineclear_protocol.phrase import Phrase, say

_IN_THE_WAY: dict[State, Phrase] = {
    "clear": say("No train is being dealt with on this line. Line Clear must be asked for first."),
    "asked": say("Line Clear has been asked for {train} and {far} has not replied. Wait, or cancel it."),
    "holding": say("Line Clear is held for {train}. Make out its ticket, or cancel it."),
    "ticketed": say("A ticket is out for {train}. Deliver it and report the departure, or cancel it."),
    "stopped": say(
        "{far} has taken back Line Clear for {train}. Withhold or recover the ticket and cancel. "
        "If the train has already left with it, report the departure."
    ),
    "sent": say("{train} is still in the section. {far} must report it arrived complete first."),
    "cancelling": say("{far} has not yet acknowledged the cancellation for {train}. Wait for that."),
    "called": say("{far} is asking Line Clear for {train}. Grant it, refuse it or counter it first."),
    "given": say("Line Clear has been given to {far} for {train}, and its out-report has not come."),
    "withdrawing": say(
        "Line Clear for {train} is withdrawn, but {far} has not yet cancelled. Wait for that."
    ),
    "coming": say("{train} from {far} is still in the section. Report it arrived complete first."),
    "cancelled": say("{far} has cancelled Line Clear for {train}. Acknowledge that first."),
}

_RULE_OF_STEP: dict[MoveKind, str] = {
    "ticket": "GR 14.24",
    "deliver": "GR 14.24",
    "departed": "GR 14.23",
    "arrived": "BWM 3.20",
    "cancel": "GR 14.22",
    "ack": "GR 14.22",
    "withdraw": "Annexure 1.8",
    "counter": "Annexure 1.6",
    "refuse": "Annexure 1.7",
}


def in_the_way(line: Line, far: str, kind: MoveKind | None = None) -> Refusal:
    rule = _RULE_OF_STEP.get(kind, "GR 8.01") if kind else "GR 8.01"
    if line.state in ("cancelling", "cancelled"):
        rule = "GR 14.22"
    train = line.movement.train if line.movement else ""
    return Refusal(f"line-{line.state}", rule, say(_IN_THE_WAY[line.state].template, train=train, far=far))


def not_open(line: Line, far: str) -> Refusal:
    if line.means == "instruments":
        phrase = say(
            "This line is on its block instruments. You and {far} must each suspend them first.", far=far
        )
    elif line.declared is None:
        phrase = say(
            "This line is closed. Declare what your register shows; {far} must do the same.", far=far
        )
    elif line.far_declared is None:
        phrase = say("This line is not open yet: {far} has still to declare it.", far=far)
    elif line.matched:
        phrase = say("This line is not open yet: {far} has still to confirm that you agree.", far=far)
    else:
        phrase = say(
            "This line is closed: your declaration and that of {far} differ. "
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
