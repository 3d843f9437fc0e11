"""Spoken codes: a step carried over the telephone.

One desk shows the code and the other checks it. The code is a MAC over every fact of the step, and over who
speaks to whom. So a misheard step does not check, and neither does a station's own code read back to it.
"""

import hashlib
import hmac
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import msgpack

from lineclear_protocol.line import opening
from lineclear_protocol.line.moves import may_miss_a_grant
from lineclear_protocol.line.state import Line, Movement
from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Match, Move, Shown, Step
from lineclear_protocol.line.table import ENQUIRIES, INCOMING, NEEDS_OPEN_PERIOD, MoveKind
from lineclear_protocol.terms import PRECEDENCE, folded

CHECK_DIGITS = 8
UNSPOKEN = ("ticket", "deliver")  # the far end need not hear these
WITH_PN = ("grant", "replace-pn")

Facts = tuple[object, ...]


def groups_of(typed: str) -> list[str]:
    return re.split(r"[\s,./\u2010-\u2015-]+", folded(typed).strip())


@dataclass(frozen=True)
class SpokenCode:
    """Written 2-7-4821-9930: the numbers that the hearer cannot know, then eight check digits."""

    numbers: tuple[int, ...]
    check: str

    def __str__(self) -> str:
        return "-".join([*map(str, self.numbers), self.check[:4], self.check[4:]])

    @staticmethod
    def parse(typed: str) -> "SpokenCode":
        groups = groups_of(typed)
        check = ""
        while groups and len(check) < CHECK_DIGITS:
            check = groups.pop() + check
        if len(check) > CHECK_DIGITS:
            groups.append(check[:-CHECK_DIGITS])
        digits = all(re.fullmatch("[0-9]{1,12}", group) for group in groups)
        if len(groups) > 2 or not digits or not re.fullmatch("[0-9]{8}", check[-CHECK_DIGITS:]):
            raise ValueError(
                "a spoken code is groups of figures ending in two groups of four, like 2-4821-9930"
            )
        return SpokenCode(tuple(map(int, groups)), check[-CHECK_DIGITS:])


@dataclass(frozen=True)
class Voice:
    """One direction of the telephone between two stations. Each is named by its code and series."""

    key: bytes
    speaker: tuple[str, int]
    hearer: tuple[str, int]

    def check(self, label: str, numbers: tuple[int, ...], facts: Facts, digits: int) -> str:
        text = msgpack.packb((label, self.speaker, self.hearer, numbers, facts))
        mac = int.from_bytes(hmac.digest(self.key, text, "sha256")[:16])
        return f"{mac % 10**digits:0{digits}}"

    def code(self, numbers: tuple[int, ...], facts: Facts, version: int = 1) -> SpokenCode:
        return SpokenCode(numbers, self.check(f"lineclear spoken {version}", numbers, facts, CHECK_DIGITS))

    def said(self, code: SpokenCode, facts: Facts, version: int = 1) -> bool:
        return hmac.compare_digest(self.code(code.numbers, facts, version).check, code.check)

    def step_code(self, line_name: str, step: Step) -> SpokenCode:
        return self.code(numbers_of(step), step_facts(line_name, step), _version(step))

    def said_step(self, code: SpokenCode, line_name: str, step: Step) -> bool:
        return self.said(code, step_facts(line_name, step), _version(step))

    def __repr__(self) -> str:
        return f"Voice({self.speaker} to {self.hearer})"


def _version(step: Step) -> int:
    """A code is of the lowest version that can say its step."""
    return 2 if _added_in_version_2(step) else 1


def _added_in_version_2(step: Step) -> Facts:
    if not isinstance(step, Declaration | Match):
        return ()
    agreed = step.agreed if isinstance(step, Match) else None
    return tuple(filter(None, [step.shown, step.short and "short", agreed]))


def mark_of(line_name: str, step: Step) -> bytes:
    """The same for a spoken step and for its signed copy."""
    return hashlib.sha256(msgpack.packb((numbers_of(step), step_facts(line_name, step)))).digest()[:8]


def numbers_of(step: Step) -> tuple[int, ...]:
    match step:
        case Move():
            return (step.enquiry, step.daily or 0) if step.kind in ENQUIRIES else ()
        case Match():
            return (step.mine,)
        case Declaration() | Danger() | DangerOver():
            return (step.number,)


def step_facts(line_name: str, step: Step) -> Facts:
    match step:
        case Move():
            enquiry = (step.period, step.direction, step.enquiry, folded(step.train))
            return line_name, step.kind, *enquiry, step.train_class, step.instead_of, step.pn
        case Declaration():
            return line_name, "declare", *opening.content(step), *_added_in_version_2(step)
        case Match():
            return line_name, "matched", step.yours, *_added_in_version_2(step)
        case Danger():
            return line_name, "danger", step.without_authority
        case DangerOver():
            return line_name, "danger-over"


def grant_stands_facts(line_name: str, movement: Movement, challenge: int) -> Facts:
    """The answer to a challenge before a ticket is made or delivered."""
    enquiry = (movement.period, movement.direction, movement.enquiry, folded(movement.train))
    return line_name, "stands", *enquiry, movement.pn, challenge


def head_facts(entry_hash: bytes, challenge: int) -> Facts:
    """The answer to a challenge after a start. The code's one number is that of the witnessed entry."""
    return "head", entry_hash, challenge


def remember(said: tuple[Step, ...], step: Step) -> tuple[Step, ...]:
    """The steps whose codes an end still offers, oldest first: the latest of each kind."""
    if isinstance(step, Move) and step.kind in UNSPOKEN:
        return said
    return (*(earlier for earlier in said if _kind(earlier) != _kind(step)), step)


def expected(line: Line, numbers: tuple[int, ...], train: str | None, pn: int | None) -> Iterator[Step]:
    """Every step that could be heard now in a code with these numbers, given the train and PN as spoken."""
    if len(numbers) == 1:
        yield from _numbered(line, numbers[0])
        return
    movement = line.movement
    early: tuple[MoveKind, ...] = ("withdraw",) if may_miss_a_grant(line) else ()
    for kind in (*INCOMING[line.state], *early):
        if kind in UNSPOKEN or (kind in NEEDS_OPEN_PERIOD and line.means != "telephone"):
            continue
        if kind in ENQUIRIES:
            if numbers and train:
                instead_of = movement.enquiry if movement and kind == "counter" else None
                enquiry = Move(
                    kind, line.period, line.inward, numbers[0], train, None, numbers[1], instead_of
                )
                yield from (replace(enquiry, train_class=train_class) for train_class in PRECEDENCE)
        elif movement and not numbers:
            if kind == "replace-pn" and pn == movement.pn:
                continue  # if it were entered twice, it would stop a good ticket
            yield replace(movement.move(kind), pn=pn if kind in WITH_PN else None)


def _numbered(line: Line, number: int) -> Iterator[Step]:
    yield from (Danger(number), Danger(number, without_authority=True), DangerOver(number))
    if (ours := line.declared) and ours.means != "link":
        for shown in (None, *get_args(Shown)) if ours.train else (None,):
            for short in (False, True) if ours.means == "telephone" else (False,):
                theirs = replace(ours, number=number, shown=shown, short=short)
                yield from (theirs, opening.match_of(theirs, ours))


def _kind(step: Step) -> object:
    return step.kind if isinstance(step, Move) else type(step)
