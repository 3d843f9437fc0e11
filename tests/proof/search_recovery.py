"""The way back to an open, clear line: one fixed drill, played on the real core from wherever the search is.

Hear all that there is to hear; lift dangers; settle the train in hand; and only then declare afresh: clear,
or with the train that either register still shows. The drill is outside the search's budgets, and it
may not lie its way out: it reports only a departure, arrival or return that has happened. When no move is
left, it ends a train by a true record on paper: one that was declared in the section by mistake, or any if
the bounds allow that.
"""

from typing import NamedTuple

from lineclear_protocol.line.steps import Move
from lineclear_protocol.line.table import IN_SECTION
from proof.search_model import physical
from proof.search_state import Event, Violation, put
from proof.search_world import has_happened

SETTLING = ("arrived", "ack", "refuse", "cancel", "departed", "returned")
MOST_STEPS = 60


class Place(NamedTuple):
    lines: tuple
    words: tuple  # by link, what each end has still to hear; by telephone, the codes that each offers
    world: tuple


class Stuck(Violation):
    def __init__(self, means, drill):
        super().__init__(f"no way back to an open, clear line by {means} alone")
        self.drill = drill


class Recovery:
    def __init__(self, core, means, bounds):
        self.core, self.means, self.bounds = core, means, bounds
        self.reopen = bounds.reopen or means == "telephone"
        self.recoverable = set()

    def check(self, lines, words, world):
        if (lines, words, world) in self.recoverable:
            return
        place, places, drill = Place(lines, words, world), [], []
        while place not in self.recoverable:
            places.append(place)
            if step := self._hear(place) or self._settle(place) or self._on_paper(place):
                steps = [step]
            elif self._recovered(place):
                break
            else:
                steps = self._declare(place) if self.reopen else None
            if not steps or len(places) > MOST_STEPS:
                raise Stuck(self.means, drill)
            drill += [event for event, _ in steps]
            place = steps[-1][1]
        self.recoverable.update(places)

    def _recovered(self, place):
        a, b = (line.value for line in place.lines)
        agreed = a.means == b.means and a.means in ("link", "telephone") and a.period == b.period
        usable = a.means == self.means and not any((a.danger, a.far_danger, b.danger, b.far_danger))
        return agreed and usable and a.state == b.state == "clear" and not place.world.tickets

    def _hear(self, place):
        for side, line in enumerate(place.lines):
            if self.means == "link":
                if inbox := place.words[side]:
                    event, change = Event(side, "hears by link", inbox[0]), self.core.by_link(line, inbox[0])
                    if change.rejected and not self.bounds.false_alarms:
                        raise Violation(f"an honest message was rejected in recovery: {change.rejected}")
                    return event, self._after(
                        place._replace(words=put(place.words, side, inbox[1:])), side, change
                    )
                continue
            for step in place.words[1 - side]:
                code = self.core.code(1 - side, step, place.lines[1 - side]) if self.bounds.short else None
                change = self.core.by_telephone(line, 1 - side, step, code)
                if change and getattr(step.value, "kind", None) not in ("grant", "replace-pn"):
                    return Event(side, "hears by telephone", step), self._after(place, side, change)
        return None

    def _settle(self, place):
        for side, line in enumerate(place.lines):
            steps = [self.core.danger_over(line)]
            if place.lines[1 - side].value.far_danger:
                steps.append(self.core.danger(line))  # its lifting was lost: raise it again, to lift it again
            moves = self.core.moves(line)[::-1]  # a cancellation takes back any ticket that it can
            steps += [step for kind in SETTLING for step in moves if step.value.kind == kind]
            for step in steps:
                if done := self._act(place, side, step):
                    return done
        return None

    def _on_paper(self, place):
        for side, line in enumerate(place.lines):
            was_declared = line.value.state in IN_SECTION and line.value.movement.enquiry == 0
            is_allowed = self.bounds.paper or (was_declared and not place.world.tickets)
            for step, change in self.core.paper_endings(line) if is_allowed else ():
                event = Event(side, "records on paper", step)
                if (world := physical(place.world, event)) is not None:
                    return event, self._after(place._replace(world=world), side, change)
        return None

    def _declare(self, place):
        movements = [line.value.movement for line in place.lines if line.value.movement]
        shown = [(movement.train, movement.direction) for movement in movements]
        for train in shown if place.world.tickets else [(None, None), *shown]:
            proposal = (
                "short" if self.means == "telephone" and self.bounds.short else self.means,
                "100",
                *train,
            )
            first = self._act(place, 0, self.core.declaration(place.lines[0], proposal))
            second = first and self._act(first[1], 1, self.core.declaration(place.lines[1], proposal))
            if second:
                return [first, second]
        return None

    def _act(self, place, side, step):
        change = self.core.act(place.lines[side], step)
        if change is None:
            return None
        event, move = Event(side, "does", step), step.value
        if isinstance(move, Move) and not has_happened(place.world, move.kind, move.train, move.direction):
            return None
        if (world := physical(place.world, event)) is None:
            return None
        return event, self._after(place._replace(world=world), side, change)

    def _after(self, place, side, change):
        if self.means == "link":
            words = put(place.words, 1 - side, place.words[1 - side] + change.sent)
        else:
            words = put(place.words, side, self.core.remember(place.words[side], change.sent))
        return Place(put(place.lines, side, change.line), words, place.world)
