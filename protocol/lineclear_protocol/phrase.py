"""Words for people, kept apart from their values so that an interface can translate them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Moment:
    """A time inside a phrase. The interface knows the station's time zone; the protocol does not."""

    ms: int


@dataclass(frozen=True)
class Phrase:
    """An English template, which is also its gettext id, and the values that fill it."""

    template: str
    values: Mapping[str, object]

    def render(self, translate: Callable[[str], str], clock: Callable[[int], str]) -> str:
        def word(value: object) -> str:
            if isinstance(value, Phrase):
                return value.render(translate, clock)
            if isinstance(value, Moment):
                return clock(value.ms)
            if isinstance(value, list):
                return " ".join(word(part) for part in value)
            return str(value)

        return translate(self.template).format_map({name: word(v) for name, v in self.values.items()})

    def filled(self, **values: object) -> "Phrase":
        return Phrase(self.template, values)

    def __str__(self) -> str:
        return self.render(str, lambda ms: f"{ms // 3_600_000 % 24:02}{ms // 60_000 % 60:02} UTC")


def say(template: str, /, **values: object) -> Phrase:
    """Users' text goes in `values`, never in `template`. A list is joined with spaces."""
    return Phrase(template, values)
