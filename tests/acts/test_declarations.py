"""A declaration is whole, and every kind of entry has its words."""

import inspect
import json
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

from lineclear_node.acts import ACTS, COMMANDS
from lineclear_node.acts.declaration import step_words
from lineclear_node.register.rows import describe
from lineclear_node.text import entries
from lineclear_node.text.labels import Wording
from lineclear_protocol.line.table import MoveKind
from lineclear_protocol.phrase import Phrase
from lineclear_protocol.wire import messages, packing, records
from lineclear_protocol.wire.bodies import BODY, Body

VECTORS = json.loads((Path(__file__).parents[2] / "protocol" / "vectors.json").read_text("utf-8"))
BODIES = [packing.unpack(bytes.fromhex(vector["packed"]), BODY) for vector in VECTORS["bodies"]]
NOTHING_OUTSTANDING = {"line": "main", "suspended": True}
BODIES += [  # of version 2
    messages.Reminder(kind="reminder", sure=True, **NOTHING_OUTSTANDING),
    messages.Vacated(kind="vacated", line="main"),
    records.Carried(kind="carried", far="B", closed_for_good=False, **NOTHING_OUTSTANDING),
    records.OldCopy(kind="old-copy", far="B"),
]


def kinds_of(model):
    return get_args(model.model_fields["kind"].annotation)


@pytest.mark.parametrize("act", ACTS)
def test_an_act_has_its_commands_its_entries_and_the_words_for_them(act):
    declared = ACTS[act]
    assert not inspect.isabstract(declared)
    assert get_args(get_type_hints(declared)["act"]) == tuple(declared.COMMANDS)
    (body,) = (model for model in get_args(Body) if act in kinds_of(model))
    assert inspect.signature(declared.words).parameters["body"].annotation.endswith(f".{body.__name__}")


def test_every_move_is_an_act_and_every_step_has_a_name():
    assert set(get_args(MoveKind)) <= set(COMMANDS)
    steps = [
        kind for model in get_args(Body) if issubclass(model, messages.StepBody) for kind in kinds_of(model)
    ]
    assert [kind for kind in steps if not isinstance(step_words(kind), Phrase)] == []


def test_every_kind_of_entry_has_words_of_its_own():
    kinds = {kind for model in get_args(Body) for kind in kinds_of(model)}
    assert kinds - set(ACTS) <= {body.kind for body in BODIES}
    said = [str(describe(body, Wording(str))) for body in BODIES]
    assert len(set(said)) == len(said)


def test_a_kind_with_no_words_is_never_given_those_of_another():
    with pytest.raises(LookupError, match="correct has no words"):
        entries.words(records.Correction(kind="correct", entry=1, text="Late"), Wording(str))
