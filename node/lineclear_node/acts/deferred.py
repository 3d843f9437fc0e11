"""Modules that the declarations use, each imported only when a name in it is first needed.

Every command reads the declarations, and would start slowly if that loaded pydantic and the rules.
"""

import importlib
from typing import TYPE_CHECKING


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> object:
        return getattr(importlib.import_module(self._module), name)


__all__ = [
    "affirmations", "corrections", "declaring", "duty", "hearing", "incoming", "layout", "line_state",
    "messages", "paper_working", "records", "same_ground", "telephone", "trains", "unauthorised", "values",
    "why_not",
]  # fmt: skip

if TYPE_CHECKING:
    from lineclear_node.acts import values
    from lineclear_node.rules import (
        affirmations,
        corrections,
        declaring,
        duty,
        hearing,
        incoming,
        layout,
        paper_working,
        same_ground,
        telephone,
        trains,
        unauthorised,
        why_not,
    )
    from lineclear_node.text import line_state
    from lineclear_protocol.wire import messages, records
else:
    _HOMES = {"values": "lineclear_node.acts", "line_state": "lineclear_node.text"}
    _HOMES |= dict.fromkeys(("messages", "records"), "lineclear_protocol.wire")
    globals().update(
        {name: _Deferred(f"{_HOMES.get(name, 'lineclear_node.rules')}.{name}") for name in __all__}
    )
