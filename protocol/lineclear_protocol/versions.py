"""The versions of the protocol, side by side: what each can say, and the rules that differ.

A frame bears its version, and an entry is always judged by the rules of that version. So a register that was
lawful when it was written stays lawful. Section 13 of the specification says how two versions meet.
"""

from collections.abc import Collection
from typing import NamedTuple

NEWEST = 2


class Version(NamedTuple):
    # What it adds to the version before it.
    kinds: frozenset[str] = frozenset()
    fields: frozenset[str] = frozenset()  # of the bodies that were there before

    # A signed danger that comes in its turn is shown even if its number has been used.
    shows_every_danger: bool = False
    # A step that is heard by telephone must later come signed. If it does not, its speaker is an old copy.
    proves_spoken_steps: bool = False
    # If the far end rejects the lifting of a danger, that danger stands again and can be lifted again.
    undoes_rejected_lift: bool = False
    # A paper record of a train's end also ends the movement that the line was engaged for.
    paper_settles: bool = False
    # The rules of layout, paper, void tickets, hand-over and trains without authority are part of a replay.
    replays_all_rules: bool = False


VERSIONS = {
    1: Version(),
    2: Version(
        kinds=frozenset({"reminder", "vacated", "carried", "account", "close-line", "old-copy"}),
        fields=frozenset(
            {"shown", "occupants", "detail_only", "danger_is_over", "short", "agreed", "digits"}
        ),
        shows_every_danger=True,
        proves_spoken_steps=True,
        undoes_rejected_lift=True,
        paper_settles=True,
        replays_all_rules=True,
    ),
}

# These go in version 1 to every neighbour, so that no doubt about its version can delay them.
ALWAYS_VERSION_1 = frozenset({"danger", "withdraw"})


def lowest_for(kind: str, fields: Collection[str]) -> int:
    """The lowest version that has this kind of body and these fields."""
    needed = (
        n for n, added in VERSIONS.items() if kind in added.kinds or not added.fields.isdisjoint(fields)
    )
    return max(needed, default=1)
