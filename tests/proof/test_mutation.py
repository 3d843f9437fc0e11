"""The mutation run makes the faults that it says it does, and its list of survivors is of today's code."""

import sys
import types
from pathlib import Path

import pytest

from proof import mutation
from proof.grafting import graft
from proof.mutator import mutants, unchanged

SOURCE = """
LIMIT = 2
DOUBLE = LIMIT + LIMIT

class Gate:
    def allows(self, n, held=False):
        if n > DOUBLE:
            raise ValueError("too many")
        return not held
"""


@pytest.fixture
def sample(tmp_path, monkeypatch):
    """A module, and another that has imported a constant from it."""
    (tmp_path / "sample.py").write_text(SOURCE)
    module, user = types.ModuleType("sample"), types.ModuleType("user")
    module.__file__ = str(tmp_path / "sample.py")
    exec(SOURCE, vars(module))
    user.DOUBLE = module.DOUBLE
    monkeypatch.setitem(sys.modules, "user", user)
    return module, user


def named(name):
    return next(mutant for mutant in mutants(SOURCE) if mutant.name == name)


def test_each_guard_and_constant_is_changed_and_words_for_people_are_not():
    assert [mutant.name for mutant in mutants(SOURCE)] == [
        "LIMIT: 2 -> 3",
        "LIMIT: 2 -> 1",
        "DOUBLE: LIMIT + LIMIT -> LIMIT - LIMIT",
        "Gate.allows: False -> True",
        "Gate.allows: if n > DOUBLE -> False",
        "Gate.allows: if n > DOUBLE -> True",
        "Gate.allows: n > DOUBLE -> n >= DOUBLE",
        "Gate.allows: n > DOUBLE -> n <= DOUBLE",
        "Gate.allows: not held -> held",
    ]


def test_a_grafted_constant_reaches_what_is_derived_from_it_and_whoever_imported_that(sample):
    module, user = sample
    graft(module, named("LIMIT: 2 -> 3"))
    assert (module.Gate().allows(6), user.DOUBLE) == (True, 6)


@pytest.mark.parametrize("name", ["Gate.allows: not held -> held", "Gate.allows: False -> True"])
def test_a_grafted_method_changes_an_object_that_already_exists(sample, name):
    module, _ = sample
    gate = module.Gate()
    for same in unchanged(SOURCE, mutants(SOURCE)):
        graft(module, same)
    assert gate.allows(1)
    graft(module, named(name))
    assert not gate.allows(1)


def test_help_text_and_functions_that_only_give_words_have_no_mutants():
    source = """
class Ask:
    COMMANDS = {"ask": Command("Ask", previewed=False)}
    train: str = field("Train", None, seldom=True)

    def words(body) -> Phrase:
        return one if body.early else other
"""
    assert list(mutants(source)) == []


def test_every_module_of_the_line_the_rules_and_the_acts_is_a_target():
    folders = ("protocol/lineclear_protocol/line", "node/lineclear_node/rules", "node/lineclear_node/acts")
    files = {path for folder in folders for path in (mutation.ROOT / folder).rglob("*.py")}
    files.add(mutation.ROOT / "protocol/lineclear_protocol/wire/sequence.py")
    targets = {Path(module.__file__).resolve() for module in mutation.TARGETS.values()}
    assert targets == {path for path in files if path.name != "__init__.py"}


def test_a_package_or_a_module_can_be_run_by_itself():
    assert mutation.parse(["rules.duty", "wire"]).names == ["rules.duty", "wire.sequence"]
    assert mutation.parse([]).names == list(mutation.TARGETS)
    with pytest.raises(SystemExit):
        mutation.parse(["rules.dut"])


def test_every_listed_survivor_has_a_reason_and_is_a_mutant_of_today_s_code():
    listed = mutation.listed_survivors()
    made = {(name, one.name) for name in {name for name, _ in listed} for one in mutation.mutants_of(name)}
    assert sorted(listed.keys() - made) == []
    assert all(listed.values())
