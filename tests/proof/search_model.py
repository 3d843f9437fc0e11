"""Two stations, the link and the telephone between them: all that can happen next, and what must never."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from lineclear_protocol.line import spoken, state
from lineclear_protocol.line import transitions as rules
from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Move
from proof import search_world
from proof.search_core import NAMES, OUTWARD, Box, Core, Pool
from proof.search_marks import marks_of
from proof.search_world import NOTHING, World

# An end in one of these states waits on the other. Nothing that it does alone may take it out of them.
BOUND = {"asked", "holding", "ticketed", "stopped", "sent", "cancelling", "given", "withdrawing"}
DANGER = ("danger",)

# An open end in any other state would ask, grant or acknowledge as if nothing were on the line.
ENGAGED = {"holding", "ticketed", "stopped", "sent", "given", "withdrawing", "coming"}


class Budget(NamedTuple):
    """How often one end may do each thing. Every other act is unlimited."""

    enquiries: int = 0
    declarations: int = 0
    dangers: int = 0
    new_pns: int = 0
    papers: int = 0  # a paper record, which ends the period at this end alone
    rejections: int = 0  # of a message with a bad PN or signer, whatever it says
    restarts: int = 0
    losses: int = 0  # of the whole register, followed by re-admission


@dataclass(frozen=True)
class Bounds:
    name: str
    a: Budget
    b: Budget
    start: str = "link"  # opened clear by this means, outside the budgets; or left on "instruments"
    worked: str = "both"
    classes: tuple = ("goods",)  # of A's trains. B's are goods, and Up wins a tie
    proposals: tuple = ()  # what either end may declare: means, last train, train in the section, direction
    link: bool = True  # False: dead throughout
    telephone: str = "none"  # "recovery": used only to recover; "any": every step ever said, at any time
    fresh: bool = False  # False: tickets wait for no echo, which allows strictly more
    reopen: bool = True  # False: must recover without a new declaration


class End(NamedTuple):
    line: Box
    left: Budget
    said: tuple = ()  # the codes on offer
    ever: frozenset = frozenset()
    declared: tuple = ()
    warnings: frozenset = (
        frozenset()
    )  # its withdrawals and dangers, noted from its acts and not from its line
    confirmed: bool = True


class Echo(NamedTuple):
    awaited: int  # messages sent before it and not yet heard
    warnings: frozenset


class State(NamedTuple):
    ends: tuple
    inboxes: tuple = ((), ())
    world: World = NOTHING
    echoes: tuple = (None, None)


class Event(NamedTuple):
    side: int
    verb: str
    step: Box | None = None


class Violation(Exception):
    def __init__(self, text, event=None):
        super().__init__(text)
        self.event = event


class Effect(NamedTuple):
    """What an event does at one end."""

    event: Event
    end: Box
    sent: tuple
    opened: bool = False
    fault: str | None = None
    marks: frozenset = frozenset()


def put(pair, side, value):
    return (pair[0], value) if side else (value, pair[1])


def physical(world, step):
    move = step.value
    if not isinstance(move, Move):
        return world
    return search_world.after(world, move.kind, move.train, move.direction, recovered=move.ticket_recovered)


class Model:
    def __init__(self, bounds):
        self.bounds = bounds
        self.core = Core()
        self.ends = Pool()
        self.marks = set()  # of every event that the search has taken
        self.physical = cache(physical)
        for name in ("_acts", "_deliveries", "_early", "_codes", "_code", "_mishaps"):
            setattr(self, name, cache(getattr(self, name)))

    def start(self):
        core, bounds = self.core, self.bounds
        ends = [
            self.ends[End(core.new_line(side, bounds.worked), (bounds.a, bounds.b)[side])] for side in (0, 1)
        ]
        if bounds.start != "instruments":
            messages = []
            for side, end in enumerate(ends):
                step = core.declaration(end.value.line, (bounds.start, "100"))
                ends[side] = self._effect(end, Event(side, "", step), core.act(end.value.line, step)).end
                messages.append((1 - side, step))
            for side, step in messages:
                effect = self._deliveries(ends[side], side, step)[0]
                ends[side] = effect.end
                messages += [(1 - side, sent) for sent in effect.sent]
        return State(tuple(ends))

    def check(self, now, *, early_signs):
        """The early signs are what would let a second authority be given, if the budgets had room for it."""
        lines = [end.value.line for end in now.ends]
        count = len(now.world.tickets) + self.core.holds(lines[0]) + self.core.holds(lines[1])
        if count > 1:
            raise Violation("two authorities")
        for side, line in enumerate(lines) if count and early_signs else ():
            if line.value.means in ("link", "telephone") and line.value.state not in ENGAGED:
                raise Violation(f"{NAMES[side]} shows the line free while an authority exists")
            # A new register starts on instruments, whatever is on the line. That is outside the promise.
            blank = (self.bounds.a, self.bounds.b)[side].losses and line.value.period == (0, 0)
            if line.value.means == "instruments" and not blank:
                raise Violation(f"{NAMES[side]} is on instruments while an authority exists")

    def successors(self, now):
        ends, inboxes, world, echoes = now
        bounds = self.bounds
        for side in (0, 1):
            end, far, inbox = ends[side], ends[1 - side], inboxes[side]
            for effect in self._acts(end, side):
                changed = self.physical(world, effect.event.step)
                fresh = self._use_echo(echoes, effect.event) if bounds.fresh else echoes
                if changed is not None and fresh is not None:
                    yield self._after(ends, inboxes, changed, fresh, effect)
            if inbox:
                rest, echo = put(inboxes, side, inbox[1:]), echoes[side]
                nearer = put(echoes, side, Echo(max(echo.awaited - 1, 0), echo.warnings)) if echo else echoes
                for effect in self._deliveries(end, side, inbox[0]):
                    yield self._after(ends, rest, world, nearer, effect)
                for step in inbox:  # even the next, at an end that is not confirmed
                    if effect := self._early(end, side, step):
                        yield self._after(ends, inboxes, world, echoes, effect)
            if bounds.telephone == "any":
                for effect in self._codes(end, side, far.value.ever):
                    yield self._after(ends, inboxes, world, echoes, effect)
            for effect in self._mishaps(end, side):
                kept = put(echoes, side, None) if effect.event.verb == "restarts" else echoes
                yield self._after(ends, inboxes, world, kept, effect)
            if bounds.fresh:
                yield from self._echoes(now, side)
            if end.value.left.losses:
                yield Event(side, "loses its register and is re-admitted"), self._readmitted(now, side)

    def _after(self, ends, inboxes, world, echoes, effect):
        event, end, sent, opened, fault, marks = effect
        side = event.side
        self.marks |= marks
        if fault:
            raise Violation(fault, event)
        if opened and not _agreed(end.value, ends[1 - side].value, side):
            raise Violation(f"{NAMES[side]} opened the line without two like declarations", event)
        if sent and self.bounds.link:
            inboxes = put(inboxes, 1 - side, inboxes[1 - side] + sent)
        return event, State(put(ends, side, end), inboxes, world, echoes)

    # What one end can do or hear. These depend on that end alone, so they are worked out once.

    def _acts(self, end, side):
        core, bounds, line = self.core, self.bounds, end.value.line
        tries = [(core.danger(line, rogue), "dangers") for rogue in (False, True)]
        if end.value.confirmed:
            tries += [(m, "new_pns" if m.value.kind == "replace-pn" else None) for m in core.moves(line)]
            for train_class in ("goods",) if side else bounds.classes:
                tries += [(step, "enquiries") for step in core.enquiries(line, train_class)]
            tries += [(core.declaration(line, proposal), "declarations") for proposal in bounds.proposals]
            tries.append((core.danger_over(line), None))
        effects = []
        for step, cost in tries:
            if (cost is None or getattr(end.value.left, cost)) and (change := core.act(line, step)):
                effect = self._effect(end, Event(side, "does", step), change, cost)
                effects.append(
                    effect._replace(fault=self._fault_of_act(end.value, step.value, change, effect))
                )
        return effects

    def _fault_of_act(self, end, step, change, effect):
        if effect.opened:
            return "one end alone opened the line"
        if end.line.value.state in BOUND and change.line.value.state not in BOUND:
            return "one end alone freed the line"
        if isinstance(step, Move) and step.kind in ("grant", "replace-pn", "ticket", "deliver"):
            if DANGER in end.warnings:
                return "authority was given under this end's own danger"
            if self.bounds.worked not in (step.direction, "both"):
                return "authority was given against the way that the line is worked"
        if isinstance(step, Declaration) and not step.train and ("rogue",) in end.warnings:
            return "the line was declared clear while a train without authority is reported"
        return None

    def _deliveries(self, end, side, step):
        change = self.core.by_link(end.value.line, step)
        effects = [self._effect(end, Event(side, "hears by link", step), change)]
        if change.rejected:
            return [effects[0]._replace(fault=f"an honest message was rejected: {change.rejected}")]
        if end.value.left.rejections and step is not self.core.rejection:
            change = self.core.reject(end.value.line, "bad-signer")
            effects.append(self._effect(end, Event(side, "rejects", step), change, "rejections"))
        return effects

    def _early(self, end, side, step):
        if step is self.core.rejection:
            return None
        change = self.core.early(end.value.line, step)
        if change.line is end.value.line:
            return None
        return self._effect(end, Event(side, "hears out of turn", step), change)

    def _codes(self, end, side, far_ever):
        offers = [(1 - side, step) for step in far_ever] + [(side, step) for step in end.value.ever]
        offers.sort(key=lambda offer: (offer[0], offer[1].order))
        line, accept = end.value.line, self.core.by_telephone
        return [self._code(end, side, *offer) for offer in offers if accept(line, *offer)]

    def _code(self, end, side, speaker, step):
        change = self.core.by_telephone(end.value.line, speaker, step)
        effect = self._effect(end, Event(side, "hears by telephone", step), change)
        return (
            effect._replace(fault="an end took its own code for the other's") if speaker == side else effect
        )

    def _mishaps(self, end, side):
        value, effects = end.value, []
        if value.left.papers:
            effects.append(
                self._effect(end, Event(side, "goes to paper"), self.core.close(value.line), "papers")
            )
        if value.left.restarts:
            restarted = value._replace(confirmed=False, left=_spent(value.left, "restarts"))
            marks = frozenset(marks_of(value.line.value, "restarts", None, value.line.value))
            effects.append(Effect(Event(side, "restarts"), self.ends[restarted], (), marks=marks))
        if not value.confirmed:
            confirmed = self.ends[value._replace(confirmed=True)]
            effects.append(Effect(Event(side, "has its register confirmed"), confirmed, ()))
        return effects

    def _effect(self, end, event, change, cost=None):
        line, left, said, ever, declared, warnings, confirmed = end.value
        before, after = line.value, change.line.value
        for step in change.sent:
            warnings = _warnings(warnings, step.value, before.period, lasting=self.bounds.fresh)
            if isinstance(step.value, Declaration):
                declared += (step,)
        if change.sent and self.bounds.telephone != "none":
            said = self.core.remember(said, change.sent)
            if self.bounds.telephone == "any":
                ever = ever.union(step for step in change.sent if step is not self.core.rejection)
        opened = after.means is not None and (after.means, after.period) != (before.means, before.period)
        end = End(change.line, _spent(left, cost), said, ever, declared, warnings, confirmed)
        marks = frozenset(marks_of(before, event.verb, event.step and event.step.value, after))
        return Effect(event, self.ends[end], change.sent, opened, marks=marks)

    # Freshness.

    def _echoes(self, now, side):
        end, far = now.ends[side].value, now.ends[1 - side].value
        line, far_line = end.line.value, far.line.value
        if line.state not in ("holding", "ticketed") or not end.confirmed:
            return
        if self.bounds.link:
            echo = Echo(len(now.inboxes[side]), far.warnings)
            yield Event(side, "takes an echo by link"), now._replace(echoes=put(now.echoes, side, echo))
        if self.bounds.telephone == "any" and rules.grant_stands(far_line):
            ours, theirs = (spoken.grant_stands_facts("main", at.movement, 1) for at in (line, far_line))
            if ours == theirs:
                echoes = put(now.echoes, side, Echo(0, far.warnings))
                yield Event(side, "takes an echo by telephone"), now._replace(echoes=echoes)

    def _use_echo(self, echoes, event):
        """The echoes after an act, or None if the act must still wait for one."""
        side, step = event.side, event.step.value
        if isinstance(step, DangerOver) and (theirs := echoes[1 - side]):
            return put(echoes, 1 - side, Echo(theirs.awaited, theirs.warnings - {DANGER}))
        if not isinstance(step, Move):
            return echoes
        if step.kind in ("ticket", "deliver"):
            echo = echoes[side]
            if echo is None or echo.awaited:
                return None
            if echo.warnings & {DANGER, ("rogue", step.period), ("withdraw", step.period, step.enquiry)}:
                raise Violation(
                    "a ticket went ahead after a withdrawal or danger made before the echo", event
                )
        return put(echoes, side, None)

    def _readmitted(self, now, side):
        """Messages and codes are bound to the lost series, so none of them outlives it."""
        lost, kept = now.ends[side].value, now.ends[1 - side].value
        if now.world.tickets:
            self.marks.add("a register is lost while a ticket exists")
        blank = End(self.core.new_line(side, self.bounds.worked), _spent(lost.left, "losses"))
        line = self.core.lines[state.far_end_readmitted(kept.line.value)]
        ends = put(now.ends, 1 - side, self.ends[self.survivor(kept._replace(line=line))])
        return State(put(ends, side, self.ends[blank]), world=now.world)

    def survivor(self, end):
        return end._replace(said=(), ever=frozenset())


def _spent(left, cost):
    return left._replace(**{cost: getattr(left, cost) - 1}) if cost else left


def _warnings(warnings, step, period, *, lasting):
    if isinstance(step, Danger):
        rogue = {("rogue",), ("rogue", period)} if lasting else {("rogue",)}
        return warnings | {DANGER} | (rogue if step.without_authority else set())
    if isinstance(step, DangerOver):
        return warnings - {DANGER, ("rogue",)}
    if lasting and isinstance(step, Move) and step.kind == "withdraw":
        return warnings | {("withdraw", step.period, step.enquiry)}
    return warnings


def _agreed(end, far, side):
    """Whether the period just opened is this end's latest declaration and a like one of the far end's."""
    line = end.line.value
    mine, theirs = line.period[side], line.period[1 - side]
    if mine != len(end.declared) or not (mine and 0 < theirs <= len(far.declared)):
        return False
    said = [
        (d.means, d.last, d.train, d.direction)
        for d in (end.declared[-1].value, far.declared[theirs - 1].value)
    ]
    shown = "clear" if not said[0][2] else "sent" if said[0][3] == OUTWARD[side] else "coming"
    return said[0] == said[1] and (line.means, line.state) == (said[0][0], shown)
