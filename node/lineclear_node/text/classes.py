"""What is said of a train's class, and of the vehicles that have no class of their own in a message.

A message can carry only the thirteen classes of the order of precedence. A tower wagon is sent under the
class that it ranks with, and its description says what it is. Every release prints that on the ticket.
"""

from lineclear_node.files.values import RANKS_AS, ClassChoice, vehicle_named
from lineclear_node.text.labels import CLASSES, say_if, sentences
from lineclear_protocol.errors import InputError
from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.terms import TrainClass

_MOST_CHARACTERS = 64  # of a description


def assumed(train: str, description: str | None) -> ClassChoice:
    """If no class is given: passenger, unless the train is plainly called something else."""
    return vehicle_named(description or "") or vehicle_named(train) or "passenger"


def sent_as(choice: ClassChoice, description: str | None) -> tuple[TrainClass, str | None]:
    """The class and the description of the enquiry."""
    rank = RANKS_AS[choice]
    if rank == choice or vehicle_named(description or "") == choice:
        return rank, description
    name = str(CLASSES[choice]).capitalize()
    whole = f"{name} {description}" if description else name
    if len(whole) > _MOST_CHARACTERS:
        phrase = say("With this class, the description can have at most {most} characters.")
        raise InputError(phrase.filled(most=_MOST_CHARACTERS - len(name) - 1))
    return rank, whole


def described(description: str | None, train_class: TrainClass) -> Phrase:
    vehicle = vehicle_named(description or "")
    if vehicle and RANKS_AS[vehicle] == train_class:
        return say("{name}, ranking as {rank}", name=description, rank=CLASSES[train_class])
    return sentences(say_if("{name},", name=description), CLASSES[train_class])
