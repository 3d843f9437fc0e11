"""How the station's status is drawn: each line's headline and shape, the conversation, and the bell."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from lineclear_node.register.pages import Pages
from lineclear_node.register.rows import Row
from lineclear_node.register.store import StorageError
from lineclear_node.rules import guidance
from lineclear_node.station.views import LineView, SectionView, StationView, StepView
from lineclear_protocol.line.state_words import STATE_WORDS, Indication
from lineclear_protocol.line.steps import DECLARED_BY
from lineclear_protocol.phrase import Phrase, say

Shape = Literal[Indication, "idle", "unknown", "danger"]

_LINE_NAMES = {"single": say("Single line"), "up": say("Up line"), "down": say("Down line")}
_OPENINGS = tuple(DECLARED_BY.values())
OF_A_SECTION = (*_OPENINGS, "danger-over", "account", "close-line")

_MESSAGES_SHOWN = 3
_ENTRIES_READ = 16
_UNTOLD = ("credential", "matched", "vacated")
_ANSWERS = {
    "ask": ("grant", "refuse", "counter"),
    "counter": ("grant", "refuse", "counter"),
    "grant": ("departed", "cancel"),
    "departed": ("arrived",),
    "withdraw": ("cancel",),
    "cancel": ("ack",),
    "returned": ("ack",),
    **dict.fromkeys(_OPENINGS, ("matched",)),
}


@dataclass(frozen=True)
class Look:
    shape: Shape
    headline: Phrase
    words: Phrase | str


@dataclass(frozen=True)
class Message:
    row: Row
    ours: bool
    progress: Literal["sent", "received", "answered"]


def look(section: SectionView, line: LineView) -> Look:
    state = STATE_WORDS[line.state]
    if line.danger or line.far_danger:
        return Look("danger", say("Danger"), line.words)
    if line.on_paper and state.indication not in ("occupied", "stopped"):
        return Look("occupied", say("Train on paper"), line.words)
    if line.state != "clear":
        delivered = line.state == "ticketed" and line.train and line.train.delivered
        return Look(state.indication, say("Ticket delivered") if delivered else state.headline, line.words)
    if line.means == "instruments":
        return Look("idle", say("On instruments"), line.words)
    if line.means is None:
        return Look("unknown", say("Line closed"), line.words)
    if not line.is_clear:
        return Look("unknown", say("Not known"), line.words)
    if guidance.is_cut_off(line.means, link_is_up=section.link == "up"):
        words = say("Nothing can be heard from {far}. Wait for the link, or telephone.", far=section.name)
        return Look("unknown", say("Not known"), words)
    return Look(state.indication, state.headline, line.words)


def line_name(name: str) -> Phrase:
    return _LINE_NAMES.get(name) or say("Line {name}", name=name)


def steps_at_hand(section: SectionView, line: LineView) -> list[StepView]:
    """The next step first. The others that change the means of working wait until they are wanted."""
    wanted = "telephone" if section.link == "down" and line.means != "telephone" else None
    steps = [step for step in line.steps if step.next or step.act == wanted or step.act not in _OPENINGS]
    return sorted(steps, key=lambda step: (not step.next, step.barred is not None))


def common_bar(section: SectionView) -> str | None:
    """The reason, if the same one bars every step. The panel then gives it once."""
    reasons = {step.barred for line in section.lines for step in line.steps}
    return reasons.pop() if len(reasons) == 1 else None


def by_voice(section: SectionView) -> bool:
    return section.link == "down" or any(line.means == "telephone" or line.spoken for line in section.lines)


def conversation(pages: Pages, section: SectionView) -> list[Message]:
    """The latest messages, newest first."""
    with contextlib.suppress(StorageError):  # the lines must still be drawn; the register names the fault
        return list(itertools.islice(_messages(pages, section), _MESSAGES_SHOWN))
    return []


def _messages(pages: Pages, section: SectionView) -> Iterator[Message]:
    later: list[Row] = []
    for row in map(pages.row, reversed(pages.entries(far=section.far, newest=_ENTRIES_READ))):
        ours = row.by != section.far
        if ours and not row.seq:
            continue  # no message, only an entry
        if any(_answers(answer, row) for answer in later):
            yield Message(row, ours, "answered")
        elif row.kind not in _UNTOLD:
            yield Message(row, ours, "sent" if ours and (row.seq or 0) > section.receipted else "received")
        later.append(row)


def _answers(later: Row, row: Row) -> bool:
    about_the_same = later.line == row.line and (
        later.kind in ("counter", "matched") or later.train == row.train
    )
    return (
        later.by != row.by
        and later.kind in _ANSWERS.get(row.kind, ())
        and later.outcome in (None, "acted")
        and about_the_same
    )


@dataclass(frozen=True)
class Bell:
    sound: Literal["call", "danger"]
    up_to: int  # the latest entry that it rings for


def bell(view: StationView) -> Bell | None:
    calling = [section for section in view.sections if section.calling]
    alarms = [alarm for alarm in view.alarms if alarm.n]
    if not (calling or alarms):
        return None
    in_danger = any(line.far_danger for section in calling for line in section.lines)
    return Bell(
        "danger" if in_danger or any(alarm.urgent for alarm in alarms) else "call",
        max([section.calling or 0 for section in calling] + [alarm.n or 0 for alarm in alarms]),
    )
