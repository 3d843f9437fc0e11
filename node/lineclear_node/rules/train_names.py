"""A train's name as people type it: "12951 DN" is train 12951, running Down.

This is for what is typed only. Messages and replays compare names with `same_name`, for which "12951 DN" and
"12951" are two trains. Release 1 entered a name as it was typed, so a register may hold either.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lineclear_protocol.terms import Direction, folded, same_name

_LONGEST_NAME = 64
_WORDS: dict[str, Direction] = {
    "up": "up", "अप": "up", "down": "down", "dn": "down", "dwn": "down", "डाउन": "down", "डाऊन": "down",
}  # fmt: skip
_WORD = rf"(?P<word>(?a:{'|'.join(_WORDS)}))\.?"
# A direction may touch a number, or be joined to it by a mark. It stands apart from a word: UDN is a station.
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<before>.+?) ?[(\[] ?{_WORD} ?[)\]]",
        rf"[(\[] ?{_WORD} ?[)\]] ?(?P<after>.+)",
        rf"(?P<before>.*\d)[ ,./_\u2013-]*{_WORD}",
        rf"(?P<before>.*\d.*?) ?[/\u2013-] ?{_WORD}",
        rf"(?P<before>.+?)(?:,| [/\u2013-])? {_WORD}",
        rf"{_WORD}[ ,:/_\u2013-]*(?P<after>\d.*)",
        rf"{_WORD} (?P<after>.+)",
        rf"(?P<before>\d+) ?{_WORD}(?P<after> .+)",
    )
]
# Here the word is part of the name: a pick-up goods, a break down train, Uttar Pradesh's express.
_NO_DIRECTION = re.compile(r"\b(?:(?:pick|back|make)[ -]up|break[ -]down|up sampark)\b", re.IGNORECASE)


class Named(NamedTuple):
    train: str
    directions: frozenset[Direction]  # two if the name contradicts itself

    @property
    def is_number(self) -> bool:
        """A number is one train's. A word such as "Goods" may be that of two."""
        return self.train[:1].isdecimal()

    def allows(self, direction: Direction | None) -> bool:
        return direction is None or self.directions <= {direction}


class Known(NamedTuple):
    """A train as a register or a neighbour spells it."""

    train: str
    direction: Direction | None = None


def read(typed: str) -> Named:
    """The name without its direction, and the direction."""
    for form in _FORMS if len(typed) <= _LONGEST_NAME else ():
        found = form.fullmatch(typed)
        if found and not any(
            kept.start() <= found.start("word") < kept.end() for kept in _NO_DIRECTION.finditer(typed)
        ):
            parts = found.groupdict()
            rest = read((parts.get("before", "") + parts.get("after", "")).strip())
            if rest.train:
                return Named(rest.train, rest.directions | {_WORDS[parts["word"].lower()]})
    return Named(typed, frozenset())


def key(name: str) -> str:
    """The same for every way of typing one train."""
    return folded(read(name).train)


def same_train(one: str, other: str) -> bool:
    return key(one) == key(other)


def find(typed: str, known: Iterable[Known], runs: Direction | None = None) -> Known | None:
    """The known train that is meant. None if there is none, or if it could be either of two.

    A train that is known only by the name "LE Up" is not taken for one that is typed, or runs, Down.
    """
    named = read(typed)
    alike = [one for one in known if same_train(one.train, typed)]
    if exact := [one for one in alike if same_name(one.train, typed)]:
        return exact[0]
    ways = {runs} if runs else named.directions
    alike = [one for one in alike if one.direction or all(map(read(one.train).allows, ways))]
    alike = [one for one in alike if runs_as_named(one, named)] or alike
    return alike[0] if len({folded(one.train) for one in alike}) == 1 else None


def runs_as_named(one: Known, named: Named) -> bool:
    return named.directions <= ({one.direction} if one.direction else read(one.train).directions)
