"""Checking and giving spoken codes."""

from dataclasses import dataclass

from lineclear_node.rules import incoming
from lineclear_node.rules.ledger import LineRecord
from lineclear_node.station import requests
from lineclear_node.station.acts.pen import Pen
from lineclear_node.station.acts.train import line_for
from lineclear_node.station.channel import Channel
from lineclear_node.station.clock import Clock
from lineclear_node.station.transactions import Transactions
from lineclear_protocol.errors import InputError, Refusal
from lineclear_protocol.line import refusals, spoken
from lineclear_protocol.line import transitions as lines
from lineclear_protocol.line.spoken import SpokenCode
from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.terms import same_name
from lineclear_protocol.wire import records

FREE_TRIES = 5
PAUSE_S = 60.0  # between tries, once those are used up
CHALLENGE_S = 180.0


class WrongCode(Refusal):
    """Unlike other refusals it is recorded, so that a restart does not give the tries back."""

    def __init__(self, far: str, phrase: Phrase) -> None:
        super().__init__("wrong-code", "GR 14.20", phrase)
        self.far = far


class NeedsEcho(Refusal):
    """Everything else about the act is in order."""

    def __init__(self, far: str, challenge: int, *, by_link_too: bool) -> None:
        ask = say(
            "Telephone {far}, read out challenge {challenge}, and enter the code that is read back.",
            far=far,
            challenge=challenge,
        )
        silent = say(
            "{far} has not confirmed over the link that Line Clear still stands. {ask}", far=far, ask=ask
        )
        super().__init__("needs-code", "Annexure 1.8", silent if by_link_too else ask)
        self.challenge = challenge


@dataclass(frozen=True)
class _Asked:
    number: int
    about: object
    issued_s: float


class Telephone:
    """The challenges that this end has open. They are lost with the process, as they should be."""

    def __init__(self, books: Transactions, clock: Clock) -> None:
        self._books, self._clock = books, clock
        self._asked: dict[tuple[str, str | None], _Asked] = {}
        self._started_s = clock.steady_s()
        self._wrong_at_s: dict[str, float] = {}

    def head_challenge(self, far: str) -> int:
        if (far, None) not in self._asked:
            self._asked[far, None] = self._new(None)
        return self._asked[far, None].number

    def ticket_challenge(self, far: str, line_name: str, book: LineRecord) -> int:
        """A new one for each step, and again when it has grown old."""
        asked, about = self._asked.get((far, line_name)), (book.line.state, book.line.movement)
        if asked is None or asked.about != about or self._clock.steady_s() - asked.issued_s > CHALLENGE_S:
            asked = self._asked[far, line_name] = self._new(about, asked)
        return asked.number

    def _new(self, about: object, last: _Asked | None = None) -> _Asked:
        """Never the same as the last, whose answer would otherwise serve again."""
        step = 1 + int.from_bytes(self._clock.random_bytes(4)) % 8999
        return _Asked(
            1000 + ((last.number - 1000 if last else 0) + step) % 9000, about, self._clock.steady_s()
        )

    def check_stands(self, pen: Pen, far: str, line_name: str, book: LineRecord, typed: str) -> None:
        code, movement = self._take(pen, far, typed), book.line.movement
        challenge = self.ticket_challenge(far, line_name, book)
        _, theirs = pen.session().voices(pen.ledger.directory, far)
        if not (movement and theirs.said(code, spoken.grant_stands_facts(line_name, movement, challenge))):
            phrase = say(
                "That code does not answer challenge {challenge}. Read it out again. "
                "If it still fails, the two ends differ: cancel, and ask afresh.",
                challenge=challenge,
            )
            raise self._wrong(far, phrase)

    def hear(self, pen: Pen, request: requests.Hear, channel: Channel) -> None:
        far, code = request.far, self._take(pen, request.far, request.code)
        _, theirs = pen.session().voices(pen.ledger.directory, far)
        if not channel.confirmed:
            self._hear_head(pen, channel, code)
            return
        if len(code.numbers) == 2 and request.train is None and _is_by_telephone(pen, far):
            raise InputError(say("That is the code of an enquiry. Enter the train with it."))
        for name, book in pen.lines(far, request.line).items():
            for step in spoken.expected(book.line, code.numbers, request.train, request.pn):
                named = getattr(step, "train", None)
                fits = not (request.train and named) or same_name(request.train, named)
                if fits and theirs.said(code, spoken.step_facts(name, step)):
                    pen.write(incoming.telephoned(far, name, step, pen.when_ms(request.at)))
                    return
        phrase = say(
            "That code does not check. Have it read out again, with the train and any Private Number. "
            "Enter codes in the order that they were given. A declaration's code checks only "
            "after you have declared the same."
        )
        raise self._wrong(far, phrase)

    def _hear_head(self, pen: Pen, channel: Channel, code: SpokenCode) -> None:
        far, challenge = channel.far, self.head_challenge(channel.far)
        _, theirs = pen.session().voices(pen.ledger.directory, far)
        if len(code.numbers) == 2 and not channel.doubt:
            entry, message = self._books.hash_at(code.numbers[0]), self._books.sent_hash(far, code.numbers[1])
            if entry and message and theirs.said(code, spoken.head_facts(entry + message, challenge)):
                pen.write(records.Telephoned(kind="confirmed", far=far))
                return
        phrase = say(
            "That code does not confirm this register against challenge {challenge}. Read it out again. "
            "If it keeps failing, this folder may be an old copy: call the Inspector.",
            challenge=challenge,
        )
        raise self._wrong(far, phrase)

    def echo(self, pen: Pen, request: requests.Echo, channel: Channel) -> SpokenCode:
        far = request.far
        ours, _ = pen.session().voices(pen.ledger.directory, far)
        pen.write(records.Telephoned(kind="echo", far=far, train=request.train))
        if request.train is None:
            held, got = channel.witnessed, channel.got()
            return ours.code((held.n, got.n), spoken.head_facts(held.hash + got.hash, request.challenge))
        name, book = line_for(pen, far, request.line, request.train, outward=False)
        line = book.line
        if line.movement and same_name(line.movement.train, request.train) and lines.stands(line):
            return ours.code((), spoken.grant_stands_facts(name, line.movement, request.challenge))
        if line.in_danger:
            raise refusals.under_danger(line, pen.name_of(far))
        raise (refusals.in_the_way if line.is_open else refusals.not_open)(line, pen.name_of(far))

    def _take(self, pen: Pen, far: str, typed: str) -> SpokenCode:
        try:
            code = SpokenCode.parse(typed)
        except ValueError:
            raise InputError(
                say("A spoken code is figures, ending in two groups of four, like 2-4821-9930.")
            ) from None
        wait_s = self._wrong_at_s.get(far, self._started_s) + PAUSE_S - self._clock.steady_s()
        if pen.ledger.state.neighbours[far].wrong_codes >= FREE_TRIES and wait_s > 0:
            phrase = say("Too many wrong codes. Try again in {seconds} seconds.", seconds=int(wait_s) + 1)
            raise Refusal("too-many-codes", "", phrase)
        return code

    def _wrong(self, far: str, phrase: Phrase) -> WrongCode:
        self._wrong_at_s[far] = self._clock.steady_s()
        return WrongCode(far, phrase)


def _is_by_telephone(pen: Pen, far: str) -> bool:
    return any(book.line.means == "telephone" for book in pen.lines(far, None).values())
