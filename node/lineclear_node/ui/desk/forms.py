"""An act's form, built from its declaration. A few fields depend on the station, and are made here."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from lineclear_node.acts import ACTS
from lineclear_node.acts.declaration import Field, Typed
from lineclear_node.acts.values import MOST_SIGNALS
from lineclear_node.station.views import LineView, SectionView, StationView
from lineclear_node.text import labels
from lineclear_node.ui.desk.board import line_name
from lineclear_protocol.phrase import say

# By the name in the request. A name with dots is a place in one of its lists, as in gates.0.pn.
Fields = Iterator[tuple[str, Field]]


class Setting(NamedTuple):
    """What the fields of a form may depend on."""

    act: str
    view: StationView
    section: SectionView | None
    typed: Typed

    @property
    def lines(self) -> list[LineView]:
        return self.section.lines if self.section else []


def fields_of(at: Setting) -> dict[str, Field]:
    fields: dict[str, Field] = {}
    for name, declared in ACTS[at.act].fields_of(at.act).items():
        fields.update(_BY_HAND[name](at, declared) if name in _BY_HAND else [(name, declared)])
    return fields


def _line(at: Setting, declared: Field) -> Fields:
    choices = {"": say("The whole section")} | {line.name: line_name(line.name) for line in at.lines}
    if declared.label is None or len(at.lines) > 1:
        yield "line", declared._replace(widget="radio", choices=choices)


def _towards(at: Setting, declared: Field) -> Fields:
    ends = {at.view.station: at.view.name} | ({at.section.far: at.section.name} if at.section else {})
    yield "towards", declared._replace(widget="radio", choices=ends)


def _name(at: Setting, declared: Field) -> Fields:
    on_duty, is_sign_on = at.view.duty.name if at.view.duty else None, at.act == "sign-on"
    names = {name: name for name in at.view.masters if is_sign_on or name != on_duty}
    label = say("Station Master") if is_sign_on else declared.label
    yield (
        "name",
        Field(label, on_duty if on_duty in names else next(iter(names), ""), widget="select", choices=names),
    )


def _still_occupied(at: Setting, declared: Field) -> Fields:
    yield "still_occupied", declared._replace(seldom=not _has_train(at))


def _delayed(at: Setting, declared: Field) -> Fields:
    yield "delayed", declared._replace(seldom=not _has_train(at))


def _has_train(at: Setting) -> bool:
    return any(line.train for section in at.view.sections for line in section.lines)


def _gates(at: Setting, _: Field) -> Fields:
    for place, gate in enumerate(at.section.gates if at.section else ()):
        yield f"gates.{place}.gate", Field(default=gate)
        yield (
            f"gates.{place}.pn",
            Field(say("Gate {gate}: the gateman's Private Number", gate=gate), widget="figures"),
        )


def _signals(at: Setting, _: Field) -> Fields:
    """One more signal is offered for each that is chosen."""
    in_use = [place for place in range(MOST_SIGNALS) if at.typed.get(f"signals.{place}.type")]
    for place in range(min(max(in_use, default=-1) + 2, MOST_SIGNALS)):
        label = say("Another signal to pass at ON") if place else say("Signal to pass at ON")
        yield (
            f"signals.{place}.type",
            Field(label, widget="select", choices={"": say("None")} | labels.SIGNALS),
        )
        shown = None if place in in_use else _never
        yield f"signals.{place}.number", Field(say("Signal number"), shown=shown)
        yield f"signals.{place}.points", Field(say("Points set, clamped and padlocked"), shown=shown)
        yield f"signals.{place}.gates", Field(say("Interlocked gates to observe"), shown=shown)


def _ticket_recovered(at: Setting, declared: Field) -> Fields:
    lines = [line for line in at.lines if line.name == at.typed.get("line")]
    no_ticket = any(line.state in ("asked", "holding") for line in lines)
    yield "ticket_recovered", declared._replace(shown=_never if no_ticket else None)


def _code(_: Setting, declared: Field) -> Fields:
    """The answer to a ticket's challenge has no label. It is asked for only when the link does not answer."""
    if declared.label:
        yield "code", declared


def _never(_: Typed) -> bool:
    return False


_BY_HAND: dict[str, Callable[[Setting, Field], Fields]] = {
    made.__name__[1:]: made
    for made in (
        _line,
        _towards,
        _name,
        _still_occupied,
        _delayed,
        _gates,
        _signals,
        _ticket_recovered,
        _code,
    )
}
