"""The rules for closing a line for good, and for a line that replaces it, one condition at a time."""

from typing import get_args

import pytest

from lineclear_node.rules import guidance, layout, same_ground
from lineclear_node.rules.ledger import Working
from lineclear_protocol.line.table import MoveKind
from rigs.ledgers import closure, codes, declare, ends, replacement
from rigs.wired import refused

ACTS = (*get_args(MoveKind), "suspend", "telephone", "restore", "paper", "danger-over")
NEW = {"ask", "counter", "grant", "paper"}
AUTHORITY = {"grant", "replace-pn", "ticket", "deliver", "paper"}
DECLARATIONS = {"suspend", "telephone"}
ALL = NEW | AUTHORITY | DECLARATIONS | {"restore"}


def ordered(until=None):
    """The line "new" replaces "main"."""
    both = ends(until)
    for end in both:
        end.take_in(replacement("new", "main"))
    return both


def barred(end, name, code):
    return {act for act in ACTS if code in codes(layout.objections(end.ledger, end.far, name, act))}


def to_closing(end, name="main"):
    return codes(layout.objections_to_closing(end.ledger, end.far, name))


def is_sure(end, name="main"):
    return layout.is_sure_to_close(end.ledger, end.far, name)


def test_an_order_bars_new_authority_and_the_closing_bars_declarations_too():
    a, _ = ordered()
    assert (barred(a, "main", "to-be-closed"), barred(a, "main", "closed-for-good")) == (NEW, set())
    assert not guidance.is_clear(a.facts(), "B", "main")
    a.act("close-line")
    assert (barred(a, "main", "to-be-closed"), barred(a, "main", "closed-for-good")) == (set(), ALL)


def test_a_replacement_may_be_declared_once_the_old_line_is_empty_and_worked_once_it_is_closed():
    assert barred(ordered("grant")[0], "new", "old-line-open") == ALL
    a, _ = ordered()
    assert barred(a, "new", "old-line-open") == ALL - DECLARATIONS
    a.act("close-line")
    assert barred(a, "new", "old-line-open") == barred(a, "new", "old-line-occupied") == set()


@pytest.mark.parametrize("old_ends", ["AB", "AC"])
def test_a_replaced_line_whose_credential_has_not_come_is_taken_to_be_open(old_ends):
    a, _ = ends()
    a.take_in(replacement("new", "unheard-of", old_ends=old_ends))
    assert barred(a, "new", "old-line-open") == ALL
    assert not layout.has_vacated(a.ledger, "B", "new")


@pytest.mark.parametrize(("kind", "fields"), [("danger", {}), ("paper", {"event": "departed"})])
def test_a_danger_or_a_train_on_a_closed_line_brings_it_back_into_view_and_bars_its_replacement(kind, fields):
    a, b = ordered()
    assert layout.is_in_view(a.book)
    for end in (a, b):
        end.act("close-line")
    declare(a, b, line="new")
    assert (layout.is_in_view(a.book), guidance.is_clear(a.facts(), "B", "new")) == (False, True)
    a.act(kind, **fields)
    assert (layout.is_in_view(a.book), guidance.is_clear(a.facts(), "B", "new")) == (True, False)
    assert barred(a, "new", "old-line-occupied") == AUTHORITY


def test_lines_are_closed_oldest_first_and_only_then_reported_vacated():
    a, b = ordered()
    for end in (a, b):
        end.take_in(replacement("newer", "new"), serial=21)
    assert [name for _, name, _ in layout.replaced(a.ledger, "B", "newer")] == ["main", "new"]
    with refused("old-line-open"):
        a.act("close-line", line="new")
    a.act("close-line")
    with refused("old-line-open"):
        a.act("vacated", "station", line="newer")
    a.act("close-line", line="new")
    b.act("attend", up_to=b.state.n)
    assert a.act("vacated", "station", line="newer") == "acted"
    assert a.neighbour.lines["newer"].vacated and b.neighbour.lines["newer"].far_vacated
    assert b.neighbour.calling_n is None


@pytest.mark.parametrize("heard_by", ["message", "declaration"])
def test_an_end_waits_to_hear_of_a_replaced_line_that_it_was_no_end_of(heard_by):
    assert not layout.waits_for_far_end(ordered()[0].ledger, "B", "new")
    a, b = ends()
    a.take_in(replacement("new", "main", old_ends="BC"))
    b.take_in(replacement("new", "main", old_ends="AC"))
    a.take_in(closure("new"), serial=21)
    assert layout.waits_for_far_end(a.ledger, "B", "new") and not is_sure(a, "new")
    if heard_by == "message":
        b.act("vacated", "station", line="new")
    else:
        declare(a, b, line="new")
    assert not layout.waits_for_far_end(a.ledger, "B", "new") and is_sure(a, "new")


def test_each_thing_that_stands_in_the_way_of_closing():
    assert to_closing(ends()[0]) == ["not-ordered"]
    assert to_closing(ordered("grant")[0]) == ["line-holding"]
    a, _ = ordered()
    a.act("danger", train="7", without_authority=True)
    a.act("paper", event="departed")
    a.act("barred", "station", evidence=b"")
    assert to_closing(a) == ["barred", "paper-train", "not-accounted-for"]


def test_the_daemon_is_not_sure_of_a_new_register_an_old_copy_a_danger_or_a_declared_train():
    new, forked, danger, clear, occupied = (ordered()[0] for _ in range(5))
    new.forget_line()
    forked.neighbour.forked = True
    danger.act("danger")
    clear.act("suspend")
    occupied.act("suspend", train="7", direction="up")
    assert [is_sure(end) for end in (new, forked, danger, occupied, clear)] == [False] * 4 + [True]


def test_closing_ends_a_cancellation_that_was_never_acknowledged():
    a, _ = ordered("ticket")
    a.act("cancel")
    a.act("close-line", "station")
    assert (a.line.means, a.line.state, a.line.movement, a.book.working) == (None, "clear", None, Working())


def test_only_a_station_master_on_duty_ends_a_danger_with_its_line():
    a, b = ordered()
    declare(a, b, "restore")
    a.act("danger", train="7", without_authority=True)
    with refused("danger"):
        a.act("close-line")
    with refused("needs-station-master"):
        a.act("close-line", "station", danger_is_over=True)
    a.act("close-line", danger_is_over=True)
    assert (a.line.means, a.line.in_danger, a.book.unauthorised) == (None, False, ())
    b.act("danger")
    a.act("close-line", danger_is_over=True)
    assert not a.line.in_danger
    a, _ = ordered()
    a.act("sign-off")
    with refused("no-duty"):
        a.act("close-line")


def steps(end):
    return guidance.steps(end.ledger, end.far, "main")


def next_step(end):
    return guidance.next_step(end.facts(), end.far, "main", link_is_up=True)


def test_closing_is_listed_once_it_is_ordered_and_is_next_once_the_line_is_empty_and_safe():
    a, b = ordered("grant")
    assert (next_step(a), next_step(b), steps(a)[-1]) == ("ticket", None, "close-line")
    a, _ = ordered()
    assert next_step(a) == "close-line"
    a.act("close-line")
    a.act("danger")
    assert (next_step(a), steps(a)) == (None, ["danger-over", "close-line"])


def told_of_danger(end, speaks):
    return [name for _, name in same_ground.lines_to_warn(end.ledger, "B", ["new"], {"B": speaks})]


def test_a_danger_is_also_for_the_old_line_until_it_is_closed_and_always_for_a_neighbour_of_version_1():
    a, _ = ordered()
    assert told_of_danger(a, 2) == ["new", "main"]
    a.act("close-line")
    assert (told_of_danger(a, 2), told_of_danger(a, 1)) == (["new"], ["new", "main"])


def test_a_danger_is_raised_on_a_new_line_although_the_old_line_s_credential_has_not_come():
    a, _ = ends()
    a.take_in(replacement("new", "unheard-of"))
    assert told_of_danger(a, 2) == ["new"]


def test_a_danger_on_the_new_line_bars_authority_on_the_old_one_and_no_declaration():
    a, _ = ordered()
    a.unsent("danger", line="new")
    assert {act for act in ACTS if any(same_ground.objections(a.ledger, "B", "main", act))} == AUTHORITY - {
        "paper"
    }
