"""When entries may be destroyed (GR 14.21)."""

import pytest

from lineclear_keys.credentials import Hold
from lineclear_node.rules import checkpoint
from lineclear_protocol.errors import InputError, NotAuthentic
from lineclear_protocol.wire.heartbeat import Heartbeat, Mark
from rigs.ledgers import closure, ends
from rigs.wired import refused
from spec.railway import public


def receipt(end, short=0):
    got = Mark(n=end.neighbour.sent - short, hash=bytes(32))
    return {end.far: Heartbeat.model_construct(series=1, got=got)}


def sign(end, age_ms):
    latest_ms = end.draft.now_ms + 1000 - age_ms
    end.act("checkpoint", through=1, hash=bytes(32), latest_ms=latest_ms, base=bytes(32))


def test_a_hold_in_the_register_or_in_the_folder_keeps_everything():
    free, held = ends()[0], ends()[0]
    held.take_in(Hold(station="A", inquiry="Derailment"))
    for one, other in ((free, held), (held, free)):
        with refused("held"):
            checkpoint.check_may_destroy(one.ledger, other.ledger.directory)
    with refused("held"):
        sign(held, checkpoint.MONTH_MS)


def test_an_entry_may_go_when_it_is_31_days_old():
    a, _ = ends()
    with refused("too-soon"):
        sign(a, 31 * 86_400_000 - 1)
    sign(a, 31 * 86_400_000)


def test_a_register_is_cut_only_where_every_message_has_its_receipt():
    a, _ = ends()
    may_end = [checkpoint.may_end_here(a.ledger, latest) for latest in (receipt(a), receipt(a, 1), {})]
    assert may_end == [True, False, False]
    a.neighbour.sent = 0
    assert checkpoint.may_end_here(a.ledger, {})


def test_no_receipt_is_awaited_from_a_neighbour_whose_lines_are_all_closed_for_good():
    a, _ = ends()
    a.take_in(closure("main", "loop"))
    for name, may_end in (("main", False), ("loop", True)):
        a.act("close-line", line=name)
        assert checkpoint.may_end_here(a.ledger, {}) == may_end


@pytest.mark.parametrize(("kind", "fields"), [("ask", {}), ("paper", {"event": "departed"})])
def test_a_register_is_not_cut_while_a_train_is_outstanding(kind, fields):
    a, _ = ends()
    a.act(kind, **fields)
    assert not checkpoint.may_end_here(a.ledger, receipt(a))


@pytest.mark.parametrize(
    ("stored", "error"),
    [
        (b'{"format":2}', InputError),
        (b'{"format":2,"state":{"format":1}}', NotAuthentic),
        (b"[", NotAuthentic),
    ],
)
def test_a_base_of_a_newer_format_is_told_from_a_damaged_one(stored, error):
    with pytest.raises(error):
        checkpoint.open_base(stored, public("inspector"))


def test_a_base_keeps_a_danger_apart_from_its_lifting():
    a, _ = ends()
    a.act("danger")
    a.act("danger-over")
    assert checkpoint.open_base(checkpoint.pack_base(a.ledger), public("inspector")).state == a.state
