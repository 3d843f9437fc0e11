"""A station's own signals, as its settings list them. The desk offers them on the ticket's form."""

from typing import Annotated, Any

from pydantic import AfterValidator, field_validator

from lineclear_node.acts import values
from lineclear_protocol.terms import folded

# For a new station.toml. In this form, a setting that is added below the list does not become part of it.
EXAMPLE = """
# An example of this station's signals, which the desk offers on the ticket's form.
# The types are starter, intermediate-starter, advanced-starter and ibs. Line, points and gates are optional.
# signals = [
#     { towards = "NDG", type = "starter", number = "S4", points = "101, 102" },
#     { towards = "PPK", line = "down", type = "advanced-starter", number = "S8", gates = "14" },
# ]
"""


class StationSignal(values.Signal):
    towards: values.Code  # the neighbour
    line: values.LineName | None = None  # of the section. None means every line

    @field_validator("line", "number", "points", "gates", mode="before")
    @classmethod
    def _figures_need_no_quotes(cls, value: Any) -> Any:
        return str(value) if type(value) is int and value >= 0 else value

    @field_validator("line", "points", "gates", mode="before")
    @classmethod
    def _empty_is_left_out(cls, value: Any) -> Any:
        return None if isinstance(value, str) and not value.strip() else value


def _none_twice(signals: list[StationSignal]) -> list[StationSignal]:
    for later, signal in enumerate(signals):
        for earlier, other in enumerate(signals[:later]):
            same_line = signal.line == other.line or None in (signal.line, other.line)
            if same_line and _name(signal) == _name(other):
                raise ValueError(f"entries {earlier + 1} and {later + 1} are the same signal. Keep one")
    return signals


def _name(signal: StationSignal) -> tuple[str, str, str]:
    return signal.towards, signal.type, folded(signal.number)


StationSignals = Annotated[list[StationSignal], AfterValidator(_none_twice)]
