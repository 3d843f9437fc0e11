"""What a form is made of, and how what was typed in it becomes a request."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import ValidationError

from lineclear_node.files.text import explain_faults
from lineclear_node.station import requests
from lineclear_node.station.status import SectionView, StationView
from lineclear_protocol.phrase import Phrase, say

Typed = Mapping[str, str]

MISSING = say("Fill this in.")


@dataclass(frozen=True)
class Field:
    name: str  # in the request; with dots, a place in one of its lists, as in gates.0.pn
    label: Phrase | None = None
    kind: Literal["text", "figures", "password", "select", "radio", "tick", "hidden"] = "text"
    hint: Phrase | None = None
    options: Mapping[Any, Phrase | str] = field(default_factory=dict)  # by the value that each sends
    default: str = ""
    needed: bool = False  # here, though the request can do without it
    folded: bool = False  # seldom used, so kept under "More details"
    shown: bool = True  # what is typed in a field that is not shown does not count


@dataclass(frozen=True)
class Setting:
    """What the fields of a form may depend on."""

    view: StationView
    section: SectionView | None
    typed: Typed


@dataclass(frozen=True)
class Form:
    title: Phrase
    fields: Callable[[Setting], Sequence[Field]]
    button: Phrase | None = None  # if it is not the title
    previewed: bool = True  # false where a passphrase or a code may be tried only when he says so


class Mistyped(Exception):
    def __init__(self, faults: dict[str, Phrase | str]) -> None:
        super().__init__(", ".join(faults))
        self.faults = faults  # by the field's name


def request_from(act: str, fields: Sequence[Field], typed: Typed, **more: object) -> requests.Request:
    """Raises Mistyped."""
    given: dict[str, Any] = {}
    lists: dict[str, dict[str, dict[str, str]]] = {}
    faults: dict[str, Phrase | str] = {}
    for one in fields:
        value = typed.get(one.name, one.default)
        if not one.shown:
            continue
        if not value.strip():
            faults |= {one.name: MISSING} if one.needed else {}
        elif "." in one.name:
            name, place, part = one.name.split(".")
            lists.setdefault(name, {}).setdefault(place, {})[part] = value
        else:
            given[one.name] = value
    given |= {name: list(places.values()) for name, places in lists.items()}
    try:
        request = requests.REQUEST.validate_python({"act": act, **given, **more})
    except ValidationError as error:
        for fault in error.errors():
            path = [str(part) for part in fault["loc"][1:]]
            if len(path) == 3:
                path[1] = list(lists[path[0]])[int(path[1])]
            faults.setdefault(".".join(path), _cause(fault))
        raise Mistyped(faults) from None
    if faults:
        raise Mistyped(faults)
    return request


def _cause(fault: Mapping[str, Any]) -> Phrase | str:
    limits = fault.get("ctx", {})
    match fault["type"]:
        case "missing" | "string_too_short":
            return MISSING
        case "string_too_long" | "too_long":
            return say("Too long: use at most {most} characters.", most=limits["max_length"])
        case "int_parsing" | "int_parsing_size":
            return say("Write this in figures only.")
        case "greater_than_equal":
            return say("This cannot be less than {least}.", least=limits["ge"])
        case "less_than_equal":
            return say("This cannot be more than {most}.", most=limits["le"])
        case "value_error" if "control character" in fault["msg"]:
            return say("This holds a character that cannot be shown. Type it again.")
        case _:
            return explain_faults([{**fault, "loc": fault["loc"][-1:]}])
