"""The railway's names for things, and the small phrases that longer ones are built from."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from lineclear_node.files.values import ClassChoice
from lineclear_protocol.line.steps import Means
from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.terms import ArrivalProof, Direction, PaperEvent, SignalType, TrainClass, opposite

_DIGITS = (
    *(say("zero"), say("one"), say("two"), say("three"), say("four")),
    *(say("five"), say("six"), say("seven"), say("eight"), say("nine")),
)
DIRECTIONS: dict[Direction, Phrase] = {"up": say("Up"), "down": say("Down")}
CLASSES: dict[ClassChoice, Phrase] = {
    "relief": say("relief train"),
    "postal": say("postal special"),
    "express": say("mail or express"),
    "troop": say("troop train"),
    "passenger": say("passenger"),
    "special": say("public special"),
    "light-engine": say("light engine or inspection train"),
    "tower-wagon": say("tower wagon"),
    "inspection-car": say("inspection car"),
    "motor-trolley": say("motor trolley"),
    "mixed": say("mixed"),
    "parcel": say("parcel"),
    "relief-returning": say("relief train returning"),
    "fast-goods": say("fast through goods"),
    "goods": say("goods"),
    "empty-rake": say("empty rake"),
    "material": say("material train"),
    "track-machine": say("track machine"),
}
PROOFS: dict[ArrivalProof, Phrase] = {
    "tail-lamp": say("tail lamp"),
    "tail-board": say("tail board"),
    "axle-counter": say("axle counter"),
    "guard-pn": say("the Guard's Private Number"),
    "cabin-pn": say("the cabin's Private Number"),
    "pointsman-pn": say("the pointsman's Private Number"),
    "t1410": say("Train Intact Arrival Register T/1410"),
}
SIGNALS: dict[SignalType, Phrase] = {
    "starter": say("Starter"),
    "intermediate-starter": say("Intermediate Starter"),
    "advanced-starter": say("Advanced Starter"),
    "ibs": say("Intermediate Block Signal"),
}
MEANS: dict[Means, Phrase] = {
    "link": say("signed message"),
    "telephone": say("telephone"),
    "instruments": say("block instruments"),
}
PAPER_EVENTS: dict[PaperEvent, Phrase] = {
    "given": say("Line Clear given"),
    "received": say("Line Clear received"),
    "departed": say("Train entering section"),
    "arrived": say("Train out of section"),
    "cancelled": say("Line Clear cancelled, train detained"),
}
DANGER_IS_OVER_WORDS = say("The danger is said to be over. It could not be lifted in the register.")


class Wording(NamedTuple):
    """What the words of an entry need, apart from its body."""

    name_of: Callable[[str], str]
    pn_hidden: bool = False  # for an entry not yet made: no number is shown before it is used

    def pn(self, number: int) -> Phrase:
        return say("(the next on the sheet)") if self.pn_hidden else pn_words(number)


class _NamesTrain(Protocol):
    @property
    def train(self) -> str | None: ...
    @property
    def direction(self) -> Direction | None: ...


def say_if(template: str, /, **values: object) -> Phrase | None:
    """A sentence that is left out unless it has its value."""
    return say(template, **values) if all(values.values()) else None


def reason_words(reason: str | None) -> Phrase | None:
    return say_if("Reason: {reason}", reason=reason)


def train_of(body: _NamesTrain) -> Phrase | None:
    return train_words(body.train, body.direction) if body.train else None


def spoken_details(train: Phrase | None, train_class: TrainClass | None, pn: int | None) -> Phrase | None:
    """What is said together with a spoken code."""
    class_words = say_if("Class: {name}.", name=train_class and CLASSES[train_class])
    parts = (
        say_if("Train: {train}.", train=train),
        class_words,
        say_if("Private Number {pn}.", pn=pn and pn_words(pn)),
    )
    return sentences(*parts) if any(parts) else None


def pn_in_words(number: int) -> Phrase:
    return sentences(*(_DIGITS[int(digit)] for digit in str(number)))


def pn_words(number: int) -> Phrase:
    """In figures and words: 25, two five."""
    return say("{figures}, {words}", figures=number, words=pn_in_words(number))


def sentences(*parts: Phrase | None) -> Phrase:
    return say("{parts}", parts=[part for part in parts if part])


def train_words(train: str, direction: Direction | None) -> Phrase:
    if direction is None:
        return say("{train}", train=train)
    return say("{train} {direction}", train=train, direction=DIRECTIONS[direction])


def wrong_direction(typed: str, train: str, runs: Direction) -> Phrase:
    return say(
        "You typed {typed}, which says {said}, but that train runs {runs} here. "
        "Check the train and the neighbour. If both are right, type {train}.",
        typed=typed,
        said=DIRECTIONS[opposite(runs)],
        runs=DIRECTIONS[runs],
        train=train,
    )


def ticket_form(direction: Direction) -> str:
    return "T/C 1425" if direction == "up" else "T/D 1425"
