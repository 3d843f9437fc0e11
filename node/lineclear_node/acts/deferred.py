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
    "affirmations",
    "duty",
    "incoming",
    "line_state",
    "messages",
    "paper_working",
    "records",
    "telephone",
    "trains",
    "values",
]

if TYPE_CHECKING:
    from lineclear_node.acts import values
    from lineclear_node.rules import affirmations, duty, incoming, paper_working, telephone, trains
    from lineclear_node.text import line_state
    from lineclear_protocol.wire import messages, records
else:
    values, line_state = _Deferred("lineclear_node.acts.values"), _Deferred("lineclear_node.text.line_state")
    messages, records = (_Deferred(f"lineclear_protocol.wire.{name}") for name in ("messages", "records"))
    affirmations, duty, incoming, paper_working, telephone, trains = (
        _Deferred(f"lineclear_node.rules.{name}")
        for name in ("affirmations", "duty", "incoming", "paper_working", "telephone", "trains")
    )
