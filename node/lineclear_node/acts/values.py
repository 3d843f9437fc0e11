"""The types of an act's fields. Each tidies what was typed, and then checks it."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SecretStr

from lineclear_node.files import values
from lineclear_protocol import terms
from lineclear_protocol.wire import fields


def _typed(clean: Any) -> BeforeValidator:
    return BeforeValidator(lambda value: clean(value) if isinstance(value, str) else value)


def _keyword(text: str) -> str:
    return "-".join(terms.tidy(text).lower().replace("_", " ").split())


Code = Annotated[fields.Code, _typed(values.station_code)]
Name = Annotated[fields.Name, _typed(terms.tidy)]
Text = Annotated[fields.Text, _typed(terms.tidy)]
LineName = Annotated[fields.LineName, _typed(_keyword)]
TrainClass = Annotated[values.ClassChoice, _typed(values.class_choice)]
Pn = Annotated[fields.Pn, _typed(terms.folded)]
GivenPn = Annotated[fields.GivenPn, _typed(terms.folded)]
When = Annotated[Name, Field(description="For a late entry: 0832, or 2026-12-20 0832")]
Count = fields.Count
Ordinal = fields.Ordinal
Proof = Annotated[terms.ArrivalProof, _typed(lambda text: _keyword(text).replace("/", ""))]
PaperEvent = Annotated[terms.PaperEvent, _typed(_keyword)]
Challenge = Annotated[int, Field(ge=1000, le=9999), _typed(lambda text: terms.folded(text).replace(" ", ""))]
Passphrase = Annotated[SecretStr, Field(max_length=1024)]
Affirmed = Annotated[list[Name], Field(max_length=16)]
Wait = Annotated[float, Field(ge=0, le=600)]
MOST_SIGNALS = 8


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Gate(Part):
    gate: Name
    pn: GivenPn


class Signal(Part):
    type: Annotated[terms.SignalType, _typed(_keyword)]
    number: Name
    points: Name | None = None
    gates: Name | None = None


Gates = Annotated[list[Gate], Field(max_length=32)]
Signals = Annotated[list[Signal], Field(max_length=MOST_SIGNALS)]
