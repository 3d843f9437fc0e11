"""What a Station Master can ask his station to do. The API, the desk and the command line all send these."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, SecretStr, TypeAdapter

from lineclear_node.acts.values import (
    Code,
    GivenPn,
    LineName,
    Name,
    Pn,
    Text,
    TrainClass,
    When,
    _keyword,
    _typed,
)
from lineclear_protocol import terms
from lineclear_protocol.terms import PaperEvent
from lineclear_protocol.wire import fields


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Gate(Part):
    gate: Name
    pn: GivenPn


class Signal(Part):
    type: Annotated[Literal["starter", "intermediate-starter", "advanced-starter", "ibs"], _typed(_keyword)]
    number: Name
    points: Name | None = None
    gates: Name | None = None


class Act(Part):
    yes: bool = Field(False, description="Affirms every check that only a person can make")
    affirm: Annotated[list[Name], Field(max_length=16)] = Field(
        [], description="The ids of the checks affirmed"
    )
    expect: Name | None = Field(
        None, description="The `stamp` of a preview: refuse if things have changed since"
    )
    wait_s: Annotated[float, Field(ge=0, le=600)] = Field(5, description="How long to wait for the receipt")


class SignOn(Act):
    act: Literal["sign-on", "hand-over", "take-over"]
    name: Name
    passphrase: Annotated[SecretStr, Field(max_length=1024)]
    still_occupied: Text | None = Field(None, description="For a hand-over with a train outstanding: why")
    reason: Text | None = Field(None, description="For a take-over: why the other cannot hand over")


class SignOff(Act):
    act: Literal["sign-off"]


class Correct(Act):
    act: Literal["correct"]
    entry: fields.Ordinal
    text: Text


class Attend(Act):
    act: Literal["attend"]
    up_to: fields.Count | None = None


class SheetLost(Act):
    act: Literal["sheet-lost"]
    sheet: fields.Ordinal
    reason: Text


class ToFar(Act):
    far: Code
    line: LineName | None = None


class Declare(ToFar):
    act: Literal["suspend", "telephone"]
    reason: Text
    last: Name
    clear: bool = False
    occupied: Name | None = None
    towards: Code | None = None


class Restore(ToFar):
    act: Literal["restore"]


class Danger(ToFar):
    act: Literal["danger"]
    reason: Text | None = None
    train: Name | None = None
    position: Text | None = None


class DangerOver(ToFar):
    act: Literal["danger-over"]


class Remark(ToFar):
    act: Literal["remark"]
    text: Text


class Hear(ToFar):
    act: Literal["hear"]
    code: Name
    train: Name | None = None
    pn: Pn | None = None
    at: When | None = None


class Echo(ToFar):
    act: Literal["echo"]
    challenge: Annotated[
        int, Field(ge=1000, le=9999), _typed(lambda text: terms.folded(text).replace(" ", ""))
    ]
    train: Name | None = None


class OfTrain(ToFar):
    train: Name


class Ask(OfTrain):
    act: Literal["ask"]
    train_class: TrainClass = "passenger"
    description: Name | None = None
    last: Name | None = Field(None, description="The last train, if it is not the one in the register")


class Counter(OfTrain):
    act: Literal["counter"]
    for_train: Name
    train_class: TrainClass = "passenger"
    description: Name | None = None


class Grant(OfTrain):
    act: Literal["grant", "replace-pn"]
    gates: Annotated[list[Gate], Field(max_length=32)] = []


class Refuse(OfTrain):
    act: Literal["refuse", "withdraw"]
    reason: Text


class Ticket(OfTrain):
    act: Literal["ticket"]
    signals: Annotated[list[Signal], Field(max_length=8)] = []
    crossing: Name | None = None
    code: Name | None = None


class Deliver(OfTrain):
    act: Literal["deliver"]
    to: Name
    servant: Name | None = None
    crossing_waived: Text | None = None
    code: Name | None = None


class Departed(OfTrain):
    act: Literal["departed"]
    at: When | None = None


class Arrived(OfTrain):
    act: Literal["arrived", "returned"]
    proof: Annotated[terms.ArrivalProof, _typed(lambda text: _keyword(text).replace("/", ""))]
    pn: GivenPn | None = None
    proved_by: Name | None = None
    at: When | None = None


class Incomplete(OfTrain):
    act: Literal["incomplete"]
    detail: Text | None = None


class IntactRegister(OfTrain):
    act: Literal["t1410"]
    reception_line: Name


class Cancel(OfTrain):
    act: Literal["cancel"]
    reason: Text
    ticket_recovered: bool = False


class Ack(OfTrain):
    act: Literal["ack"]


class Paper(OfTrain):
    act: Literal["paper"]
    event: Annotated[PaperEvent, _typed(_keyword)]
    towards: Code
    pn: Pn | None = None
    at: When | None = None


OnMovement = (
    Counter
    | Grant
    | Refuse
    | Ticket
    | Deliver
    | Departed
    | Arrived
    | Incomplete
    | IntactRegister
    | Cancel
    | Ack
)
OnSection = Declare | Restore | Danger | DangerOver
OnDuty = SignOn | SignOff | Correct | Attend | SheetLost

Request = Annotated[
    OnDuty | OnSection | OnMovement | Ask | Remark | Hear | Echo | Paper, Field(discriminator="act")
]
REQUEST: TypeAdapter[Request] = TypeAdapter(Request)
