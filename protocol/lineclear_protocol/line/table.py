"""The line table: one table for both ends of a line. What has no row here cannot happen."""

from typing import Literal, NamedTuple

State = Literal[
    "clear",
    # at the end that sends the train
    "asked",
    "holding",
    "ticketed",
    "stopped",
    "sent",
    "cancelling",
    # at the end that receives it
    "called",
    "given",
    "withdrawing",
    "coming",
    "cancelled",
]

MoveKind = Literal[
    "ask",
    "counter",
    "grant",
    "replace-pn",
    "refuse",
    "ticket",
    "deliver",
    "departed",
    "arrived",
    "returned",
    "cancel",
    "ack",
    "withdraw",
]


class Row(NamedTuple):
    to: State
    alarm: bool = False
    crossed: bool = False  # taken only if the far end's enquiry wins; otherwise that enquiry lapses


OUTGOING: dict[State, dict[MoveKind, Row]] = {
    "clear": {"ask": Row("asked")},
    "asked": {"cancel": Row("cancelling")},
    "holding": {"ticket": Row("ticketed"), "cancel": Row("cancelling")},
    "ticketed": {"deliver": Row("ticketed"), "departed": Row("sent"), "cancel": Row("cancelling")},
    "stopped": {"cancel": Row("cancelling"), "departed": Row("sent")},
    "sent": {"returned": Row("cancelling")},
    "cancelling": {},
    "called": {"grant": Row("given"), "refuse": Row("clear"), "counter": Row("asked")},
    "given": {"withdraw": Row("withdrawing"), "replace-pn": Row("given")},
    "withdrawing": {},
    "coming": {"arrived": Row("clear")},
    "cancelled": {"ack": Row("clear")},
}

INCOMING: dict[State, dict[MoveKind, Row]] = {
    "clear": {"ask": Row("called")},
    "asked": {
        "grant": Row("holding"),
        "refuse": Row("clear"),
        "counter": Row("called"),
        "ask": Row("called", crossed=True),
    },
    "holding": {"withdraw": Row("stopped", alarm=True), "replace-pn": Row("holding")},
    "ticketed": {"withdraw": Row("stopped", alarm=True), "replace-pn": Row("stopped", alarm=True)},
    "stopped": {"withdraw": Row("stopped", alarm=True), "replace-pn": Row("stopped")},
    "sent": {"arrived": Row("clear"), "withdraw": Row("sent", alarm=True), "replace-pn": Row("sent")},
    "cancelling": {
        "ack": Row("clear"),
        "refuse": Row("clear"),
        "counter": Row("called"),
        "ask": Row("called", crossed=True),
        "grant": Row("cancelling"),
        "replace-pn": Row("cancelling"),
        "withdraw": Row("cancelling"),
    },
    "called": {"cancel": Row("cancelled")},
    "given": {
        "ticket": Row("given"),
        "deliver": Row("given"),
        "departed": Row("coming"),
        "cancel": Row("cancelled"),
    },
    "withdrawing": {
        "ticket": Row("withdrawing"),
        "deliver": Row("withdrawing"),
        "departed": Row("coming", alarm=True),
        "cancel": Row("cancelled"),
    },
    "coming": {"returned": Row("cancelled")},
    "cancelled": {},
}

ENQUIRIES: frozenset[MoveKind] = frozenset({"ask", "counter"})

# These give authority or carry it to the Loco Pilot. Danger bars them.
AUTHORITY: frozenset[MoveKind] = frozenset({"grant", "replace-pn", "ticket", "deliver"})

# These need an open period. The other steps only settle a train, and still can once its period has ended.
NEEDS_OPEN_PERIOD = ENQUIRIES | AUTHORITY

# In these states this end knows of no grant, ticket or train, and no grant can be on its way to it.
NOTHING_OUTSTANDING: frozenset[State] = frozenset({"clear", "called", "cancelling", "cancelled"})

IN_SECTION: frozenset[State] = frozenset({"sent", "coming"})
