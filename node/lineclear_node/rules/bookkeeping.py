"""Bookkeeping after a line has changed: times, particulars, last trains. No rule is decided here."""

from dataclasses import replace

from lineclear_node.rules.ledger import DangerNote, Ledger, LineRecord, Working
from lineclear_protocol.line.state import Line
from lineclear_protocol.line.steps import Danger, Move, Step
from lineclear_protocol.line.table import ENQUIRIES
from lineclear_protocol.terms import same_name
from lineclear_protocol.wire import messages
from lineclear_protocol.wire.messages import LastTrain
from lineclear_protocol.wire.records import HeardByTelephone

Source = messages.StepBody | HeardByTelephone


def change(ledger: Ledger, book: LineRecord, line: Line, step: Step, source: Source) -> None:
    """Give `book` its new line, which `step` has brought about."""
    before, book.line = book.line, line
    now_ms = ledger.state.time_ms
    if (before.means, before.state) != (line.means, line.state):
        book.since_ms = now_ms
    if before.period != line.period:
        _opened(book, before, now_ms)
    elif isinstance(step, Move) and (before.state, before.movement) != (line.state, line.movement):
        _moved(book, step, source)
    elif isinstance(step, Danger):
        told = source if isinstance(source, messages.Danger) else None
        note = DangerNote(now_ms, told.reason, told.train, told.position) if told else DangerNote(now_ms)
        if before.danger != line.danger:
            book.danger = note
        if before.far_danger != line.far_danger:
            book.far_danger = note
    if line.movement is None:
        book.working = Working()


def add_last_train(book: LineRecord, last: LastTrain) -> None:
    book.last_trains = (last, *book.last_trains)[:3]


def _opened(book: LineRecord, before: Line, now_ms: int) -> None:
    carried, found = before.movement, book.line.movement
    if carried and found and same_name(carried.train, found.train):
        book.working = replace(book.working, left_ms=book.working.left_ms or now_ms)
    else:
        book.working = Working(left_ms=now_ms)
    book.on_paper = None
    book.said = tuple(step for step in book.said if not isinstance(step, Move))  # both ends are past them
    last = before.declared and before.declared.last
    if last and not (book.last_trains and same_name(book.last_trains[0].train, last)):
        add_last_train(book, LastTrain(train=last))
    book.clearance_shared = False


def _moved(book: LineRecord, move: Move, source: Source) -> None:
    at_ms: int | None = getattr(source, "at_ms", None)
    if move.kind in ENQUIRIES:
        book.working = Working(daily=move.daily or 0)
    elif move.kind == "departed":
        book.working = replace(book.working, left_ms=at_ms)
    elif move.kind in ("arrived", "returned"):
        left_ms = book.working.left_ms
        book.clearance_shared = book.line.means == "link"
        direction = move.direction if move.kind == "arrived" else None
        add_last_train(
            book, LastTrain(train=move.train, direction=direction, left_ms=left_ms, cleared_ms=at_ms)
        )
    if isinstance(source, messages.Ask):
        book.working = replace(book.working, description=source.description, quoted_last=source.last)
    elif isinstance(source, messages.Ticket):
        book.working = replace(book.working, serial=source.serial, crossing=source.crossing)
