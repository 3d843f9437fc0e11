"""The bodies of messages. The kind of an act is the name of its command."""

from typing import Annotated, Literal, Self, TypedDict

from pydantic import Field, model_validator

from lineclear_protocol.line import steps
from lineclear_protocol.line.state import Movement
from lineclear_protocol.line.table import MoveKind, State
from lineclear_protocol.terms import PROOFS_WITH_PN, ArrivalProof, Direction, SignalType, TrainClass
from lineclear_protocol.wire.fields import (
    Bytes16,
    Bytes32,
    Count,
    GivenPn,
    LineName,
    Millis,
    Model,
    Name,
    Ordinal,
    Pn,
    Text,
)


class PnProof(Model):
    """One number of a sheet, opened against the Merkle root in the sheet's credential."""

    sheet: Ordinal
    position: Ordinal
    number: Pn
    salt: Bytes16
    path: Annotated[tuple[Bytes32, ...], Field(max_length=16)]


class LastTrain(Model):
    """The times are unknown for a train that ran before the opening."""

    train: Name
    direction: Direction | None = None
    left_ms: Millis | None = None
    cleared_ms: Millis | None = None


class Gate(Model):
    gate: Name
    pn: GivenPn


class Signal(Model):
    """A signal to be passed at ON, with the points and gates that it protects."""

    type: SignalType
    number: Name
    points: Name | None = None
    gates: Name | None = None


class OnLine(Model):
    line: LineName


class StepBody(OnLine):
    """A message that can change a line."""

    def step(self) -> steps.Step:
        raise NotImplementedError


class Declare(StepBody):
    """Suspends the instruments, to work by link (`suspend`) or by telephone."""

    kind: Literal["suspend", "telephone"]
    number: Ordinal
    reason: Text
    last: Name
    train: Name | None = None
    direction: Direction | None = None
    shown: steps.Shown | None = None
    short: bool | None = None

    @model_validator(mode="after")
    def _a_train_has_a_direction(self) -> Self:
        if (self.train is None) != (self.direction is None):
            raise ValueError("a train in the section needs its direction")
        return self

    def step(self) -> steps.Declaration:
        means: steps.Means = "link" if self.kind == "suspend" else "telephone"
        on_line = (self.last, self.train, self.direction, self.shown)
        return steps.Declaration(
            self.number, means, *on_line, short=bool(self.short) and means == "telephone"
        )


class Restore(StepBody):
    kind: Literal["restore"]
    number: Ordinal
    last: LastTrain | None = None

    def step(self) -> steps.Declaration:
        return steps.Declaration(self.number, "instruments")


class Matched(StepBody):
    kind: Literal["matched"]
    mine: Ordinal
    yours: Ordinal
    shown: steps.Shown | None = None
    short: bool | None = None
    agreed: Name | None = None

    def step(self) -> steps.Match:
        return steps.Match(self.mine, self.yours, self.shown, bool(self.short), self.agreed)


class Danger(StepBody):
    kind: Literal["danger"]
    number: Ordinal
    reason: Text | None = None
    train: Name | None = None
    position: Text | None = None
    without_authority: bool = False

    def step(self) -> steps.Danger:
        return steps.Danger(self.number, self.without_authority)


class DangerOver(StepBody):
    """Affirms that the cause is removed and that the conditions for Line Clear hold (BWM 3.20)."""

    kind: Literal["danger-over"]
    number: Ordinal

    def step(self) -> steps.DangerOver:
        return steps.DangerOver(self.number)


class OfEnquiry(OnLine):
    period: tuple[Count, Count]
    direction: Direction
    enquiry: Count
    train: Name


class About(TypedDict):
    line: str
    period: steps.Period
    direction: Direction
    enquiry: int
    train: str


def about(line: str, of: Movement) -> About:
    """The fields by which a body names the train that a line is engaged for."""
    return About(line=line, period=of.period, direction=of.direction, enquiry=of.enquiry, train=of.train)


class MoveBody(OfEnquiry, StepBody):
    kind: MoveKind

    def step(self) -> steps.Move:
        return steps.Move(self.kind, self.period, self.direction, self.enquiry, self.train)


class Ask(MoveBody):
    kind: Literal["ask", "counter"]
    daily: Ordinal
    day: Ordinal  # the local date as YYYYMMDD
    train_class: TrainClass
    description: Name | None = None
    last: LastTrain
    instead_of: Ordinal | None = None

    def step(self) -> steps.Move:
        enquiry = (self.period, self.direction, self.enquiry, self.train)
        return steps.Move(self.kind, *enquiry, self.train_class, self.daily, self.instead_of)


class Grant(MoveBody):
    """Affirms the conditions for Line Clear. `replace-pn` cancels the number given before (BWM 3.22 c)."""

    kind: Literal["grant", "replace-pn"]
    daily: Count
    pn: PnProof
    gates: Annotated[tuple[Gate, ...], Field(max_length=32)] = ()

    def step(self) -> steps.Move:
        return steps.Move(self.kind, self.period, self.direction, self.enquiry, self.train, pn=self.pn.number)


class Refuse(MoveBody):
    kind: Literal["refuse", "withdraw"]
    reason: Text


class Ticket(MoveBody):
    kind: Literal["ticket"]
    serial: Name
    pn: Pn
    reason: Text
    signals: Annotated[tuple[Signal, ...], Field(max_length=8)] = ()
    crossing: Name | None = None  # a train that must arrive complete before the ticket is delivered
    confirmed_by: steps.Carrier


class Deliver(MoveBody):
    """Affirms that shunting is over and that the leading engine's Loco Pilot has acknowledged."""

    kind: Literal["deliver"]
    serial: Name
    pilot: Name
    servant: Name | None = None
    crossing_waived: Text | None = None
    confirmed_by: steps.Carrier


class Departed(MoveBody):
    kind: Literal["departed"]
    at_ms: Millis


def pn_fits_proof(proof: ArrivalProof, pn: int | None) -> bool:
    return (proof in PROOFS_WITH_PN) == (pn is not None)


class Arrived(MoveBody):
    """The train is complete at the far end (`arrived`), or back at its own with the ticket recovered."""

    kind: Literal["arrived", "returned"]
    at_ms: Millis
    proof: ArrivalProof
    proof_pn: GivenPn | None = None
    proved_by: Name | None = None
    early: bool = False  # under half the running time, queried and affirmed

    @model_validator(mode="after")
    def _a_pn_where_the_proof_is_one(self) -> Self:
        if not pn_fits_proof(self.proof, self.proof_pn):
            raise ValueError("a Private Number goes with a proof by Private Number, and with no other")
        return self


class Cancel(MoveBody):
    kind: Literal["cancel"]
    reason: Text
    ticket: Literal["withheld", "recovered"]
    serial: Name | None = None
    detained: Literal["is and shall be"]  # GR 14.22

    def step(self) -> steps.Move:
        enquiry = (self.period, self.direction, self.enquiry, self.train)
        return steps.Move(self.kind, *enquiry, ticket_recovered=self.ticket == "recovered")


class Ack(MoveBody):
    kind: Literal["ack"]
    detained: Literal["is and shall be"]


class Notice(OfEnquiry):
    """News of the train in the section. It changes no state."""

    kind: Literal["overdue", "incomplete"]
    detail: Text | None = None


class Remark(Model):
    """Free words to the neighbour, such as the reason for a delay. Never an authority."""

    kind: Literal["remark"]
    text: Text


class OnPaper(OnLine):
    """The sender has gone over to paper. Whatever Line Clear it had given can no longer be relied on."""

    kind: Literal["on-paper"]


class Engaged(Model):
    """The train that a line is engaged for, as one register has it."""

    state: State
    period: tuple[Count, Count]
    direction: Direction
    enquiry: Count
    train: Name
    train_class: TrainClass | None = None
    delivered: bool

    def movement(self) -> Movement:
        named = (self.period, self.direction, self.enquiry, self.train)
        return Movement(*named, self.train_class, delivered=self.delivered)


class PaperTrain(Model):
    train: Name
    direction: Direction
    has_left: bool


class Outstanding(OnLine):
    """What a register knows of a line, for a new register that does not."""

    suspended: bool  # the line is not on its instruments
    engaged: Engaged | None = None
    on_paper: PaperTrain | None = None


class DangerReport(Model):
    reason: Text | None = None
    train: Name | None = None
    position: Text | None = None
    without_authority: bool


class Reminder(Outstanding):
    """To a neighbour that has been re-admitted."""

    kind: Literal["reminder"]
    sure: bool  # false if the sender's own register is new too
    your_danger: DangerReport | None = None  # raised by the lost register, and never lifted


class Vacated(OnLine):
    """The sender has closed for good every line of its own that this line replaces."""

    kind: Literal["vacated"]


class Rejected(Model):
    kind: Literal["rejection"]
    seq: Ordinal
    reason: Name
    line: LineName | None = None  # None closes every line of the section


class Credential(Model):
    """A frame signed by the Inspector: sent on to a neighbour or, with no recipient, taken in."""

    kind: Literal["credential"]
    wire: bytes


Message = (
    Declare
    | Restore
    | Matched
    | Danger
    | DangerOver
    | Ask
    | Grant
    | Refuse
    | Ticket
    | Deliver
    | Departed
    | Arrived
    | Cancel
    | Ack
    | Notice
    | Remark
    | OnPaper
    | Reminder
    | Vacated
    | Rejected
    | Credential
)

# All that the station key may sign in a message. Everything else needs a Station Master.
BY_STATION_KEY = frozenset({"danger", "matched", "overdue", "rejection", "credential", "reminder", "vacated"})
