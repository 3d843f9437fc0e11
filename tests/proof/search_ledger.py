"""The station's own rules for a new register, paper and an older neighbour, on a ledger of just one line."""

from typing import NamedTuple

from lineclear_node.rules import declaring, paper_working, remembering
from lineclear_node.rules.ledger import Ledger, LineRecord, Neighbour, State
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line.state import Line
from lineclear_protocol.wire import records

FAR, NAME = "FAR", "main"


class Recalled(NamedTuple):
    line: Line
    unknown: bool  # the register is new, and has had neither a sure reminder nor a period


class _Directory:
    """These rules ask it only for the neighbour's name."""

    def name_of(self, code):
        return code


def _ledger(line, *, unknown=False):
    record = LineRecord(line, unknown=unknown)
    return Ledger("OWN", _Directory(), State(1, neighbours={FAR: Neighbour(1, {NAME: record})})), record


def carried(old_line, new_line):
    """The new line after the old register has been read, and the dangers that it must raise again."""
    old, _ = _ledger(old_line)
    new, record = _ledger(new_line, unknown=True)
    body, *dangers = (body for _, body in remembering.carried(old, new))
    remembering.enter_carried(new, body)
    return record.line, [danger.step() for danger in dangers]


def danger_again(line):
    return remembering.danger_again(NAME, LineRecord(line), line.dangers + 1).step()


def reminder(line, unknown):
    return remembering.reminder(NAME, LineRecord(line, unknown=unknown))


def reminded(line, unknown, body):
    ledger, record = _ledger(line, unknown=unknown)
    remembering.receive_reminder(ledger, FAR, record, body)
    return Recalled(record.line, record.unknown)


def needs_upgrade(line, declaration):
    ledger, record = _ledger(line)
    return any(declaring.objections_in_version_1(ledger, FAR, record, declaration))


def paper_ending(line, event):
    """The record that the train in hand has "arrived" or is "cancelled"."""
    train, direction = line.movement.train, line.movement.direction
    return records.Paper(
        kind="paper", far=FAR, line=NAME, event=event, train=train, direction=direction, at_ms=0
    )


def recorded(line, body):
    """None if the paper record is refused."""
    ledger, record = _ledger(line)
    try:
        paper_working.enter(ledger, body)
    except Refusal:
        return None
    return record.line
