"""Giving a new register the train that its station had in hand when the old register was lost.

It is recalled from the old register, if that can be read, and from the far end. A recalled train can only be
settled: it gets no ticket, and its line is closed until both ends declare it.
"""

from dataclasses import replace

from lineclear_protocol.line.state import Line, Movement
from lineclear_protocol.line.table import IN_SECTION, State

# fmt: off
# By the state in the old register.
FROM_OLD_REGISTER: dict[State, State] = {
    "clear": "clear",         "asked": "clear",             "called": "clear",
    "cancelling": "clear",    "cancelled": "clear",
    "holding": "held-over",   "ticketed": "held-over",      "held-over": "held-over",
    "stopped": "stopped",     "sent": "sent",
    "given": "awaiting",      "awaiting": "awaiting",
    "withdrawing": "withdrawing",                           "coming": "coming",
}

# By the state at the far end.
FROM_FAR_END: dict[State, State] = {
    "clear": "clear",         "called": "clear",            "cancelled": "clear",
    "given": "held-over",     "awaiting": "held-over",
    "withdrawing": "stopped", "coming": "sent",
    "asked": "awaiting",      "holding": "awaiting",        "ticketed": "awaiting",
    "held-over": "awaiting",
    "stopped": "withdrawing", "sent": "coming",             "cancelling": "cancelled",
}
# fmt: on


def is_new(line: Line) -> bool:
    """Once a period has opened, the far end has declared all that it knows."""
    return line.period == (0, 0)


def recall(line: Line, state: State, movement: Movement | None) -> Line:
    if movement is None or state == "clear":
        return replace(line, state="clear", movement=None)
    movement = replace(movement, held_over=True, withdrawn=state in ("stopped", "withdrawing"))
    return replace(line, means=None, state=state, movement=movement)


def recall_from_far_end(line: Line, far_state: State, movement: Movement | None, *, is_sure: bool) -> Line:
    """The old register may have been out of date, so the far end's word replaces it.

    It does not if the far end has lost its own register too, or if this end knows more of the same train.
    """
    state, ours = FROM_FAR_END[far_state], line.movement
    if ours and movement and ours.is_subject_of(movement.move("cancel")) and state != "clear":
        knows_more = line.state in (*IN_SECTION, "cancelling") or ours.withdrawn
        is_overtaken = state == "cancelled" or (state in IN_SECTION and line.state != "cancelling")
        if knows_more and not is_overtaken:
            return line
        movement = replace(movement, delivered=movement.delivered or ours.delivered)
    elif ours and not is_sure:
        return line
    return recall(line, state, movement)
