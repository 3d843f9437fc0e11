"""Two ends of one line, with the steps between them delivered only when a test says so."""

from dataclasses import replace

import pytest

from lineclear_protocol.errors import Refusal, Rejection
from lineclear_protocol.line import opening, spoken
from lineclear_protocol.line import transitions as rules
from lineclear_protocol.line.state import Line
from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Move


class End:
    def __init__(self, outward, train, worked):
        self.line = Line(outward, worked)
        self.train = train
        self.inbox = []
        self.far = None

    def act(self, step):
        self.line = rules.act(self.line, step, "Taksal")
        self.far.inbox.append(step)
        self._match()
        return step

    def hear(self, step, by="link"):
        self.line = rules.receive(self.line, step, by)
        self._match()

    def hear_all(self):
        while self.inbox:
            self.hear(self.inbox.pop(0))

    def accepts(self, step):
        """Hears the step's spoken code. False if the code is refused."""
        numbers, facts = spoken.numbers_of(step), spoken.step_facts("main", step)
        before = self.line
        for guess in spoken.expected(
            before, numbers, getattr(step, "train", None), getattr(step, "pn", None)
        ):
            if (spoken.numbers_of(guess), spoken.step_facts("main", guess)) == (numbers, facts):
                try:
                    self.hear(guess, "telephone")
                except Rejection:
                    return False
        return self.line != before

    def move(self, kind, **details):
        line = self.line
        if kind in ("ask", "counter"):
            instead_of = line.movement.enquiry if kind == "counter" and line.movement else None
            move = Move(
                kind, line.period, line.outward, line.enquiries + 1, self.train, "goods", 1, instead_of
            )
        else:
            move = replace(line.movement.move(kind), pn={"grant": 25, "replace-pn": 32}.get(kind))
        return replace(move, **details)

    def does(self, kind, **details):
        return self.act(self.move(kind, **details))

    def declares(self, means="link", last="100", train=None, direction=None, version=1):
        shown = opening.shown(self.line, train, direction) if train and version > 1 else None
        return self.act(Declaration(self.line.declarations + 1, means, last, train, direction, shown))

    def raises_danger(self, without_authority=False):
        return self.act(Danger(self.line.dangers + 1, without_authority))

    def lifts_danger(self):
        return self.act(DangerOver(self.line.dangers))

    def _match(self):
        if owed := opening.owed(self.line):
            self.act(owed)


def ends(means="link", *, worked="both", after=""):
    """A sends Down trains and B Up trains. `after` is a script such as "a:ask b:grant", delivered at once."""
    a, b = End("down", "101", worked), End("up", "202", worked)
    a.far, b.far = b, a
    if means != "instruments":
        reopen(a, b, means)
    for word in after.split():
        who, kind = word.split(":")
        end = a if who == "a" else b
        step = end.does(kind)
        if means == "telephone":
            end.far.accepts(step)
            end.far.inbox.clear()
        settle(a, b)
    return a, b


def settle(a, b):
    while a.inbox or b.inbox:
        a.hear_all()
        b.hear_all()


def reopen(a, b, means="link", **shown):
    a.declares(means, **shown)
    b.declares(means, **shown)
    settle(a, b)


def refusal(act, *arguments, **details):
    with pytest.raises(Refusal) as refused:
        act(*arguments, **details)
    return refused.value


def rejection(end, step):
    with pytest.raises(Rejection) as rejected:
        end.hear(step)
    return rejected.value.reason


HOLDING = "a:ask b:grant"
TICKETED = f"{HOLDING} a:ticket"
DELIVERED = f"{TICKETED} a:deliver"
SENT = f"{DELIVERED} a:departed"
