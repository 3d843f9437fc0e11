"""An act's form, built from its declaration. A few fields depend on the station, and are made here."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from lineclear_node.acts import ACTS
from lineclear_node.acts.declaration import Field, Typed
from lineclear_node.acts.values import MOST_SIGNALS
from lineclear_node.station.signals import StationSignal
from lineclear_node.station.views import LineView, SectionView, StationView
from lineclear_node.text import labels
from lineclear_node.ui.desk.fields import OF_THE_DESK
from lineclear_node.ui.desk.looks import line_name
from lineclear_protocol.phrase import Phrase, say

# By the name in the request. A name with dots is a place in one of its lists, as in gates.0.pn.
Fields = Iterator[tuple[str, Field]]

CHOICES_IN_VIEW = {"train_class": 3, "proof": 3}  # the others are folded away


class Setting(NamedTuple):
    """What the fields of a form may depend on."""

    act: str
    view: StationView
    section: SectionView | None
    typed: Typed
    signals: Sequence[StationSignal]  # from the station's settings
    short_codes: bool  # the neighbour can use them

    @property
    def line(self) -> LineView | None:
        return next((line for line in self.lines if line.name == self.typed.get("line")), None)

    @property
    def lines(self) -> list[LineView]:
        return self.section.lines if self.section else []


def fields_of(at: Setting) -> dict[str, Field]:
    fields: dict[str, Field] = {}
    for name, declared in ACTS[at.act].fields_of(at.act).items():
        fields.update(_BY_HAND[name](at, declared) if name in _BY_HAND else [(name, declared)])
    if at.act == "hear":  # in the order of speaking
        fields["code"] = fields.pop("code")
    return fields


def _line(at: Setting, declared: Field) -> Fields:
    """A step is for the line on whose card it stands. Only a danger may be for the whole section."""
    if at.act == "danger" and len(at.lines) > 1:
        choices = {"": say("The whole section")} | {line.name: line_name(line.name) for line in at.lines}
        yield "line", declared._replace(widget="radio", choices=choices)
    else:
        yield "line", Field()


def _first(choices: Mapping[Any, Phrase | str], *usual: str) -> dict[Any, Phrase | str]:
    return {choice: choices[choice] for choice in (*usual, *choices)}


def _train_class(_: Setting, declared: Field) -> Fields:
    """No class is chosen for him."""
    choices = _first(declared.choices, "express", "passenger", "goods")
    yield "train_class", declared._replace(default=None, needed=True, widget="radio", choices=choices)


def _proof(at: Setting, declared: Field) -> Fields:
    is_with_guard = at.line and at.line.train and at.line.train.intact_register_sent
    yield "proof", declared._replace(choices=_first(declared.choices, *(["t1410"] if is_with_guard else [])))


def _short(at: Setting, _: Field) -> Fields:
    yield "short", Field(default="yes" if at.short_codes else "")


def _spoken(at: Setting, name: str, declared: Field, *states: str) -> Fields:
    """What is said with a code is asked for in the states that expect it."""
    if at.act == "hear":
        is_expected = at.line and at.line.state in states and (at.line.train or at.line.means == "telephone")
        is_confirmed = at.section and at.section.confirmed
        declared = declared._replace(hint=None, seldom=not (is_expected and is_confirmed))
    yield name, declared


def _train(at: Setting, declared: Field) -> Fields:
    if at.act == "echo" and at.line:  # the button that he pressed says which challenge it is
        return iter([("train", Field())])
    told = declared._replace(label=say("Train that he names")) if at.act == "hear" else declared
    return _spoken(at, "train", told, "clear")


def _pn(at: Setting, declared: Field) -> Fields:
    return _spoken(at, "pn", declared, "asked")


def _at(at: Setting, declared: Field) -> Fields:
    told = declared._replace(label=say("Time that he gives")) if at.act == "hear" else declared
    return _spoken(at, "at", told, "given", "awaiting", "sent")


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
    """A tick for each of the station's own signals. Any other is typed."""
    own = [
        signal
        for signal in at.signals
        if signal.towards == at.typed.get("far") and signal.line in (None, at.typed.get("line"))
    ]
    for place, signal in enumerate(own):
        yield from _own_signal(f"own{place}", signal)
    for name, field in _typed_signals(at):
        yield name, field._replace(seldom=bool(own))


def _own_signal(place: str, signal: StationSignal) -> Fields:
    label = say("Pass {type} {number} at ON", type=labels.SIGNALS[signal.type], number=signal.number)
    yield OF_THE_DESK + place, Field(label, widget="tick")
    for part in ("type", "number", "points", "gates"):
        value = getattr(signal, part) or ""
        yield (
            f"signals.{place}.{part}",
            Field(default=value, shown=lambda typed: OF_THE_DESK + place in typed),
        )


def _typed_signals(at: Setting) -> Fields:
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
    no_ticket = at.line and at.line.state in ("asked", "holding")
    yield "ticket_recovered", declared._replace(shown=_never if no_ticket else None)


def _danger_is_over(at: Setting, declared: Field) -> Fields:
    yield "danger_is_over", declared._replace(seldom=not (at.line and (at.line.danger or at.line.far_danger)))


def _code(at: Setting, declared: Field) -> Fields:
    """The answer to a ticket's challenge has no label. It is asked for only when the link does not answer."""
    if declared.label:
        is_short = (
            at.line and at.section and at.section.confirmed and (at.line.short_codes or at.line.declared)
        )
        yield "code", declared._replace(hint=None) if is_short else declared


def _never(_: Typed) -> bool:
    return False


_BY_HAND: dict[str, Callable[[Setting, Field], Fields]] = {
    made.__name__[1:]: made
    for made in (
        _line,
        _train_class,
        _proof,
        _short,
        _train,
        _pn,
        _at,
        _towards,
        _name,
        _still_occupied,
        _delayed,
        _gates,
        _signals,
        _ticket_recovered,
        _danger_is_over,
        _code,
    )
}
