"""Two stations, the link and the telephone between them: all that can happen next."""

from functools import cache

from lineclear_protocol.line import spoken
from lineclear_protocol.line import transitions as rules
from lineclear_protocol.line.steps import DangerOver, Declaration, Move
from lineclear_protocol.wire.messages import Reminder
from lineclear_protocol.wire.records import Paper
from proof import search_ledger, search_world
from proof.search_core import NAMES, OUTWARD, Change, Core, Pool, is_spoken
from proof.search_marks import BY_CHANCE, marks_of
from proof.search_properties import DANGER, agreed, fault_of_act, warnings_after
from proof.search_state import Echo, Effect, End, Event, State, Violation, put


def physical(world, event):
    """The world after an event, or None if it cannot happen."""
    step = event.step and event.step.value
    if isinstance(step, Paper) and event.verb == "records on paper":
        leaves = step.direction == OUTWARD[event.side]
        return search_world.after_paper(world, step.event, step.train, step.direction, at_sending_end=leaves)
    if not isinstance(step, Move):
        return world
    return search_world.after(world, step.kind, step.train, step.direction, recovered=step.ticket_recovered)


def _is_untrue(event, now):
    """Two things that the core allows, and that a truthful Station Master would not say."""
    step, end, far = event.step.value, now.ends[event.side].value, now.ends[1 - event.side].value
    if event.verb == "records on paper":  # no train has ended while its own station may still ticket it
        return far.line.value.state in ("asked", "holding")
    if end.unknown and isinstance(step, Declaration) and end.line.value.state == "sent":
        # His backup shows an earlier journey. He can see that the train is at his own station.
        return any(ticket.place != search_world.SECTION for ticket in now.world.tickets)
    return False


def _is_false_report(event, world):
    step = event.step.value
    return isinstance(step, Move) and not search_world.has_happened(
        world, step.kind, step.train, step.direction
    )


class Model:
    def __init__(self, bounds):
        self.bounds = bounds
        self.core = Core(bounds.older)
        self.ends = Pool()
        self.marks = set()  # of every event that the search has taken
        self.physical = cache(physical)
        hearing = ("_deliveries", "_early", "_codes", "_code")
        for name in (*hearing, "_acts", "_mishaps", "_new_registers", "_survivor"):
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

    def successors(self, now):
        ends, inboxes, world, echoes = now
        bounds = self.bounds
        for side in (0, 1):
            end, far, inbox = ends[side], ends[1 - side], inboxes[side]
            for effect in self._acts(end, side):
                changed = self.physical(world, effect.event)
                fresh = self._use_echo(echoes, effect.event) if bounds.fresh else echoes
                if bounds.has_flukes and _is_false_report(effect.event, world):
                    continue  # one mistake at a time
                if changed is not None and fresh is not None and not _is_untrue(effect.event, now):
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
                yield from self._readmissions(now, side)
            if end.value.left.relapses and not end.value.line.value.danger:
                yield from self._relapses(now, side)

    def _after(self, ends, inboxes, world, echoes, effect):
        event, end, sent, opened, fault, marks = effect
        side = event.side
        self.marks |= marks
        if fault:
            raise Violation(fault, event)
        if opened and event.verb != BY_CHANCE and not agreed(end.value, ends[1 - side].value, side):
            raise Violation(f"{NAMES[side]} opened the line without two like declarations", event)
        if sent and self.bounds.link:
            inboxes = put(inboxes, 1 - side, inboxes[1 - side] + sent)
        return event, State(put(ends, side, end), inboxes, world, echoes)

    # What one end can do or hear. These depend on that end alone, so they are worked out once.

    def _acts(self, end, side):
        core, bounds, line = self.core, self.bounds, end.value.line
        tries = [(core.danger(line, rogue), "dangers") for rogue in (False, True)]
        if end.value.confirmed:
            for move in self._moves(line, side):
                tries.append((move, "new_pns" if move.value.kind == "replace-pn" else None))
            for train_class in ("goods",) if side else bounds.classes:
                tries += [(step, "enquiries") for step in core.enquiries(line, train_class)]
            tries += [(core.declaration(line, proposal), "declarations") for proposal in bounds.proposals]
            tries.append((core.danger_over(line), None))
        effects = []
        for step, cost in tries:
            if (cost is None or getattr(end.value.left, cost)) and (change := core.act(line, step)):
                effect = self._effect(end, Event(side, "does", step), change, cost)
                effects.append(effect._replace(fault=fault_of_act(end.value, step.value, effect)))
        for cost, verb in (("endings", "records on paper"), ("false_endings", "falsely records on paper")):
            for step, change in core.paper_endings(line) if getattr(end.value.left, cost) else ():
                effects.append(self._effect(end, Event(side, verb, step), change, cost))
        return effects

    def _moves(self, line, side):
        """Who cancels affirms that the train has no ticket. That is relied on only if his register forgot."""
        budget, moves = (self.bounds.a, self.bounds.b)[side], self.core.moves(line)
        if moves and line.value.movement.held_over and (budget.losses or budget.false_endings):
            return [move for move in moves if move.value.kind != "cancel" or move.value.ticket_recovered]
        return moves

    def _deliveries(self, end, side, step):
        event = Event(side, "hears by link", step)
        if isinstance(step.value, Reminder):
            line, unknown = search_ledger.reminded(end.value.line.value, end.value.unknown, step.value)
            return [self._effect(end, event, Change(self.core.lines[line], ()), unknown=unknown)]
        change = self.core.by_link(end.value.line, step)
        effects = [self._effect(end, event, change)]
        if change.rejected and not self.bounds.false_alarms:
            return [effects[0]._replace(fault=f"an honest message was rejected: {change.rejected}")]
        if end.value.left.rejections and step is not self.core.rejection:
            change = self.core.reject(end.value.line, "bad-signer")
            effects.append(self._effect(end, Event(side, "rejects", step), change, "rejections"))
        return effects

    def _early(self, end, side, step):
        if not is_spoken(step):
            return None
        change = self.core.early(end.value.line, step)
        if change.line is end.value.line:
            return None
        return self._effect(end, Event(side, "hears out of turn", step), change)

    def _codes(self, end, side, far_ever):
        offers = [(1 - side, step) for step in far_ever] + [(side, step) for step in end.value.ever]
        offers.sort(key=lambda offer: (offer[0], offer[1].order))
        line, accept = end.value.line, self.core.by_telephone
        for speaker, step in offers if self.bounds.short else ():
            if self.core.mishears(line, speaker, step):
                raise Violation("a misheard short code was taken", Event(side, "hears by telephone", step))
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
        for step, change in self.core.flukes(value.line) if value.left.flukes else ():
            effects.append(self._effect(end, Event(side, BY_CHANCE, step), change, "flukes"))
        if value.left.restarts:
            restarted = value._replace(confirmed=False, left=_spent(value.left, "restarts"))
            marks = frozenset(marks_of(value.line.value, "restarts", None, value.line.value))
            effects.append(Effect(Event(side, "restarts"), self.ends[restarted], (), marks=marks))
        if value.left.backups and value.left.losses:
            event, change = Event(side, "takes a backup"), Change(value.line, ())
            effects.append(self._effect(end, event, change, "backups", backup=value.line))
        if value.owes_reminder and value.confirmed:
            step = self.core.steps[search_ledger.reminder(value.line.value, value.unknown)]
            event, change = Event(side, "sends", step), Change(value.line, (step,))
            effects.append(self._effect(end, event, change, owes_reminder=False))
        if not value.confirmed:
            confirmed = self.ends[value._replace(confirmed=True)]
            effects.append(Effect(Event(side, "has its register confirmed"), confirmed, ()))
        return effects

    def _effect(self, end, event, change, cost=None, **others):
        end = end.value._replace(**others)
        said, ever, declared, warnings = end.said, end.ever, end.declared, end.warnings
        before, after = end.line.value, change.line.value
        for step in change.sent:
            warnings = warnings_after(warnings, step.value, before.period, lasting=self.bounds.fresh)
            if isinstance(step.value, Declaration):
                declared += (step,)
        if change.sent and self.bounds.telephone != "none":
            said = self.core.remember(said, change.sent)
            if self.bounds.telephone == "any":
                ever = ever.union(filter(is_spoken, change.sent))
        opened = after.means is not None and (after.means, after.period) != (before.means, before.period)
        end = end._replace(said=said, ever=ever, declared=declared, warnings=warnings)
        end = end._replace(line=change.line, left=_spent(end.left, cost), unknown=end.unknown and not opened)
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
            echoes = put(now.echoes, side, Echo(0, far.warnings))
            if line.short_codes and far_line.is_engaged_for(line.train):  # words compare only the train
                self.marks.add("is told that Line Clear stands")
                yield Event(side, "is told that Line Clear stands"), now._replace(echoes=echoes)
            elif ours == theirs:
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

    # Registers that forget.

    def _readmissions(self, now, side):
        """Messages and codes are bound to the lost series, so none of them outlives it."""
        if now.world.tickets:
            self.marks.add("a register is lost while a ticket exists")
        kept = self._survivor(now.ends[1 - side], 1 - side)
        before = State(put(now.ends, 1 - side, kept.end), world=now.world)
        inboxes = put(before.inboxes, side, kept.sent if self.bounds.link else ())
        for effect in self._new_registers(now.ends[side], side):
            yield self._after(before.ends, inboxes, now.world, before.echoes, effect)

    def _new_registers(self, end, side):
        lost, core = end.value, self.core
        blank = core.new_line(side, self.bounds.worked)
        sources = {"nothing": Change(blank, ())} if False in self.bounds.readable else {}
        if True in self.bounds.readable:
            sources["its old register"] = core.carried(lost.line, side)
            self.marks.add(f"loses a register that shows {lost.line.value.state}")
        if lost.backup:
            sources["its backup"] = core.carried(lost.backup, side)
        new = self.ends[End(blank, _spent(lost.left, "losses")._replace(backups=0), unknown=True)]
        return [
            self._effect(new, Event(side, f"is re-admitted, and reads {source}"), change)
            for source, change in sources.items()
        ]

    def _survivor(self, end, side):
        kept = self.ends[self.survivor(end.value)]
        change = self.core.far_end_readmitted(end.value.line)
        return self._effect(kept, Event(side, "learns of it"), change, owes_reminder=self.bounds.link)

    def _relapses(self, now, side):
        """The far end has heard the danger, and perhaps its lifting. This end has no trace of either."""
        core, end, far = self.core, now.ends[side].value, now.ends[1 - side]
        restored = self.ends[end._replace(confirmed=False, left=_spent(end.left, "relapses"))]
        ends, echoes = put(now.ends, side, restored), put(now.echoes, side, None)
        danger = core.danger(end.line)
        lifting = core.danger_over(core.act(end.line, danger).line)
        line = far.value.line
        for step, done in ((danger, "raises"), (lifting, "raises and lifts")):
            if (change := core.by_telephone(line, side, step)) is None:
                return
            line = change.line
            event = Event(side, f"{done} danger by telephone, and is put back from a backup")
            heard = self.ends[far.value._replace(line=line)]
            yield event, now._replace(ends=put(ends, 1 - side, heard), echoes=echoes)

    def survivor(self, end):
        return end._replace(said=(), ever=frozenset())


def _spent(left, cost):
    return left._replace(**{cost: getattr(left, cost) - 1}) if cost else left
