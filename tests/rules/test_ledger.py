"""What a ledger holds before any entry, and the limits on what it keeps."""

from dataclasses import MISSING, fields

import pytest

from lineclear_node.rules import old_copies
from lineclear_node.rules.freshness import Challenge
from lineclear_node.rules.ledger import LineRecord, Neighbour, State, Working
from lineclear_protocol.wire.entry import NO_HASH
from lineclear_protocol.wire.heartbeat import Heartbeat
from rigs.ledgers import ends

NOTHING = (None, 0, "", (), (0, 0), NO_HASH)


@pytest.mark.parametrize("stored", [Working, LineRecord, Neighbour, State])
def test_a_field_that_a_stored_state_lacks_says_that_nothing_has_happened(stored):
    """A checkpoint of an older release is read with these defaults."""
    made = stored(*(None for one in fields(stored) if one.default is one.default_factory is MISSING))
    defaults = {one.name: getattr(made, one.name) for one in fields(stored) if one.default is not MISSING}
    assert {name: value for name, value in defaults.items() if value not in NOTHING} == {}


def test_the_latest_32_alarms_are_kept():
    ledger = ends()[0].ledger
    for n in range(40):
        ledger.alarm("rejected", "B", str(n))
    assert [alarm.train for alarm in ledger.state.alarms] == [str(n) for n in range(8, 40)]


def test_32_early_withdrawals_are_recorded_and_no_more():
    a, b = ends("grant")
    is_news = [a.receive_out_of_turn(b.forge("withdraw", ahead=n)) for n in range(1, 34)]
    assert is_news == [True] * 32 + [False]


def test_the_latest_32_signed_steps_and_128_unproved_ones_are_kept():
    neighbour, marks = Neighbour(1), [bytes([n]) for n in range(200)]
    for mark in marks:
        old_copies.note_spoken(neighbour, mark)
    assert neighbour.unproved_steps == tuple(marks[-128:])
    for mark in marks[:100]:
        old_copies.note_signed(neighbour, mark)
    assert (neighbour.signed_steps, neighbour.unproved_steps) == (tuple(marks[68:100]), tuple(marks[100:]))


@pytest.mark.parametrize(
    ("sent", "unproved", "forked", "is_shown"),
    [
        (5, b"a", False, True),
        (4, b"a", False, True),
        (6, b"a", False, False),
        (None, b"a", False, False),
        (5, b"b", False, False),
        (5, b"a", True, False),
    ],
)
def test_an_old_copy_is_shown_once_when_all_its_messages_have_come_without_the_step(
    sent, unproved, forked, is_shown
):
    echo = None if sent is None else Heartbeat.model_construct(sent=sent)
    answered = Challenge(b"", 0, 0, 0, urgent=False, unproved=(b"a",), echo=echo)
    neighbour = Neighbour(1, received=5, forked=forked, unproved_steps=(unproved,))
    assert old_copies.is_shown_by(answered, neighbour) == is_shown
