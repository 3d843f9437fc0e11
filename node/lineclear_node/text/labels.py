"""The railway's names for things, and the small phrases that longer ones are built from."""

from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.terms import ArrivalProof, Direction, PaperEvent, TrainClass

_DIGITS = (
    *(say("zero"), say("one"), say("two"), say("three"), say("four")),
    *(say("five"), say("six"), say("seven"), say("eight"), say("nine")),
)
DIRECTIONS: dict[Direction, Phrase] = {"up": say("Up"), "down": say("Down")}
CLASSES: dict[TrainClass, Phrase] = {
    "relief": say("relief train"),
    "postal": say("postal special"),
    "express": say("mail or express"),
    "troop": say("troop train"),
    "passenger": say("passenger"),
    "special": say("public special"),
    "light-engine": say("light engine or inspection train"),
    "mixed": say("mixed"),
    "parcel": say("parcel"),
    "relief-returning": say("relief train returning"),
    "fast-goods": say("fast through goods"),
    "goods": say("goods"),
    "material": say("material train"),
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
SIGNALS = {
    "starter": say("Starter"),
    "intermediate-starter": say("Intermediate Starter"),
    "advanced-starter": say("Advanced Starter"),
    "ibs": say("Intermediate Block Signal"),
}
STEPS = {
    "suspend": say("Declaration to work by link"),
    "telephone": say("Declaration to work by telephone"),
    "restore": say("Declaration to restore the instruments"),
    "matched": say("Declarations agree"),
    "ask": say("Is Line Clear"),
    "counter": say("Counter enquiry"),
    "grant": say("Line Clear"),
    "replace-pn": say("Private Number replaced"),
    "refuse": say("Line Clear refused"),
    "ticket": say("Ticket made out"),
    "deliver": say("Ticket delivered"),
    "departed": say("Train entering section"),
    "arrived": say("Train out of section"),
    "returned": say("Train returned"),
    "cancel": say("Line Clear cancelled, train detained"),
    "ack": say("Cancellation acknowledged"),
    "withdraw": say("Line Clear withdrawn"),
    "danger": say("Obstruction danger"),
    "danger-over": say("Obstruction removed"),
}
PAPER_EVENTS: dict[PaperEvent, Phrase] = {
    "given": say("Line Clear given"),
    "received": say("Line Clear received"),
    "departed": say("Train entering section"),
    "arrived": say("Train out of section"),
    "cancelled": say("Line Clear cancelled, train detained"),
}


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


def ticket_form(direction: Direction) -> str:
    return "T/C 1425" if direction == "up" else "T/D 1425"
