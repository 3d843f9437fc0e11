"""A pytest plugin: it runs the tests once, noting the lines that each runs, and again for each mutant."""

import contextlib
import functools
import gc
import inspect
import itertools
import linecache
import mmap
import os
import re
import shutil
import signal
import sys
import time
import traceback
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from proof.grafting import graft

SURVIVED, KILLED, BROKEN = 0, 1, 2


class Trials:
    def __init__(self, modules, scratch, then):
        """`then` is called with this object once the tests have passed, and says whether all is well."""
        self._files = {module.__file__ for module in modules}
        self._scratch, self._then = scratch, then
        self._ran = defaultdict(dict)  # by test, and then by file and function: the lines
        self._names = defaultdict(set)  # by file and function: the names that it reads
        self._users = defaultdict(list)  # by word: the tests whose source has it
        self._rankings = {}
        self._runners = defaultdict(set)  # by file and line: the tests
        self._cpu_s, self._in_fork = {}, False
        self._running = mmap.mmap(-1, 4)  # shared with the fork, which may end at any moment

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        for test in session.items:
            began_s = time.process_time()
            with self._tracing(self._ran[test]):
                test.ihook.pytest_runtest_protocol(item=test, nextitem=None)
            self._cpu_s[test] = time.process_time() - began_s
            for word in _words(test.nodeid) | _words_in(test.function):
                self._users[word].append(test)
            for (file, _), lines in self._ran[test].items():
                for line in lines:
                    self._runners[file, line].add(test)
        if session.testsfailed:
            raise session.Failed("The tests do not pass on the code as it stands, so no mutant was tried.")
        print()
        gc.collect()
        gc.freeze()
        session.testsfailed += not self._then(self)
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if self._in_fork and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(KILLED)

    @property
    def tests(self):
        """The cheapest first."""
        return sorted(self._cpu_s, key=self._cpu_s.get)

    def meeting(self, module, mutant, lately):
        """The tests that run the mutated line, the likeliest first. `lately` have killed others nearby."""
        file = module.__file__
        if mutant.lines is None:
            tests, text, branch = self._reading(file, mutant.scope.rpartition(".")[2]), "", []
        else:
            runners = set().union(*(self._runners.get((file, line), ()) for line in mutant.lines))
            tests = [test for test in self._ranked(file, mutant.scope) if test in runners]
            text = " ".join(linecache.getline(file, line) for line in mutant.lines)
            branch = sorted(runners & self._in_rarer_branch(file, mutant.lines), key=self._cpu_s.get)
        alike = self._alike(f"{Path(file).stem} {mutant.name} {text}", set(tests))
        proven = [test for test in lately if test in tests]
        return self._sharing_time(proven, branch, alike, tests, sorted(tests, key=self._cpu_s.get))

    def _in_rarer_branch(self, file, lines):
        """The tests that run the least used of the next few lines, such as a refusal under an `if`."""
        nearby = (self._runners.get((file, line)) for line in range(lines.stop - 1, lines.stop + 3))
        return min(filter(None, nearby), key=len, default=set())

    def _sharing_time(self, *rankings):
        """Each ranking gets the same share of time, so one slow test does not keep out many quick ones."""
        ends_s = {}
        for ranking in rankings:
            for test, end_s in zip(ranking, itertools.accumulate(map(self._cpu_s.get, ranking)), strict=True):
                ends_s[test] = min(end_s, ends_s.get(test, end_s))
        return sorted(ends_s, key=ends_s.get)

    def _alike(self, text, tests):
        """Those of the tests that share most rare words with the text. Most lines are run by every test."""
        scores = Counter()
        for word in sorted(_words(text)):
            for test in (users := self._users.get(word, ())):
                scores[test] += 1 / len(users) ** 0.5 / (self._cpu_s[test] + 0.1) ** 0.5
        return [test for test, _ in scores.most_common() if test in tests]

    def _ranked(self, file, function):
        """First the cheapest test of each path through the function, then those that do most that is rare."""
        if (file, function) not in self._rankings:
            paths = {}
            for test in self.tests:
                paths.setdefault(frozenset(self._ran[test].get((file, function), ())), test)
            paths.pop(frozenset(), None)
            first = sorted(paths, key=lambda path: -self._rarity(file, path) / self._cpu_s[paths[path]])
            self._rankings[file, function] = _joined([paths[path] for path in first], self._in_module(file))
        return self._rankings[file, function]

    def _in_module(self, file):
        if file not in self._rankings:
            worth = Counter()
            for test, ran in self._ran.items():
                for (where, _), lines in ran.items():
                    if where == file:
                        worth[test] += self._rarity(file, lines) / self._cpu_s[test]
            self._rankings[file] = [test for test, _ in worth.most_common()]
        return self._rankings[file]

    def _reading(self, file, name):
        """No line runs for a constant. First come the tests that name it, or run a function that does."""
        if (file, name) not in self._rankings:
            naming = [test for test in self.tests if name in test.function.__code__.co_names]
            readers = [self._ranked(*place) for place, names in self._names.items() if name in names]
            self._rankings[file, name] = _joined(
                naming, _in_turn(*readers), self._in_module(file), self.tests
            )
        return self._rankings[file, name]

    def within(self, tests, cpu_s):
        """As many of the tests as took that long in all, and at least one."""
        before_s = itertools.accumulate((self._cpu_s[test] for test in tests), initial=0)
        return [test for test, spent_s in zip(tests, before_s, strict=False) if spent_s <= cpu_s]

    def _rarity(self, file, lines):
        return sum(1 / len(self._runners[file, line]) for line in lines)

    def killer(self, grafts, tests):
        """The first of the tests that fails or never ends, with each mutant grafted into its module."""
        if not tests:
            return None
        if (fork := os.fork()) == 0:
            self._try(grafts, tests)
        status = os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1])
        for left in self._scratch.iterdir():
            left.unlink() if left.is_symlink() else shutil.rmtree(left)
        if status not in (SURVIVED, KILLED, -signal.SIGPROF):
            raise RuntimeError(f"The trial of {grafts[0][1].name} broke down with status {status}.")
        return None if status == SURVIVED else tests[int.from_bytes(self._running[:])]

    def _try(self, grafts, tests):
        try:
            self._in_fork = True
            gc.disable()
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
            self._running[:] = bytes(4)
            for module, mutant in grafts:
                try:
                    graft(module, mutant)
                except Exception:
                    if mutant.lines is None:
                        os._exit(KILLED)  # the module could not be imported, so every test would fail
                    raise
            for index, test in enumerate(tests):
                self._running[:] = index.to_bytes(4)
                signal.setitimer(signal.ITIMER_PROF, 1 + 3 * self._cpu_s[test])
                test.ihook.pytest_runtest_protocol(item=test, nextitem=None)
            os._exit(SURVIVED)
        except BaseException:
            traceback.print_exc()
            os._exit(BROKEN)

    @contextlib.contextmanager
    def _tracing(self, ran):
        def on_call(frame, *_):
            code = frame.f_code
            if code.co_filename not in self._files:
                return None
            place = code.co_filename, code.co_qualname.partition(".<locals>")[0]
            self._names[place].update(code.co_names)
            note = ran.setdefault(place, set()).add

            def on_line(frame, *_):
                note(frame.f_lineno)
                return on_line

            return on_line

        sys.settrace(on_call)
        try:
            yield
        finally:
            sys.settrace(None)


def _joined(*lists):
    return list(dict.fromkeys(itertools.chain(*lists)))


def _in_turn(*lists):
    return filter(None, itertools.chain(*itertools.zip_longest(*lists)))


def _words(text):
    """Each word and each pair of words, with no plural ending."""
    words = [word.rstrip("s") for word in re.findall("[a-z][a-z0-9]+", text.lower())]
    return {*words, *map(" ".join, itertools.pairwise(words))}


@functools.cache
def _words_in(function):
    return _words(inspect.getsource(function))
