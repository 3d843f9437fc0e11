"""Two ledgers in memory, with real signatures and no register, past the checks that a station adds.

The verbs are those of `rigs.wired`: `act`, `forge`, `receive`, `declare` and `work`. Use this rig for an
entry that no desk would write, or a message that no honest neighbour would sign.
"""

import contextlib
import copy
import functools
from dataclasses import replace

import pytest

from lineclear_keys import credentials
from lineclear_keys.sheet import OpenSheet
from lineclear_node.rules import applying, declaring, incoming, remembering, trains
from lineclear_node.rules.ledger import LineRecord
from lineclear_node.rules.why_not import Facts
from lineclear_protocol.errors import NotAuthentic, Refusal
from lineclear_protocol.line import opening
from lineclear_protocol.line.state import Line
from lineclear_protocol.versions import NEWEST
from lineclear_protocol.wire import messages
from spec.railway import ISSUED, Book, body, issue, public, seed, sheet, signer

STEPS = ("ask", "grant", "ticket", "deliver", "departed", "arrived")
TWO_LINES = tuple(credentials.Track(name=name, worked="both") for name in ("main", "loop"))
OPEN, FIRST_CLOSED, CLOSED = ["link", "link"], [None, "link"], [None, None]  # as `End.means` gives them


@contextlib.contextmanager
def not_authentic(reason):
    with pytest.raises(NotAuthentic) as caught:
        yield
    assert caught.value.reason == reason


def spare_sheet(code):
    return OpenSheet(code, 2, (41, 42, 43), seed(f"{code} spare sheet"))


def night_master(code):
    keys = {"key": public(f"{code} night"), "box_key": public(f"{code} night box")}
    return credentials.Master(station=code, name="Night Master", post_secret=b"", **keys)


def revocation(code, key=None, sheet=None):
    return credentials.Revocation(
        station=code, key=key and public(f"{code} {key}"), sheet=sheet, reason="Lost"
    )


def closure(*lines):
    return credentials.Closure(ends=("A", "B"), lines=lines)


def replacement(name, old, ends="AB", old_ends="AB"):
    """A section whose line `name` replaces the line `old`."""
    replaces = (credentials.LineId(ends=tuple(old_ends), line=old),)
    track = credentials.Track(name=name, worked="both", replaces=replaces)
    return credentials.Section(ends=tuple(ends), lines=(track,))


def codes(refusals):
    return [refusal.code for refusal in refusals]


class End(Book):
    """Each method fills a body with what is lawful now, and then with the changes given."""

    other = None

    @property
    def ledger(self):
        return self.draft.ledger

    @property
    def neighbour(self):
        return self.state.neighbours[self.far]

    @property
    def book(self):
        return self.neighbour.lines["main"]

    @property
    def line(self):
        return self.book.line

    @property
    def alarms(self):
        return [alarm.code for alarm in self.state.alarms]

    def means(self):
        return [book.line.means for book in self.neighbour.lines.values()]

    def twin(self):
        twin = copy.copy(self)
        twin.draft = replace(self.draft, ledger=self.ledger.copy(), made=list(self.draft.made))
        twin.state = twin.ledger.state
        return twin

    def in_version(self, version):
        """Of every entry that it makes from now on."""
        self.draft.version, self.draft.version_for = version, lambda far, series: version
        return self

    def with_line(self, **changes):
        """Puts the first line in a state that would take many entries to reach."""
        self.book.line = replace(self.line, **changes)
        return self

    def forget_line(self):
        """The first line is as a re-admitted station's new register has it."""
        self.neighbour.lines["main"] = LineRecord(Line(self.line.outward), unknown=True)
        return self

    def facts(self, speaks=NEWEST):
        return Facts(self.ledger, True, {}, {self.far: speaks})

    def pn(self, position=None):
        return sheet(self.code).proof(position or self.state.pn_place[1] + 1)

    def act(self, kind, by="master", **changes):
        """A message is carried at once, and the result is what became of it at the other end."""
        entry = self.unsent(kind, by, **changes)
        return self.other.receive(entry) if entry.envelope.to else None

    def unsent(self, kind, by="master", **changes):
        """The act's entry, signed and recorded but not yet carried."""
        fields = self.fields_for(kind, **changes)
        to = self.far if isinstance(body(kind, **fields), messages.Message) else None
        with self._all_or_nothing():
            return self.write(by, kind, to, **fields)

    def forge(self, kind, by="master", ahead=0, **changes):
        """The message that the other end expects next, signed but held to no rule and never recorded here."""
        seq = self.other.neighbour.received + 1 + ahead
        return self.forge_entry(f"{self.code} {by}", body(kind, **self.fields_for(kind, **changes)), seq)

    forge_entry = Book.forge

    def receive(self, message):
        """The outcome, or the reason for a rejection."""
        with self._all_or_nothing():
            rejection = self.hear(message)
        return rejection.reason if rejection else self.draft.made[-1].entry.body.outcome

    def receive_out_of_turn(self, message, *, forked=False):
        trial = self.twin()
        is_news = trial.draft.receive_out_of_turn(signer(f"{self.code} station"), message, forked=forked)
        if is_news:
            self.draft, self.state = trial.draft, trial.state
        return is_news

    def hear_spoken(self, step, **changes):
        record = incoming.telephoned(self.far, "main", step, 0).model_copy(update=changes)
        with self._all_or_nothing():
            self.draft.add(signer(f"{self.code} master"), record)

    def take_in(self, subject, serial=20):
        self.write("station", "credential", wire=issue(serial, subject))

    def apply(self, entry):
        with self._all_or_nothing():
            applying.apply(self.ledger, entry)

    @contextlib.contextmanager
    def _all_or_nothing(self):
        """A refusal may leave a ledger half changed. A station then drops its draft, and so does this."""
        before = self.twin()
        try:
            yield
        except (Refusal, NotAuthentic):
            self.draft, self.state = before.draft, before.state
            raise

    def fields_for(self, kind, **changes):
        name = changes.get("line", "main")
        book = self.neighbour.lines.get(name, self.book)
        line, far, now_ms = book.line, {"far": self.far}, self.draft.now_ms
        on_line, movement = {"line": name}, line.movement
        of_train = on_line | {"period": line.period, "direction": "down", "enquiry": 1, "train": "101"}
        if movement:
            of_train |= {key: getattr(movement, key) for key in ("period", "direction", "enquiry", "train")}
        match kind:
            case "suspend" | "telephone":
                fields = on_line | {"number": line.declarations + 1, "reason": "Failed", "last": "100"}
                if self.draft.version > 1:
                    fields["shown"] = declaring.shown(book, body(kind, **fields | changes).step())
            case "restore":
                fields = on_line | {"number": line.declarations + 1}
            case "matched":
                fields = on_line | {"mine": line.declarations, "yours": line.far_declarations}
                fields["shown"] = line.declared and line.declared.shown
            case "danger" | "danger-over":
                fields = on_line | {"number": line.dangers + (kind == "danger")}
            case "ask":
                fields = of_train | {"direction": line.outward, "enquiry": line.enquiries + 1, "day": 1}
                fields |= {"daily": self.neighbour.daily + 1, "train_class": "goods"}
                fields |= {"last": book.last_trains[0]}
            case "grant" | "replace-pn":
                fields = of_train | {"daily": 1, "pn": changes.get("pn") or self.pn()}
            case "ticket":
                fields = of_train | {"serial": trains.next_serial(self.ledger, line.outward)}
                fields |= {"pn": movement.pn, "reason": "Failed", "confirmed_by": "link"}
            case "deliver":
                fields = of_train | {"serial": book.working.serial, "pilot": "P", "confirmed_by": "link"}
            case "departed":
                fields = of_train | {"at_ms": now_ms}
            case "arrived" | "returned":
                fields = of_train | {"at_ms": now_ms, "proof": "tail-lamp"}
            case "refuse" | "withdraw":
                fields = of_train | {"reason": "Obstruction"}
            case "cancel":
                fields = of_train | {"reason": "Late", "ticket": "recovered", "detained": "is and shall be"}
            case "ack":
                fields = of_train | {"detained": "is and shall be"}
            case "overdue" | "incomplete":
                fields = of_train
            case "t1410":
                fields = of_train | far | {"reception_line": "2", "pn": self.pn()}
            case "paper":
                fields = on_line | far | {"train": "707", "direction": line.inward, "at_ms": now_ms}
            case "close-line":
                fields = on_line | far
            case "vacated":
                fields = on_line
            case "reminder":
                fields = remembering.reminder(name, book).model_dump(exclude={"kind"})
            case "pn-skipped":
                fields = far | {"pn": self.pn()}
            case "echo" | "confirmed" | "wrong-code":
                fields = far
            case "remark":
                fields = {"text": "Hello"}
            case _:
                fields = {}
        return fields | changes


def declare(a, b, kind="suspend", line="main", **shown):
    for end in (a, b):
        end.act(kind, line=line, **shown)
    for end in (a, b):
        if opening.owed(end.neighbour.lines[line].line):
            end.act("matched", "station", line=line)


def work(a, b, until="arrived", after=None, **named):
    """A train from `a` to `b`."""
    for kind in STEPS[STEPS.index(after) + 1 if after else 0 : STEPS.index(until) + 1]:
        assert (b if kind in ("grant", "arrived") else a).act(kind, **named) == "acted"


def fresh_ends(until=None):
    """A and B on a section of two lines, both open, with A's train 101 worked that far on the first."""
    a, b = _joined(End("A").in_version(NEWEST), End("B").in_version(NEWEST))
    for end in (a, b):
        end.take_in(credentials.Section(ends=("A", "B"), lines=TWO_LINES), serial=10)
        for name in ("master", "sheet"):
            end.act("credential", "station", wire=ISSUED[f"{end.code} {name}"])
    for line in TWO_LINES:
        declare(a, b, line=line.name)
    if until:
        work(a, b, until)
    return a, b


def ends(until=None):
    return _joined(*(end.twin() for end in _kept(until)))


_kept = functools.cache(fresh_ends)


def _joined(a, b):
    a.other, b.other = b, a
    return a, b
