"""The types of an act's fields. Each tidies what was typed, and then checks it."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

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
TrainClass = Annotated[terms.TrainClass, _typed(values.train_class)]
Pn = Annotated[fields.Pn, _typed(terms.folded)]
GivenPn = Annotated[fields.GivenPn, _typed(terms.folded)]
When = Annotated[Name, Field(description="For a late entry: 0832, or 2026-12-20 0832")]
