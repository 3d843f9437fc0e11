"""The Station Master's office: who is signed on, and carrying out what he asks."""

import hashlib
from dataclasses import dataclass

from lineclear_node.rules import outgoing
from lineclear_node.rules.ledger import Ledger, LineRecord
from lineclear_node.station import requests
from lineclear_node.station.acts import duty, section, train
from lineclear_node.station.acts.pen import Pen
from lineclear_node.station.acts.telephone import NeedsEcho, Telephone, WrongCode
from lineclear_node.station.channel import Challenge
from lineclear_node.station.session import Session
from lineclear_node.station.station import Station
from lineclear_node.station.transactions import SignedEntry
from lineclear_protocol.errors import InputError, Refusal
from lineclear_protocol.line import spoken
from lineclear_protocol.line.spoken import SpokenCode
from lineclear_protocol.line.steps import Carrier, Move, Step
from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.wire import messages, records
from lineclear_protocol.wire.frame import Signer


class NotAffirmed(Refusal):
    def __init__(self, checks: dict[str, Phrase]) -> None:
        super().__init__(
            "not-affirmed", "", say("You must first affirm: {checks}", checks=list(checks.values()))
        )
        self.checks = checks


@dataclass(frozen=True)
class Plan:
    """An act that has passed the rules. From `preview`, nothing of it has been recorded."""

    made: list[SignedEntry]
    checks: dict[str, Phrase]
    stamp: str  # from a preview
    challenge: int | None = None  # to be read out, if the far end cannot be heard over the link
    echo: SpokenCode | None = None


class Executor:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.telephone = Telephone(station.books, station.clock)
        self._session: Session | None = None

    @property
    def session(self) -> Session | None:
        """The on-duty Station Master's open key. It closes if the Inspector revokes it."""
        holder = self._session and self.station.ledger.directory.holder(self._session.signer.public)
        if not (holder and holder.current):
            self._session = None
        return self._session

    def unlock(self, name: str, passphrase: str) -> Session:
        station = self.station
        return Session(station.folder, station.ledger.directory, station.code, name, passphrase)

    def preview(self, request: requests.Request, incoming: Session | None = None) -> Plan:
        """Raises what `perform` would, short of the checks and the echo."""
        return self._plan(request, incoming, None, previewing=True)[1]

    def perform(
        self, request: requests.Request, incoming: Session | None = None, challenge: Challenge | None = None
    ) -> Plan:
        """`incoming` is from `unlock`, for a change of duty; `challenge` from the channel, for a ticket."""
        pen, plan = self._plan(request, incoming, challenge, previewing=False)
        if missing := unaffirmed(request, plan):
            raise NotAffirmed(missing)
        self.station.commit(pen.draft)
        if challenge:
            challenge.spent = True
        if isinstance(request, requests.SignOn | requests.SignOff):
            self._session = incoming
        for made in plan.made:
            if isinstance(made.entry.body, records.Telephoned) and made.entry.body.kind == "confirmed":
                self.station.channels[made.entry.body.far].confirmed = True
        return plan

    def awaits_confirmation(self, request: requests.Request) -> bool:
        """Whether the act must wait until the neighbour has vouched for this register."""
        if not isinstance(request, requests.ToFar) or isinstance(request, requests.Danger | requests.Paper):
            return False
        if isinstance(request, requests.Hear) or (
            isinstance(request, requests.Echo) and request.train is None
        ):
            return False
        channel = self.station.channels.get(request.far)
        return channel is not None and not channel.confirmed

    def code_for(self, far: str, line_name: str, step: Step) -> SpokenCode | None:
        if self.session is None or (isinstance(step, Move) and step.kind in spoken.UNSPOKEN):
            return None
        return self.session.voices(self.station.ledger.directory, far)[0].step_code(line_name, step)

    def _plan(
        self,
        request: requests.Request,
        incoming: Session | None,
        challenge: Challenge | None,
        *,
        previewing: bool,
    ) -> tuple[Pen, Plan]:
        station = self.station
        far = request.far if isinstance(request, requests.ToFar) else None
        if far is not None and far not in station.channels:
            raise InputError(
                f"{far} is not a neighbour of {station.code}. Neighbours: {', '.join(station.channels)}."
            )
        current = stamp(station.ledger, far) if previewing or request.expect else ""
        if request.expect not in (None, current) and not isinstance(request, requests.Danger):
            raise Refusal(
                "out-of-date", "", say("Things have changed since you saw them. Look again before you act.")
            )
        pen = Pen(station.draft(), self.session)
        station.add_what_is_owed(pen.draft)
        first = len(pen.draft.made)
        to_read_out: list[int] = []

        def still_stands(line_name: str, book: LineRecord) -> Carrier:
            try:
                return self._still_stands(pen, request, line_name, book, challenge)
            except NeedsEcho as needed:
                if not previewing:
                    raise
                to_read_out.append(needed.challenge)
                return "link"

        try:
            echo = self._write(pen, request, incoming, still_stands)
        except WrongCode as wrong:
            record = Pen(station.draft(), self.session)
            record.write(records.Telephoned(kind="wrong-code", far=wrong.far))
            station.commit(record.draft)
            raise
        station.add_what_is_owed(pen.draft)
        challenge_number = next(iter(to_read_out), None)
        return pen, Plan(
            pen.draft.made[first:], pen.checks, current, challenge_number, None if previewing else echo
        )

    def _write(
        self,
        pen: Pen,
        request: requests.Request,
        incoming: Session | None,
        still_stands: train.StillStands,
    ) -> SpokenCode | None:
        if isinstance(request, requests.Danger):
            section.raise_danger(pen, request, self._danger_signer(request.far))
            return None
        if isinstance(request, requests.SignOn):
            if incoming is None:
                raise InputError("A change of duty needs the passphrase of the Station Master coming on.")
            duty.change_over(pen, request, incoming)
            return None
        pen.session()
        if isinstance(request, requests.ToFar) and not isinstance(request, requests.Paper):
            outgoing.check_in_standing(pen.ledger, request.far)
            if self.awaits_confirmation(request):
                raise self._not_confirmed(request.far)
        match request:
            case requests.Declare():
                section.declare(pen, request)
            case requests.Restore():
                section.restore(pen, request)
            case requests.DangerOver():
                section.lift_danger(pen, request)
            case requests.Paper():
                section.record_paper(pen, request)
            case requests.Remark():
                pen.write(messages.Remark(kind="remark", text=request.text), request.far)
            case requests.Hear():
                self.telephone.hear(pen, request, self.station.channels[request.far])
            case requests.Echo():
                return self.telephone.echo(pen, request, self.station.channels[request.far])
            case requests.Ask():
                train.ask(pen, request)
            case requests.SignOff() | requests.Correct() | requests.Attend() | requests.SheetLost():
                duty.keep_books(pen, request)
            case _:
                train.work(pen, request, still_stands)
        return None

    def _still_stands(
        self,
        pen: Pen,
        request: requests.Request,
        line_name: str,
        book: LineRecord,
        challenge: Challenge | None,
    ) -> Carrier:
        """A withdrawal may be stuck in the network, so the far end must be heard afresh."""
        if not isinstance(request, requests.Ticket | requests.Deliver):
            raise TypeError("only a ticket and its delivery wait for an echo")
        far, by_link = request.far, book.line.means == "link"
        if request.code is not None:
            self.telephone.check_stands(pen, far, line_name, book, request.code)
            return "telephone"
        if by_link and challenge is not None and self.station.channels[far].is_fresh(challenge):
            return "link"
        raise NeedsEcho(
            pen.name_of(far), self.telephone.ticket_challenge(far, line_name, book), by_link_too=by_link
        )

    def _danger_signer(self, far: str) -> Signer:
        """The Station Master, if the neighbour is sure to know his key. Otherwise the station itself."""
        channel = self.station.channels[far]
        if self.session and channel.confirmed and not channel.unreceipted:
            return self.session.signer
        return self.station.signer()

    def _not_confirmed(self, far: str) -> Refusal:
        phrase = say(
            "{far} has not confirmed this register since the daemon started. Wait for the link; "
            "or telephone {far}, read out challenge {challenge}, and enter the code that is read back.",
            far=self.station.ledger.directory.name_of(far),
            challenge=self.telephone.head_challenge(far),
        )
        return Refusal("not-confirmed", "GR 14.07", phrase)


def unaffirmed(request: requests.Request, plan: Plan) -> dict[str, Phrase]:
    return (
        {}
        if request.yes
        else {name: text for name, text in plan.checks.items() if name not in request.affirm}
    )


def stamp(ledger: Ledger, far: str | None) -> str:
    """Changes whenever an act could come to mean something else, or has been done once."""
    state = ledger.state
    facts: list[object] = [state.duty and state.duty.name]
    if far is None:
        facts += [state.acted_n, [book.line for _, _, book in ledger.books()]]
    else:
        facts += [(book.line, book.working, book.on_paper) for book in state.neighbours[far].lines.values()]
        facts += [state.neighbours[far].acted_n]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
