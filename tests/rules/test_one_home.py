"""Every rule of working is in protocol/ or rules/, and no table leaves out a kind or a state."""

import ast
import inspect
from pathlib import Path
from typing import get_args

import pytest

import lineclear_keys
import lineclear_node
from lineclear_node.files.values import ClassChoice
from lineclear_node.rules import why_not
from lineclear_node.rules.ledger import AlarmCode
from lineclear_node.text import alarms, entries, labels
from lineclear_node.ui.papers import ticket
from lineclear_protocol import terms
from lineclear_protocol.errors import Denied, Refusal
from lineclear_protocol.line import refusals, steps, table
from lineclear_protocol.line.state_words import STATE_WORDS
from lineclear_protocol.wire import records

NODE, KEYS = (Path(package.__file__).parent for package in (lineclear_node, lineclear_keys))
OUTSIDE = [path for path in (*NODE.rglob("*.py"), *KEYS.rglob("*.py")) if NODE / "rules" not in path.parents]


def name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def refusal_makers():
    """The classes of refusal, and the functions that give one to be raised."""
    names = {
        "Refusal",
        "raise_first",
        *(kind.__name__ for kind in Refusal.__subclasses__() if kind is not Denied),
    }
    for path in (*(NODE / "rules").glob("*.py"), Path(inspect.getfile(refusals))):
        functions = (
            node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.FunctionDef)
        )
        names |= {function.name for function in functions if name_of(function.returns) == "Refusal"}
    return names


def refusals_in(source, makers):
    for node in ast.walk(ast.parse(source)):
        used = (
            node.bases
            if isinstance(node, ast.ClassDef)
            else [node.func]
            if isinstance(node, ast.Call)
            else []
        )
        yield from (f"line {node.lineno}: {name_of(one)}" for one in used if name_of(one) in makers)


def test_no_refusal_is_made_outside_the_protocol_and_the_rules():
    makers = refusal_makers()
    assert len(OUTSIDE) > 100
    assert {
        str(path): found for path in OUTSIDE if (found := list(refusals_in(path.read_text(), makers)))
    } == {}


@pytest.mark.parametrize(
    "source",
    [
        "raise Refusal('x', '', y)",
        "raise refusals.in_the_way(line, far)",
        "class Mine(errors.Refusal): ...",
        "WrongCode(x)",
    ],
)
def test_that_check_finds_each_way_of_making_one(source):
    assert list(refusals_in(source, refusal_makers()))


def test_what_is_denied_elsewhere_is_no_rule_of_working():
    calls = (
        node
        for path in OUTSIDE
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
    )
    codes = {call.args[0].value for call in calls if name_of(call.func) == "Denied"}
    assert codes == {"wrong-passphrase", "busy", "not-printed"}


@pytest.mark.parametrize(
    ("keyed", "kind"),
    [
        (table.OUTGOING, table.State),
        (table.INCOMING, table.State),
        (STATE_WORDS, table.State),
        (table.CLAUSE_OF, table.MoveKind),
        (steps.DECLARED_BY, steps.Means),
        (labels.MEANS, steps.Means),
        (labels.DIRECTIONS, terms.Direction),
        (labels.CLASSES, ClassChoice),
        (labels.PROOFS, terms.ArrivalProof),
        (labels.SIGNALS, terms.SignalType),
        (labels.PAPER_EVENTS, terms.PaperEvent),
        (entries.OUTCOMES, records.Outcome),
        (alarms.RAISED_BY_ENTRY, AlarmCode),
        ([*ticket.VOID, "live"], why_not.Standing),
    ],
)
def test_no_table_leaves_out_a_kind_or_a_state(keyed, kind):
    assert sorted(keyed) == sorted(get_args(kind))


def test_each_move_can_be_received_and_is_made_under_one_clause():
    assert {kind for rows in table.INCOMING.values() for kind in rows} == set(get_args(table.MoveKind))
    for rows in table.OUTGOING.values():
        assert [row.clause for row in rows.values()] == [table.CLAUSE_OF[kind] for kind in rows]
