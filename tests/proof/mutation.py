"""Runs the tests against every mutant of the rules. No file is changed: each mutant lives in a fork.

python -m proof.mutation [--seconds S] [--listed-seconds S] [--again] [--tests PATH] [MODULE ...]
"""

import argparse
import functools
import importlib
import inspect
import json
import math
import os
import pkgutil
import sys
import tempfile
import tomllib
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from proof.mutator import mutants, unchanged, vocabularies
from proof.trials import Trials

ROOT = Path(__file__).resolve().parents[2]
SURVIVORS = Path(__file__).with_name("mutation_survivors.toml")
KILLERS = ROOT / ".pytest_cache" / "mutant-killers.json"  # from earlier runs
IN_MEMORY = Path("/dev/shm")

PACKAGES = ("lineclear_protocol.line", "lineclear_node.rules", "lineclear_node.acts")
# A mutant runs in a fork, so these must do all their work in one process.
TESTS = ("protocol", "rules", "acts", "station", "keys", "maintenance", "audit", "spec")


def _modules():
    yield "lineclear_protocol.wire.sequence"
    for package in PACKAGES:
        found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        yield from (module.name for module in found)


TARGETS = {name.partition(".")[2]: importlib.import_module(name) for name in _modules()}


@functools.cache
def mutants_of(name):
    return list(mutants(inspect.getsource(TARGETS[name]), _words()))


@functools.cache
def _words():
    return vocabularies(path.read_text("utf-8") for path in sorted(ROOT.glob("protocol/**/*.py")))


def listed_survivors():
    """The reason for each, by its module and its name."""
    groups = tomllib.loads(SURVIVORS.read_text("utf-8"))["survivors"]
    return {
        (name, one): group["reason"]
        for group in groups
        for name in group.keys() - {"reason"}
        for one in group[name]
    }


def fates(trials, name, chosen, killers, allowed_s):
    """Each mutant, and the test that killed it or None. The one that killed it last time goes first."""
    module, lately = TARGETS[name], defaultdict(list)
    for mutant in chosen:
        meeting = trials.meeting(module, mutant, lately[mutant.scope])
        last_time = killers.pop(mutant.name, None)
        tests = [test for test in meeting if test.nodeid == last_time]
        tests += trials.within([test for test in meeting if test not in tests], allowed_s(name, mutant))
        if killer := trials.killer([(module, mutant)], tests):
            killers[mutant.name] = killer.nodeid
            lately[mutant.scope] = list(dict.fromkeys([killer, *lately[mutant.scope]]))
        yield mutant, killer


def report(trials, arguments):
    """Prints what became of the mutants. True if the survivors are exactly those that are explained."""
    names = arguments.names
    listed = {one for one in listed_survivors() if one[0] in names}
    killers = json.loads(KILLERS.read_text()) if KILLERS.exists() else {}
    KILLERS.parent.mkdir(exist_ok=True)

    def allowed_s(name, mutant):
        return arguments.listed_seconds if (name, mutant.name) in listed else arguments.seconds

    def is_settled(name, mutant):
        return mutant.name in killers.get(name, ()) or (name, mutant.name) in listed

    chosen = {
        name: [one for one in mutants_of(name) if not (arguments.again and is_settled(name, one))]
        for name in names
    }
    if arguments.again:
        listed = set()
    survivors, killing = set(), set()
    for name in names:
        for mutant, killer in fates(trials, name, chosen[name], killers.setdefault(name, {}), allowed_s):
            killing.add(killer)
            if killer is None:
                survivors.add((name, mutant.name))
                if (name, mutant.name) not in listed:
                    print(f"SURVIVED {name}  {mutant.name}", flush=True)
        KILLERS.write_text(json.dumps(killers))
    for name, mutant in sorted(listed - survivors):
        print(f"LISTED, BUT NOT A SURVIVOR {name}  {mutant}")
    print_counts(chosen, survivors)
    is_sound = control(trials, names, [test for test in trials.tests if test in killing])
    print(f"{len(survivors - listed)} unexplained survivors; {sum(os.times()[:4]):.0f} s of CPU")
    return is_sound and survivors == listed


def control(trials, names, tests):
    """A kill means nothing unless the test passes in a fork where the grafts change nothing."""
    same = [
        (TARGETS[name], mutant)
        for name in names
        for mutant in unchanged(inspect.getsource(TARGETS[name]), mutants_of(name))
    ]
    if failing := trials.killer(same, tests):
        print(f"{failing.nodeid} fails in a fork with nothing changed, so its kills mean nothing.")
    return not failing


def print_counts(chosen, survivors):
    alive = Counter(name for name, _ in survivors)
    rows = [(name, len(tried), alive[name]) for name, tried in chosen.items() if tried]
    print(f"{'':24}{'mutants':>8}{'killed':>8}{'survive':>9}")
    for name, made, left in [*rows, ("all", sum(row[1] for row in rows), len(survivors))]:
        print(f"{name:24}{made:8}{made - left:8}{left:9}")


def parse(words=None):
    parser = argparse.ArgumentParser(description="Run the tests against every mutant of the rules.")
    parser.add_argument("names", nargs="*", metavar="MODULE", help="only these, such as rules.duty or acts")
    seconds = functools.partial(parser.add_argument, type=float, metavar="S")
    seconds("--seconds", default=math.inf, help="of tests for one mutant (default: all that run its line)")
    seconds("--listed-seconds", default=0.1, help="of tests for a listed survivor (default: 0.1)")
    parser.add_argument("--again", action="store_true", help="only the unlisted that no earlier run killed")
    parser.add_argument("--tests", action="append", metavar="PATH", help="only these tests. Repeat it")
    arguments = parser.parse_args(words)
    meant = {
        word: [name for name in TARGETS if f"{name}.".startswith(f"{word}.")] for word in arguments.names
    }
    if unknown := [word for word, names in meant.items() if not names]:
        parser.error(f"no module {', '.join(unknown)}; there are {', '.join(TARGETS)}")
    arguments.names = list(dict.fromkeys(name for names in meant.values() for name in names) or TARGETS)
    return arguments


def main():
    arguments = parse()
    os.chdir(ROOT)
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    place = IN_MEMORY if os.access(IN_MEMORY, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="lineclear-mutants-", dir=place) as scratch:
        trials = Trials(TARGETS.values(), Path(scratch), lambda trials: report(trials, arguments))
        options = [
            "-qq",
            "-pxdist.plugin",
            "--capture=sys",
            "--assert=plain",
            "-W",
            "ignore",
            f"--basetemp={scratch}",
        ]
        options += [
            f"-pno:{plugin}" for plugin in ("cacheprovider", "unraisableexception", "threadexception")
        ]
        tests = arguments.tests or [f"tests/{folder}" for folder in TESTS]
        return pytest.main([*options, *tests], plugins=[trials])


if __name__ == "__main__":
    sys.exit(main())
