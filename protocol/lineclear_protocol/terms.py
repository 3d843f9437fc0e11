"""The railway's terms that every layer shares, and how two names are compared."""

import unicodedata
from typing import Literal, get_args

CODE_PATTERN = r"^[A-Z0-9][A-Z0-9-]{0,11}$"  # a station's code

Direction = Literal["up", "down"]

# In order of precedence: an earlier class wins crossed enquiries.
TrainClass = Literal[
    "relief", "postal", "express", "troop", "passenger", "special", "light-engine", "mixed", "parcel",
    "relief-returning", "fast-goods", "goods", "material",
]  # fmt: skip
PRECEDENCE: tuple[TrainClass, ...] = get_args(TrainClass)

# How a train is known to have arrived complete (SR 14.10.3 to 14.10.6).
ArrivalProof = Literal[
    "tail-lamp", "tail-board", "axle-counter", "guard-pn", "cabin-pn", "pointsman-pn", "t1410"
]
PROOFS_WITH_PN: tuple[ArrivalProof, ...] = ("guard-pn", "cabin-pn", "pointsman-pn", "t1410")

SignalType = Literal["starter", "intermediate-starter", "advanced-starter", "ibs"]
PaperEvent = Literal["given", "received", "departed", "arrived", "cancelled"]


def opposite(direction: Direction) -> Direction:
    return "up" if direction == "down" else "down"


def tidy(typed: str) -> str:
    """What a person typed, without stray spaces and in one Unicode form."""
    return unicodedata.normalize("NFC", " ".join(typed.replace("\ufeff", "").replace("\u200b", "").split()))


def folded(name: str) -> str:
    """The form in which two names are compared: letter case and the script of the digits do not count."""
    if name.isascii():
        return name.lower()
    return "".join(str(unicodedata.decimal(char, char)) for char in name.casefold())


def same_name(one: str, other: str) -> bool:
    return folded(one) == folded(other)
