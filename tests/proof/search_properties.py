"""What must never be so. The way back to a clear line is in `search_recovery`."""

from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Move
from proof.search_core import NAMES, OUTWARD
from proof.search_state import Violation

# An open end in any other state would ask, grant or acknowledge as if nothing were on the line.
SENDING = {"holding", "ticketed", "stopped", "held-over", "sent"}
RECEIVING = {"given", "withdrawing", "awaiting", "coming"}
ENGAGED = SENDING | RECEIVING

# An end in one of these states waits on the other. No step that it takes alone may take it out of them.
BOUND = (ENGAGED | {"asked", "cancelling"}) - {"coming"}
DANGER = ("danger",)


def check_state(core, now, *, early_signs):
    """The early signs are what would let a second authority be given, if the budgets had room for it."""
    count = len(now.world.tickets) + sum(core.holds(end.value.line) for end in now.ends)
    if count > 1:
        raise Violation("two authorities")
    for name, end in zip(NAMES, now.ends, strict=True) if count and early_signs else ():
        line = end.value.line.value
        if line.means in ("link", "telephone") and line.state not in ENGAGED:
            raise Violation(f"{name} shows the line free while an authority exists")
        # A new register that has been told nothing starts on instruments, whatever is on the line.
        if line.means == "instruments" and not end.value.unknown:
            raise Violation(f"{name} is on instruments while an authority exists")


def fault_of_act(end, step, effect):
    line = end.line.value
    if effect.opened:
        return "one end alone opened the line"
    if line.state in BOUND and effect.end.value.line.value.state not in BOUND:
        return "one end alone freed the line"
    if isinstance(step, Move) and step.kind in ("grant", "replace-pn", "ticket", "deliver"):
        if DANGER in end.warnings:
            return "authority was given under this end's own danger"
        if line.worked not in (step.direction, "both"):
            return "authority was given against the way that the line is worked"
    if isinstance(step, Declaration) and not step.train and ("rogue",) in end.warnings:
        return "the line was declared clear while a train without authority is reported"
    return None


def warnings_after(warnings, step, period, *, lasting):
    if isinstance(step, Danger):
        rogue = {("rogue",), ("rogue", period)} if lasting else {("rogue",)}
        return warnings | {DANGER} | (rogue if step.without_authority else set())
    if isinstance(step, DangerOver):
        return warnings - {DANGER, ("rogue",)}
    if lasting and isinstance(step, Move) and step.kind == "withdraw":
        return warnings | {("withdraw", step.period, step.enquiry)}
    return warnings


def agreed(end, far, side):
    """Whether the period just opened is this end's latest declaration and a like one of the far end's."""
    line = end.line.value
    mine, theirs = line.period[side], line.period[1 - side]
    if mine != len(end.declared) or not (mine and 0 < theirs <= len(far.declared)):
        return False
    said = [
        (d.means, d.last, d.train, d.direction)
        for d in (end.declared[-1].value, far.declared[theirs - 1].value)
    ]
    means, _, train, direction = said[0]
    states = {"clear"} if not train else SENDING if direction == OUTWARD[side] else RECEIVING
    return said[0] == said[1] and line.means == means and line.state in states
