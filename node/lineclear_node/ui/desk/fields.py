"""How what was typed in a form becomes a request."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from lineclear_node.acts import requests
from lineclear_node.acts.declaration import Field, Typed
from lineclear_node.files.text import explain_faults
from lineclear_protocol.phrase import Phrase, say

MISSING = say("Fill this in.")
OF_THE_DESK = "desk-"  # begins the name of a field that is no part of the request


class Mistyped(Exception):
    def __init__(self, faults: dict[str, Phrase | str]) -> None:
        super().__init__(", ".join(faults))
        self.faults = faults  # by the field's name


def value_of(name: str, field: Field, typed: Typed) -> str:
    return typed.get(name, field.default if isinstance(field.default, str) else "")


def is_shown(field: Field, typed: Typed) -> bool:
    return field.shown is None or field.shown(typed)


def request_from(act: str, fields: Mapping[str, Field], typed: Typed, **more: object) -> requests.Request:
    """Raises Mistyped. What is typed in a field that is not shown does not count."""
    given: dict[str, Any] = {}
    lists: dict[str, dict[str, dict[str, str]]] = {}
    faults: dict[str, Phrase | str] = {}
    for name, field in fields.items():
        if name.startswith(OF_THE_DESK) or not is_shown(field, typed):
            continue
        if not (value := value_of(name, field, typed)).strip():
            faults |= {name: MISSING} if field.needed else {}
        elif "." in name:
            list_name, place, part = name.split(".")
            lists.setdefault(list_name, {}).setdefault(place, {})[part] = value
        else:
            given[name] = value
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
