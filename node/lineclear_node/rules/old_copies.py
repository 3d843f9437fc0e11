"""Finding that a neighbour was restored from a backup, when all that it forgot was done by telephone.

A spoken step is also a signed message, which waits for the link. So once every message of the neighbour's has
come, each step that it spoke must be among them. One step that was heard by a weak code is not enough to
say so, because a wrong code may have passed for it. That only ends the period at both ends, so that the two
Station Masters compare their registers.
"""

from lineclear_node.rules.freshness import Challenge
from lineclear_node.rules.ledger import Ledger, Neighbour
from lineclear_protocol.errors import Refusal
from lineclear_protocol.phrase import say

REASON = "old-copy"  # in the rejection that tells the neighbour
UNSIGNED = "unsigned-step"  # in the rejection for one weak step
_SIGNED_KEPT = 32  # a signed step may come before its code is entered
_UNPROVED_KEPT = 128


def note_signed(neighbour: Neighbour, mark: bytes) -> None:
    neighbour.signed_steps = (*neighbour.signed_steps, mark)[-_SIGNED_KEPT:]
    neighbour.unproved_steps = tuple(other for other in neighbour.unproved_steps if other != mark)
    neighbour.weak_steps = tuple(other for other in neighbour.weak_steps if other != mark)


def note_spoken(neighbour: Neighbour, mark: bytes, *, is_weak: bool = False) -> None:
    if mark not in neighbour.signed_steps:
        neighbour.unproved_steps = (*neighbour.unproved_steps, mark)[-_UNPROVED_KEPT:]
        if is_weak:
            neighbour.weak_steps = (*neighbour.weak_steps, mark)[-_UNPROVED_KEPT:]


def missing_steps(answered: Challenge, neighbour: Neighbour) -> set[bytes]:
    """Only the steps that were heard before the challenge count. The echo may be older than the others."""
    has_all = answered.echo is not None and answered.echo.sent <= neighbour.received
    if not has_all or neighbour.forked:
        return set()
    return set(answered.unproved).intersection(neighbour.unproved_steps)


def is_shown_by(answered: Challenge, neighbour: Neighbour) -> bool:
    missing = missing_steps(answered, neighbour)
    return len(missing) > 1 or not missing.issubset(neighbour.weak_steps)


def lacks_one_weak_step(answered: Challenge, neighbour: Neighbour) -> bool:
    missing = missing_steps(answered, neighbour)
    return len(missing) == 1 and missing.issubset(neighbour.weak_steps)


def give_up_weak_steps(ledger: Ledger, far: str) -> None:
    """They are forgotten, so that a second wrong code, years later, does not add to this one."""
    neighbour = ledger.neighbour(far)
    neighbour.unproved_steps = tuple(
        mark for mark in neighbour.unproved_steps if mark not in neighbour.weak_steps
    )
    neighbour.weak_steps = ()
    neighbour.end_periods()
    ledger.alarm("unsigned-step", far)


def enter(ledger: Ledger, far: str) -> None:
    neighbour = ledger.neighbour(far)
    if not neighbour.unproved_steps:
        raise Refusal(
            "nothing-forgotten", "GR 14.07", say("Every step that was spoken has also come signed.")
        )
    neighbour.forked = True
    neighbour.end_periods()
