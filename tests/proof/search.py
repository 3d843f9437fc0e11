"""Breadth-first search of every interleaving of acts and deliveries over the real core.

PYTHONPATH=tests python -m proof.search [--quick] [NAME ...]
"""

import argparse
import gc
import sys
import time
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from proof.search_bounds import FULL, QUICK
from proof.search_core import NAMES, summary, words
from proof.search_marks import EVERY_MARK
from proof.search_model import Model
from proof.search_properties import check_state
from proof.search_recovery import Recovery, Stuck
from proof.search_state import Violation


class Result(NamedTuple):
    states: int
    transitions: int
    marks: set  # see search_marks


class CounterExample(Exception):
    """Its text is the shortest story that breaks a property."""


def search(bounds, model=Model, most_states=None, *, only_two_authorities=False):
    model = model(replace(bounds, false_alarms=True) if only_two_authorities else bounds)
    by_link, by_telephone = (Recovery(model.core, means, bounds) for means in ("link", "telephone"))
    start = model.start()
    parents, frontier, transitions = {start: None}, deque([start]), 0
    while frontier:
        now = frontier.popleft()
        try:
            check_state(model.core, now, early_signs=not only_two_authorities)
            for _, later in model.successors(now):
                transitions += 1
                if later not in parents:
                    parents[later] = now
                    frontier.append(later)
            a, b = now.ends[0].value, now.ends[1].value
            # A state with messages in flight leads, by delivering them, to one without.
            if not only_two_authorities and bounds.link and now.inboxes == ((), ()):
                by_link.check((a.line, b.line), now.inboxes, now.world)
            if not only_two_authorities and bounds.telephone != "none":
                by_telephone.check((a.line, b.line), (a.said, b.said), now.world)
        except Violation as violation:
            raise CounterExample(_story(model, parents, now, violation)) from None
        if most_states and len(parents) > most_states:
            raise CounterExample(f"{bounds.name}: more than {most_states} states")
    return Result(len(parents), transitions, model.marks)


def _story(model, parents, last, violation):
    told, now = [], last
    while (before := parents[now]) is not None:
        event = next(event for event, later in model.successors(before) if later == now)
        told.insert(0, f"{_told(event)}  ->  {summary(now.ends[event.side].value.line.value)}")
        now = before
    if violation.event:
        told.append(_told(violation.event))
    lines = [f"{model.bounds.name}: {violation}", f"  The line starts clear, on {model.bounds.start}."]
    lines += [f"  {number:2}. {text}" for number, text in enumerate(told, 1)]
    lines += [f"  The ticket for {ticket.train} is {ticket.place}." for ticket in last.world.tickets]
    if isinstance(violation, Stuck):
        lines += ["  They try:", *(f"      {_told(event)}" for event in violation.drill[:20])]
    return "\n".join(lines)


def _told(event):
    return f"{NAMES[event.side]} {event.verb}" + (f": {words(event.step.value)}" if event.step else "")


def main():
    parser = argparse.ArgumentParser(description="Search the line core exhaustively.")
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these configurations")
    parser.add_argument("--quick", action="store_true", help="the small bounds that the test suite runs")
    arguments = parser.parse_args()
    known = {bounds.name: bounds for bounds in (QUICK if arguments.quick else FULL)}
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no configuration {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    gc.disable()  # nothing is garbage until a configuration ends
    print(f"{'configuration':24}{'states':>12}{'transitions':>14}{'CPU s':>8}")
    rows, marks = [], set()
    for name in arguments.names or known:
        began_s = time.process_time()
        try:
            result = search(known[name])
        except CounterExample as story:
            print(story)
            return 1
        gc.collect()
        marks |= result.marks
        rows.append((result.states, result.transitions, time.process_time() - began_s))
        print("{:24}{:12,}{:14,}{:8.1f}".format(name, *rows[-1]), flush=True)
    print("{:24}{:12,}{:14,}{:8.1f}".format("no violation", *map(sum, zip(*rows, strict=True))))
    missed = [] if arguments.names else sorted(EVERY_MARK - marks)
    for mark in missed:
        print(f"never reached: {mark}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
