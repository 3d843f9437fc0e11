"""How a declaration becomes fields, a form and a request."""

from typing import Annotated, Literal

import pydantic
import pytest

from lineclear_node.acts import ACTS, declaration, deferred, requests, values
from lineclear_node.acts.declaration import Act, Command, field
from lineclear_protocol.errors import InputError
from lineclear_protocol.phrase import say


@pytest.fixture
def whistle(monkeypatch):
    for name in ("ACTS", "COMMANDS"):
        monkeypatch.setattr(declaration, name, {})

    class Whistle(Act):
        COMMANDS = {"whistle": Command(say("Attend"), "Duty", "Whistle.")}  # noqa: RUF012
        act: Literal["whistle"]
        blasts: Annotated[int, pydantic.Field(ge=1)] = field(default=1, only=("whistle",))
        note: str = field(default="")
        write = words = None

    return Whistle


def test_a_declaration_registers_its_commands_and_adds_its_fields_to_those_it_inherits(whistle):
    assert (declaration.ACTS, list(declaration.COMMANDS)) == ({"whistle": whistle}, ["whistle"])
    assert list(whistle.FIELDS) == [*Act.FIELDS, "blasts", "note"] and not hasattr(whistle, "blasts")
    assert [list(whistle.fields_of(act)) for act in ("whistle", "other")] == [["blasts", "note"], ["note"]]


def test_its_request_is_the_declaration_with_its_defaults_and_limits(whistle):
    model = requests._model(whistle)
    request = model(act="whistle")
    assert isinstance(request, whistle) and (request.blasts, request.wait_s) == (1, 5)
    for wrong in ({"blasts": 0}, {"tune": "long"}):
        with pytest.raises(pydantic.ValidationError):
            model(act="whistle", **wrong)


def test_a_deferred_module_is_imported_when_it_is_used():
    assert deferred._Deferred("pydantic").Field is pydantic.Field


@pytest.mark.parametrize(
    ("act", "name", "shown_by", "hidden_by"),
    [
        ("arrived", "pn", {"proof": "guard-pn"}, {"proof": "tail-lamp"}),
        ("suspend", "occupied", {"clear": "no"}, {"clear": "yes"}),
    ],
)
def test_a_form_shows_a_field_only_when_it_is_needed(act, name, shown_by, hidden_by):
    shown = ACTS[act].FIELDS[name].shown
    assert (shown(shown_by), shown(hidden_by)) == (True, False)


def test_a_gate_and_a_signal_are_read_from_one_word_each():
    gate, signal = ACTS["grant"].FIELDS["gates"].parse, ACTS["ticket"].FIELDS["signals"].parse
    assert gate("14=37") == {"gate": "14", "pn": "37"}
    with pytest.raises(InputError):
        gate("37")
    assert signal("starter:S2") == {"type": "starter", "number": "S2"}
    assert signal("ibs:S2:11:14:15") == {"type": "ibs", "number": "S2", "points": "11", "gates": "14:15"}


def test_only_text_is_tidied_and_a_keyword_gets_its_hyphens():
    assert values.Gate(gate=" 14 ", pn=37) == values.Gate(gate="14", pn="37")
    typed = ("Advanced Starter", "advanced_starter")
    assert {values.Signal(type=text, number="S2").type for text in typed} == {"advanced-starter"}
