"""How a line looks: its headline and its colour. They are the block instrument's.

Line Closed is neutral and Train On Line is red. Only a Line Clear that stands is green.
"""

from dataclasses import dataclass
from typing import Literal

from lineclear_node.register.rows import Row
from lineclear_node.rules import guidance
from lineclear_node.station.views import LineView, SectionView
from lineclear_node.text import labels
from lineclear_protocol.line.state_words import STATE_WORDS
from lineclear_protocol.phrase import Phrase, say

Colour = Literal["closed", "asked", "given", "occupied", "stopped", "idle", "unknown", "danger"]

_LINE_NAMES = {"single": say("Single line"), "up": say("Up line"), "down": say("Down line")}


@dataclass(frozen=True)
class Look:
    colour: Colour
    headline: Phrase
    words: Phrase | str
    train: Phrase | str | None = None


def line_name(name: str) -> Phrase:
    return _LINE_NAMES.get(name) or say("Line {name}", name=name)


def is_cut_off(section: SectionView, line: LineView) -> bool:
    return guidance.is_cut_off(line.means, link_is_up=section.link == "up")


def look(section: SectionView, line: LineView, refusal: Row | None) -> Look:
    """`refusal` is one that nobody has attended to."""
    train = labels.train_of(line.train) if line.train else line.on_paper
    if line.danger or line.far_danger:
        return Look("danger", say("DANGER"), line.words, train)
    if line.on_paper and STATE_WORDS[line.state].indication not in ("occupied", "stopped"):
        return Look("occupied", say("Train on paper"), line.words, line.on_paper)
    if line.state != "clear":
        return Look(*_with_train(section, line), train)
    if line.means == "instruments":
        return Look("idle", say("On instruments"), line.words)
    if line.means is None:
        return Look("unknown", say("Not open"), line.words)
    if not line.is_clear:
        return Look("unknown", say("Not known"), line.words)
    if refusal:
        return Look("stopped", say("Refused"), refusal.words, labels.train_of(refusal))
    if is_cut_off(section, line):
        words = say("Nothing can be heard from {far}. Wait for the link, or telephone.", far=section.name)
        return Look("unknown", say("Link lost"), words)
    return Look("closed", STATE_WORDS["clear"].headline, say("No train has Line Clear."))


def _with_train(section: SectionView, line: LineView) -> tuple[Colour, Phrase, Phrase | str]:
    state = STATE_WORDS[line.state]
    if line.state == "asked" and line.train and line.train.withdrawn:
        return "stopped", STATE_WORDS["stopped"].headline, line.words
    if state.indication == "given" and not line.line_clear_stands:
        return _not_standing(section, line)
    if line.state == "ticketed" and line.train and line.train.delivered:
        return "given", say("Ticket delivered"), line.words
    return "closed" if state.indication == "clear" else state.indication, state.headline, line.words


def _not_standing(section: SectionView, line: LineView) -> tuple[Colour, Phrase, Phrase]:
    """The state has Line Clear, but this end cannot say that it is still good."""
    if line.state == "given":
        why: Phrase | str | None = say("The train may start at any moment.")
        return "stopped", say("Train may come"), say("{state} {why}", state=line.words, why=why)
    barred = (step.barred for step in line.steps if step.act in ("ticket", "deliver"))
    why = next(filter(None, barred), None)
    if is_cut_off(section, line) and why is None:
        why = say("A withdrawal could not be heard now. Telephone {far}.", far=section.name)
    is_void = any(step.next and step.act == "cancel" for step in line.steps)
    headline = say("Stop the train") if is_void else say("Not confirmed")
    return "stopped", headline, say("{state} {why}", state=line.words, why=why or "")
