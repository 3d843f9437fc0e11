"""Checking and giving spoken codes: challenges, their answers, and the limit on wrong codes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from lineclear_node.rules import freshness
from lineclear_node.rules.ledger import Ledger
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line import refusals, spoken, transitions
from lineclear_protocol.line.spoken import SpokenCode, Voice
from lineclear_protocol.line.state import Line
from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.wire.heartbeat import Mark

FREE_TRIES = 5
PAUSE_S = 60.0  # between tries, once those are used up
CHALLENGE_S = 180.0


class WrongCode(Refusal):
    """Unlike other refusals it is recorded, so that a restart does not give the tries back."""

    def __init__(self, phrase: Phrase) -> None:
        super().__init__("wrong-code", "GR 14.20", phrase)


class NeedsEcho(Refusal):
    """Everything else about the act is in order."""

    def __init__(self, far: str, challenge: int, *, by_link_too: bool) -> None:
        ask = say("Telephone {far}, read out challenge {challenge}, and enter the code that is read back.")
        ask = ask.filled(far=far, challenge=challenge)
        silent = say("{far} has not confirmed over the link that Line Clear still stands. {ask}")
        super().__init__(
            "needs-code", "Annexure 1.8", silent.filled(far=far, ask=ask) if by_link_too else ask
        )
        self.challenge = challenge


class _Asked(NamedTuple):
    number: int
    about: object
    issued_s: float


@dataclass
class Telephone:
    """This end's open challenges to one neighbour. A restart drops them, so an old answer never serves."""

    random_bytes: Callable[[int], bytes]
    wrong_at_s: float  # when the last wrong code was entered, or else when the daemon started

    def __post_init__(self) -> None:
        self._asked: dict[str | None, _Asked] = {}  # by line. None is the challenge after a start

    def register_challenge(self) -> int:
        return (self._asked.get(None) or self._ask(None, None, 0)).number

    def ticket_challenge(self, name: str, line: Line, now_s: float) -> int:
        """A new one for each step, and again when it has grown old."""
        asked, about = self._asked.get(name), (line.state, line.movement)
        if asked is None or asked.about != about or now_s - asked.issued_s > CHALLENGE_S:
            asked = self._ask(name, about, now_s)
        return asked.number

    def _ask(self, name: str | None, about: object, now_s: float) -> _Asked:
        """Never the same number as the last, whose answer would otherwise serve again."""
        last = self._asked[name].number - 1000 if name in self._asked else 0
        step = 1 + int.from_bytes(self.random_bytes(4)) % 8999
        self._asked[name] = _Asked(1000 + (last + step) % 9000, about, now_s)
        return self._asked[name]

    def wait_s(self, wrong_codes: int, now_s: float) -> float:
        """How long it is until another code may be tried."""
        return max(self.wrong_at_s + PAUSE_S - now_s, 0) if wrong_codes >= FREE_TRIES else 0

    def check_may_try(self, wrong_codes: int, now_s: float) -> None:
        if wait_s := self.wait_s(wrong_codes, now_s):
            phrase = say("Too many wrong codes. Try again in {seconds} seconds.", seconds=int(wait_s) + 1)
            raise Refusal("too-many-codes", "", phrase)


def answer_for_ticket(
    ledger: Ledger, far: str, name: str, train: str, challenge: int, ours: Voice
) -> SpokenCode:
    line = ledger.line(far, name).line
    if line.movement and line.is_engaged_for(train) and transitions.grant_stands(line):
        return ours.code((), spoken.grant_stands_facts(name, line.movement, challenge))
    if line.in_danger:
        raise refusals.under_danger(line, ledger.name_of(far))
    raise (refusals.in_the_way if line.is_open else refusals.not_open)(line, ledger.name_of(far))


def answer_for_register(witnessed: Mark, got: Mark, challenge: int, ours: Voice) -> SpokenCode:
    return ours.code((witnessed.n, got.n), spoken.head_facts(witnessed.hash + got.hash, challenge))


def check_ticket_answer(
    ledger: Ledger, far: str, name: str, code: SpokenCode | None, challenge: int, theirs: Voice
) -> None:
    line = ledger.line(far, name).line
    if code is None:
        raise NeedsEcho(ledger.name_of(far), challenge, by_link_too=freshness.link_may_echo(line))
    if not (line.movement and theirs.said(code, spoken.grant_stands_facts(name, line.movement, challenge))):
        phrase = say(
            "That code does not answer challenge {challenge}. Read it out again. "
            "If it still fails, the two ends differ: cancel, and ask afresh."
        )
        raise WrongCode(phrase.filled(challenge=challenge))


def check_register_answer(
    code: SpokenCode, hashes: bytes | None, challenge: int, theirs: Voice, *, doubt: bool
) -> None:
    """`hashes` are those of the entry and the message that the code names, if this register has both."""
    if len(code.numbers) != 2:
        raise WrongCode(say("The answer is four groups of figures. Type it with a space between the groups."))
    if doubt or hashes is None or not theirs.said(code, spoken.head_facts(hashes, challenge)):
        phrase = say(
            "That code does not confirm this register against challenge {challenge}. Read it out again. "
            "If it keeps failing, this folder may be an old copy: call the Inspector."
        )
        raise WrongCode(phrase.filled(challenge=challenge))
