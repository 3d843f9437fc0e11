"""The real core, driven as a station drives it. Each answer is worked out once and remembered."""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple, get_args

from lineclear_node.rules import hearing
from lineclear_protocol.errors import Refusal, Rejection
from lineclear_protocol.line import opening, short_codes, spoken, state
from lineclear_protocol.line import transitions as rules
from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Match, Move, Step
from lineclear_protocol.line.table import MoveKind
from lineclear_protocol.wire.messages import Reminder
from lineclear_protocol.wire.records import Paper
from proof import search_ledger

NAMES = ("A", "B")
OUTWARD = ("down", "up")
# Each end offers the same train every time, so that only the numbering tells two enquiries apart.
TRAINS = ("101", "202")
REJECTION = "a rejection"
FIRST_PN = 25
WRONG_TRAIN = "707"


class Box:
    """The one holder of a value, so that it is hashed and compared by identity."""

    __slots__ = ("order", "value")

    def __init__(self, value, order):
        self.value = value
        self.order = order


class Pool(dict):
    def __missing__(self, value):
        box = self[value] = Box(value, len(self))
        return box


class Change(NamedTuple):
    line: Box
    sent: tuple[Box, ...]
    rejected: str | None = None


class Core:
    def __init__(self, older):
        self.older = older
        self.lines, self.steps = Pool(), Pool()
        self.rejection = self.steps[REJECTION]
        posts = [(name, 1) for name in NAMES]
        self.voices = [spoken.Voice(bytes(32), posts[side], posts[1 - side]) for side in (0, 1)]
        changes = ("act", "by_link", "early", "by_telephone", "close", "paper_endings")
        for name in (*changes, "moves", "declaration", "holds", "remember", "code", "mishears"):
            setattr(self, name, cache(getattr(self, name)))

    def new_line(self, side, worked):
        return self.lines[state.Line(OUTWARD[side], worked)]

    def act(self, line, step):
        is_newer = self.older not in (None, OUTWARD.index(line.value.outward))
        if (
            is_newer
            and isinstance(step.value, Declaration)
            and search_ledger.needs_upgrade(line.value, step.value)
        ):
            return None
        try:
            return self._changed(rules.act(line.value, step.value, "far"), step)
        except Refusal:
            return None

    def by_link(self, line, step):
        if step is self.rejection:
            return self.close(line)
        try:
            return self._changed(rules.receive(line.value, step.value, "link"))
        except Rejection as rejection:
            return self.reject(line, rejection.reason)

    def reject(self, line, reason):
        return Change(self.close(line).line, (self.rejection,), reason)

    def early(self, line, step):
        return self._changed(rules.receive_early(line.value, step.value))

    def close(self, line):
        return self._changed(state.end_period(line.value))

    def paper_endings(self, line):
        """Each paper record that would end the train in hand, with its change."""
        endings = []
        for event in ("arrived", "cancelled") if line.value.movement else ():
            body = search_ledger.paper_ending(line.value, event)
            if after := search_ledger.recorded(line.value, body):
                endings.append((self.steps[body], self._changed(after)))
        return endings

    def carried(self, old_line, side):
        """A new register's line, once it has been told what this old one shows."""
        new_line = self.new_line(side, old_line.value.worked)
        line, dangers = search_ledger.carried(old_line.value, new_line.value)
        return self.act(self.lines[line], self.steps[dangers[0]]) if dangers else self._changed(line)

    def far_end_readmitted(self, line):
        line = self.lines[state.far_end_readmitted(line.value)]
        if line.value.danger is None:
            return Change(line, ())
        return self.act(line, self.steps[search_ledger.danger_again(line.value)])

    def code(self, speaker, step, line=None):
        """As the speaker's desk shows it while this is his line. With no line, the long code."""
        voice = self.voices[speaker]
        if line is None:
            return voice.step_code("main", step.value)
        return short_codes.code_to_speak(voice, "main", line.value, step.value)

    def by_telephone(self, line, speaker, step, code=None):
        """None if the code is refused. The default is the long code, which is taken wherever the short is."""
        train, pn = getattr(step.value, "train", None), getattr(step.value, "pn", None)
        guess = self._taken_for(line, speaker, step, code or self.code(speaker, step), train, pn)
        return guess and self.hear(line, guess)

    def hear(self, line, step):
        if not hearing.is_due(line.value, step):
            return None
        return self._changed(rules.receive(line.value, step, "telephone"))

    def mishears(self, line, speaker, step):
        """Whether its short code is taken for another step, or with a wrong train or PN."""
        code = short_codes.short_code(self.voices[speaker], "main", step.value)
        train, pn = getattr(step.value, "train", None), getattr(step.value, "pn", None)
        said = [(train, pn), (WRONG_TRAIN, pn), (train, (pn or FIRST_PN) + 1)] if code else []
        taken = (self._taken_for(line, speaker, step, code, *one) for one in said)
        wanted = spoken.numbers_of(step.value), getattr(step.value, "kind", type(step.value)), train, pn
        return any(
            (
                spoken.numbers_of(t),
                getattr(t, "kind", type(t)),
                *(getattr(t, f, None) for f in ("train", "pn")),
            )
            != wanted
            for t in taken
            if t
        )

    def _taken_for(self, line, speaker, step, code, train, pn):
        """The hearer always checks against the far end's voice. Here no code passes by chance: a short one
        counts only if the long one would check too. `flukes` has what chance can do."""
        far_voice, long = self.voices[1 - OUTWARD.index(line.value.outward)], self.code(speaker, step)
        for guess in hearing.candidates(code, line.value, train, pn):
            is_short_code = code == long or short_codes.short_code(far_voice, "main", guess) == code
            if (
                is_short_code
                and spoken.numbers_of(guess) == long.numbers
                and far_voice.said_step(long, "main", guess)
            ):
                return guess
        return None

    def flukes(self, line):
        """Each weak step that a wrong short code could pass for, with its change.

        An enquiry is for the far end's train or a wrong one, and wins or loses a crossing. A declaration or
        match has the number that is due or the one after.
        """
        value, found = line.value, {}
        latest = value.far_declared.number if value.far_declared else value.far_declarations
        firsts = [str((latest + ahead) % 10) for ahead in range(3)]
        codes = ["000", "0100000", *(first + rest for first in firsts for rest in ("000", "00000"))]
        trains = (None, TRAINS[1 - OUTWARD.index(value.outward)], WRONG_TRAIN)
        for code, train in product(codes, trains):
            for step in hearing.candidates(short_codes.ShortCode(code), value, train, None):
                is_tried = getattr(step, "train_class", None) in (None, "express", "goods", "material")
                if is_tried and short_codes.is_weak(short_codes.check_digits(step)):
                    found[self.steps[step]] = self.hear(line, step)
        return [(step, change) for step, change in found.items() if change]

    def remember(self, said, sent):
        steps = tuple(step.value for step in said)
        for step in sent:
            if is_spoken(step):
                steps = spoken.remember(steps, step.value)
        return tuple(sorted((self.steps[step] for step in steps), key=lambda box: box.order))

    def moves(self, line):
        """Every kind of move about the train in hand, lawful now or not: it is for the core to refuse."""
        movement = line.value.movement
        if movement is None:
            return ()
        moves = [movement.move(kind) for kind in get_args(MoveKind) if kind not in ("ask", "counter")]
        pn = movement.pn + 1 if movement.pn else FIRST_PN
        moves = [replace(move, pn=pn) if move.kind in ("grant", "replace-pn") else move for move in moves]
        if movement.delivered or movement.held_over:
            moves.append(replace(movement.move("cancel"), ticket_recovered=True))
        return tuple(self.steps[move] for move in moves)

    def enquiries(self, line, train_class):
        line = line.value
        train = TRAINS[OUTWARD.index(line.outward)]
        ask = Move("ask", line.period, line.outward, line.enquiries + 1, train, train_class, 1)
        counter = replace(ask, kind="counter", instead_of=line.movement and line.movement.enquiry)
        return self.steps[ask], self.steps[counter]

    def declaration(self, line, proposal):
        """A proposal's means may be "short": by telephone, with short codes."""
        means, *rest = proposal
        step = Declaration(line.value.declarations + 1, means, *rest)
        if means == "short":
            step = replace(step, means="telephone", short=True)
        shown = (
            opening.shown(line.value, step.train, step.direction)
            if step.train and self.older is None
            else None
        )
        return self.steps[replace(step, shown=shown)]

    def danger(self, line, without_authority=False):
        return self.steps[Danger(line.value.dangers + 1, without_authority)]

    def danger_over(self, line):
        return self.steps[DangerOver(line.value.dangers)]

    def holds(self, line):
        """Whether this end holds a grant: the core would let it make out a ticket."""
        return any(step.value.kind == "ticket" and self.act(line, step) for step in self.moves(line))

    def _changed(self, line, *sent):
        if owed := opening.owed(line):
            line, sent = rules.act(line, owed, "far"), (*sent, self.steps[owed])
        return Change(self.lines[line], sent)


def is_spoken(step):
    return isinstance(step.value, Step)


def words(step):
    match step:
        case Move():
            details = [
                step.train_class,
                step.pn and f"PN {step.pn}",
                step.ticket_recovered and "ticket recovered",
            ]
            named = f"period {step.period[0]}/{step.period[1]}, enquiry {step.enquiry}"
            return f"{step.kind} {step.train} ({', '.join([named, *filter(None, details)])})"
        case Declaration(means="instruments", train=None):
            return f"declaration {step.number} (restore the instruments)"
        case Declaration():
            train = f"{step.train} {step.direction} shown as {step.shown or 'unknown'}"
            shown = train if step.train else "line clear"
            means = f"{step.means}{' with short codes' * step.short}"
            return f"declaration {step.number} (by {means}, last train {step.last}, {shown})"
        case Match():
            return f"match (my declaration {step.mine} agrees with your {step.yours})"
        case Danger():
            return f"danger {step.number}" + " (train without authority)" * step.without_authority
        case DangerOver():
            return f"danger {step.number} over"
        case Reminder():
            return f"reminder ({f'{step.engaged.state}, {step.engaged.train}' if step.engaged else 'clear'})"
        case Paper():
            return f"{step.train} {step.event}"
    return step


def summary(line):
    worked = f"on {line.means}" if line.means else "closed"
    return f"{worked}, {line.state}" + ", danger" * (bool(line.danger or line.far_danger))
