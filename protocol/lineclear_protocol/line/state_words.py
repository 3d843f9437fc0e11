"""Each state of the line table in words: for the desk, for the status, and for a refusal."""

from typing import Literal, NamedTuple

from lineclear_protocol.line.table import State
from lineclear_protocol.phrase import Phrase, say

Indication = Literal["clear", "asked", "given", "occupied", "stopped"]


class StateWords(NamedTuple):
    """The phrases may name {train} and {far}."""

    indication: Indication  # how the line is drawn
    headline: Phrase
    sentence: Phrase
    in_the_way: Phrase  # why a move with no row here is refused, and what to do instead


# fmt: off
STATE_WORDS: dict[State, StateWords] = {
    "clear": StateWords(
        "clear", say("Line Closed"), say("The line is clear."),
        say("No train is being dealt with on this line. Line Clear must be asked for first.")),
    "asked": StateWords(
        "asked", say("Line Clear asked"), say("Line Clear is asked for {train}. Waiting for {far}."),
        say("Line Clear has been asked for {train} and {far} has not replied. Wait, or cancel it.")),
    "holding": StateWords(
        "given", say("Line Clear received"), say("{far} has given Line Clear for {train}."),
        say("Line Clear is held for {train}. Make out its ticket, or cancel it.")),
    "ticketed": StateWords(
        "given", say("Ticket made out"), say("The ticket for {train} is made out."),
        say("A ticket is out for {train}. Deliver it and report the departure, or cancel it.")),
    "stopped": StateWords(
        "stopped", say("Stop the train"), say("{far} has taken back Line Clear for {train}. Stop the train."),
        say("{far} has taken back Line Clear for {train}. Withhold or recover the ticket and cancel. "
            "If the train has already left with it, report the departure.")),
    "held-over": StateWords(
        "stopped", say("Not reported out"), say("{train} has had Line Clear, and has not been reported out."),
        say("{train} has had Line Clear. Report its departure if it has left. If not, cancel it.")),
    "sent": StateWords(
        "occupied", say("Train On Line"), say("{train} is in the section, running to {far}."),
        say("{train} is still in the section. {far} must report it arrived complete first.")),
    "cancelling": StateWords(
        "stopped", say("Being cancelled"),
        say("Line Clear for {train} is cancelled. Waiting for {far} to acknowledge."),
        say("{far} has not yet acknowledged the cancellation for {train}. Wait for that.")),
    "called": StateWords(
        "asked", say("Is line clear?"), say("{far} asks Line Clear for {train}."),
        say("{far} is asking Line Clear for {train}. Grant it, refuse it or counter it first.")),
    "given": StateWords(
        "given", say("Line Clear given"), say("Line Clear is given to {far} for {train}."),
        say("Line Clear has been given to {far} for {train}, and its out-report has not come.")),
    "withdrawing": StateWords(
        "stopped", say("Line Clear withdrawn"),
        say("Line Clear for {train} is withdrawn. It may still come, until {far} cancels."),
        say("Line Clear for {train} is withdrawn, but {far} has not yet cancelled. Wait for that.")),
    "awaiting": StateWords(
        "stopped", say("Not reported out"), say("{train} has had Line Clear, and may still come from {far}."),
        say("{train} has had Line Clear. {far} must first report its departure, or cancel it.")),
    "coming": StateWords(
        "occupied", say("Train On Line"), say("{train} is in the section, coming from {far}."),
        say("{train} from {far} is still in the section. Report it arrived complete first.")),
    "cancelled": StateWords(
        "stopped", say("Being cancelled"), say("{far} has cancelled Line Clear for {train} and detains it."),
        say("{far} has cancelled Line Clear for {train}. Acknowledge that first.")),
}
# fmt: on
