"""What every act is written with: a draft, the Station Master's key, and the checks that he must affirm."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

from lineclear_node.files.values import clock_time
from lineclear_node.rules import duty, outgoing, private_numbers
from lineclear_node.rules.ledger import Ledger, LineRecord
from lineclear_node.station.session import Session
from lineclear_node.station.transactions import Draft
from lineclear_node.text.locale import Locale
from lineclear_protocol.errors import InputError, Refusal
from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.terms import Direction
from lineclear_protocol.wire import records
from lineclear_protocol.wire.bodies import Body
from lineclear_protocol.wire.messages import PnProof

_LONGEST_BACK = timedelta(hours=18)  # a bare time further back than this is more likely a time to come


@dataclass
class Pen:
    draft: Draft
    opened: Session | None
    checks: dict[str, Phrase] = field(default_factory=dict)

    @property
    def ledger(self) -> Ledger:
        return self.draft.ledger

    def session(self) -> Session:
        on_duty = duty.on_duty(self.ledger)
        if self.opened is None and not self.ledger.directory.master_named(self.ledger.code, on_duty.name):
            phrase = say(
                "The key of {name} is revoked. Another Station Master must take over.", name=on_duty.name
            )
            raise Refusal("revoked", "", phrase)
        if self.opened is None:
            phrase = say(
                "The daemon has restarted and your key is locked. Sign on again, {name}.", name=on_duty.name
            )
            raise Refusal("locked", "", phrase)
        return self.opened

    def write(self, body: Body, far: str | None = None) -> None:
        self.draft.add(self.session().signer, body, far)

    def name_of(self, code: str) -> str:
        return self.ledger.directory.name_of(code)

    def lines(self, far: str, name: str | None) -> dict[str, LineRecord]:
        """The line named, or else every line of the section."""
        if name is not None:
            return {name: outgoing.book_of(self.ledger, far, name)}
        return dict(outgoing.neighbour_of(self.ledger, far).lines)

    def direction(self, far: str, towards: str) -> Direction:
        line = next(iter(self.lines(far, None).values())).line
        if towards not in (far, self.ledger.code):
            raise InputError(
                say("A train in this section runs towards {here} or {far}.", here=self.ledger.code, far=far)
            )
        return line.outward if towards == far else line.inward

    def draw_pn(self, far: str) -> PnProof:
        """The next number that is not the same as the last. Those passed over are scored out."""
        while True:
            subject, position = private_numbers.next_place(self.ledger)
            proof = self.session().sheet(self.ledger.directory, subject).proof(position)
            if not private_numbers.same_as_last(self.ledger, far, proof.number):
                return proof
            self.write(records.PnSkipped(kind="pn-skipped", far=far, pn=proof))

    def today(self) -> int:
        return int(f"{Locale.of(self.ledger.directory).local(self.draft.now_ms):%Y%m%d}")

    def when_ms(self, typed: str | None) -> int:
        """Now, or the time of an event that is entered late."""
        if typed is None:
            return self.draft.now_ms
        latest = Locale.of(self.ledger.directory).minute(self.draft.now_ms)
        dated = re.fullmatch(r"(\d{4}-\d\d-\d\d)[ T](.+)", typed)
        try:
            day = date.fromisoformat(dated[1]) if dated else latest.date()
            moment = datetime.combine(
                day, time(*divmod(clock_time(dated[2] if dated else typed), 60)), latest.tzinfo
            )
        except ValueError:
            raise InputError(
                say("{time} cannot be read as a time. Write it like 0832.", time=typed)
            ) from None
        if not dated and moment > latest and latest - (moment - timedelta(days=1)) <= _LONGEST_BACK:
            moment -= timedelta(days=1)
        if moment > latest:
            raise Refusal(
                "in-advance",
                "GR 14.19",
                say("{time} has not come yet. Nothing is entered in advance.", time=typed),
            )
        if latest - moment > timedelta(days=366):
            raise InputError(say("{time} is more than a year ago.", time=typed))
        return min(int(moment.timestamp() * 1000), self.draft.now_ms)


def the_one(candidates: list[str]) -> str:
    if len(candidates) != 1:
        raise InputError(
            say(
                "Several lines of this section could be meant. Name one: {lines}.",
                lines=", ".join(candidates),
            )
        )
    return candidates[0]
