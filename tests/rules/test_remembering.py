"""What a new register is told by its old one and by its neighbour, and what the daemon owes by itself."""

import pytest

from lineclear_node.rules import owed, remembering
from lineclear_node.rules.freshness import Freshness
from lineclear_protocol.line.state import Movement
from lineclear_protocol.wire.heartbeat import Mark
from rigs.ledgers import closure, declare, ends, replacement
from rigs.wired import refused
from spec.railway import issue, station

REPORT = {"reason": "Runaway", "train": "7", "position": "km 4", "without_authority": True}


def remind(end, **changes):
    return end.act("reminder", "station", **changes)


def carry(old):
    """A new register for the first line, and the bodies that it begins with."""
    new = ends()["AB".index(old.code)].forget_line()
    bodies = [body for _, body in remembering.carried(old.ledger, new.ledger) if body.line == "main"]
    return new, bodies


def enter(end, body):
    end.act(body.kind, "station", **body.model_dump(exclude={"kind"}))


def told(danger):
    return danger.model_dump(include=REPORT.keys())


def test_a_reminder_gives_a_new_register_its_train_once_and_rings_no_bell():
    a, b = ends("departed")
    a.act("attend", up_to=a.state.n)
    a.forget_line()
    b.book.owes_reminder = True
    assert (remind(b), remind(b)) == ("acted", "recorded")
    movement = Movement((1, 1), "down", 1, "101", "goods", delivered=True, held_over=True)
    assert (a.line.means, a.line.state, a.line.movement) == (None, "sent", movement)
    assert a.book.working.left_ms == a.book.since_ms > 0
    assert (a.alarms, a.neighbour.calling_n, b.book.owes_reminder) == (["recalled"], None, False)


def test_a_recalled_train_that_has_not_left_has_no_time_of_leaving():
    a, b = ends("grant")
    a.forget_line()
    remind(b)
    assert (a.line.state, a.book.working.left_ms) == ("held-over", None)


@pytest.mark.parametrize(("kind", "means"), [("suspend", None), ("restore", "instruments")])
def test_a_new_register_learns_whether_an_empty_line_was_on_its_instruments(kind, means):
    a, b = ends()
    declare(a, b, kind)
    new, (body,) = carry(a)
    enter(new, body)
    a.forget_line()
    remind(b)
    assert [(end.line.means, end.line.state, end.alarms) for end in (a, new)] == [(means, "clear", [])] * 2


def test_a_reminder_says_only_what_the_register_shows():
    with refused("wrong-reminder"):
        remind(ends("departed")[1], engaged=None)


def test_a_line_stays_unknown_after_an_unsure_reminder_and_until_a_period_opens():
    a, b = ends("departed")
    new, (body,) = carry(a)
    a.forget_line()
    enter(a, body)
    remind(b.forget_line())
    assert (a.book.unknown, a.line.state) == (True, "sent")
    declare(a, b, train="101", direction="down")
    assert not a.book.unknown and new.book.unknown


def test_a_reminder_is_no_news_on_a_line_that_is_closed_for_good():
    a, b = ends("grant")
    a.forget_line().take_in(closure("main"))
    a.act("close-line")
    assert (remind(b), a.line.movement) == ("recorded", None)


@pytest.mark.parametrize(("own", "alarms"), [(None, ["far-paper-train"]), ("707", [])])
def test_the_neighbour_s_train_on_paper_raises_an_alarm_unless_it_is_known_here(own, alarms):
    a, b = ends()
    b.act("paper", event="departed")
    a.forget_line().book.on_paper = own and (own, "down")
    remind(b)
    assert a.alarms == alarms


@pytest.mark.parametrize(
    ("report", "unauthorised"),
    [(REPORT, ("7",)), (REPORT | {"train": None}, ()), (REPORT | {"without_authority": False}, ())],
)
def test_a_reminder_gives_back_the_danger_that_the_lost_register_raised(report, unauthorised):
    a, b = ends()
    a.act("danger", **report)
    a.forget_line().book.unknown = False
    assert (remind(b), remind(b)) == ("acted", "recorded")
    assert (a.line.dangers, a.line.danger.number, a.book.unauthorised) == (1, 1, unauthorised)
    assert told(remembering.danger_again("main", a.book, 2)) == report


def test_a_recalled_train_and_a_recalled_train_without_authority_are_two_trains():
    a, b = ends("departed")
    a.act("danger", **REPORT)
    a.forget_line()
    remind(b)
    with refused("not-accounted-for"):
        a.act("danger-over")


def test_an_old_register_hands_on_its_train_its_paper_train_and_each_danger():
    a, _ = ends("departed")
    a.act("paper", event="departed")
    for train in "78":
        a.act("danger", **REPORT | {"train": train})
    new, (body, *dangers) = carry(a)
    assert [(one.number, told(one)) for one in dangers] == [(1, REPORT), (2, REPORT | {"train": "8"})]
    enter(new, body)
    assert (new.line.state, new.book.on_paper, new.book.paper_train_has_left) == ("sent", ("707", "up"), True)


def test_an_old_register_hands_on_an_ordinary_danger_of_its_own_and_not_the_neighbour_s():
    a, b = ends()
    a.act("danger", reason="Flood")
    assert [[body.kind for body in carry(end)[1]] for end in (a, b)] == [["carried", "danger"], ["carried"]]


def test_an_old_register_hands_on_nothing_of_a_line_or_a_neighbour_that_it_never_had():
    old, new = ends()[0], ends()[0]
    del old.neighbour.lines["main"]
    assert [body.line for _, body in remembering.carried(old.ledger, new.ledger)] == ["loop"]
    del old.state.neighbours["B"]
    assert list(remembering.carried(old.ledger, new.ledger)) == []


@pytest.mark.parametrize("until", [None, "grant"])
def test_only_a_register_that_knows_nothing_of_the_line_takes_over_the_old_one_s(until):
    old, _ = ends(until)
    if until is None:
        old.act("paper", event="departed")
    new, (body,) = carry(old)
    enter(new, body)
    for end in (ends()[0], new):
        with refused("not-a-new-register"):
            enter(end, body)


@pytest.mark.parametrize(("was_closed", "is_ordered"), [(True, True), (True, False), (False, True)])
def test_a_line_is_carried_over_as_closed_for_good_only_with_the_inspector_s_order(was_closed, is_ordered):
    old, _ = ends()
    old.book.closed_for_good = was_closed
    new, (body,) = carry(old)
    if is_ordered:
        new.take_in(closure("main"))
    enter(new, body)
    assert new.book.closed_for_good == (was_closed and is_ordered)


def known(end, **changes):
    fields = {"confirmed": True, "speaks": 2, "far_sent": end.neighbour.received} | changes
    return Freshness(Mark(n=0, hash=bytes(32)), **fields)


def pay(end, freshness):
    """The kinds of all that the daemon owes. Each is entered, and none is carried."""
    kinds = []
    for body in owed.bodies(end.ledger, end.far, freshness):
        end.unsent(body.kind, "station", **body.model_dump(exclude={"kind"}))
        kinds.append(body.kind)
    return kinds


def settled_ends():
    a, b = ends()
    a.neighbour.credentials_shared = len(a.ledger.directory.credentials)
    return a, b


def test_a_readmitted_neighbour_is_owed_the_danger_at_once_and_a_reminder_in_version_2():
    a, _ = settled_ends()
    a.act("danger", **REPORT)
    a.take_in(station("B", series=2))
    assert (pay(a, None), a.line.dangers, pay(a, known(a, confirmed=False))) == (["danger"], 2, [])
    assert set(pay(a, known(a, speaks=1))) == {"credential"}
    assert (pay(a, known(a)), pay(a, known(a))) == (["reminder", "reminder"], [])


def test_nothing_but_danger_is_owed_to_an_old_copy():
    a, _ = settled_ends()
    a.take_in(closure("main"))
    a.neighbour.forked = True
    assert pay(a, known(a)) == []


def test_a_match_says_what_its_declaration_showed():
    a, b = ends("departed")
    for end in (a, b):
        end.act("suspend", train="101", direction="down", last="100")
    b.act("suspend", train="101", direction="down")
    match = next(body for body in owed.bodies(a.ledger, "B", known(a)) if body.kind == "matched")
    assert (match.mine, match.yours, match.shown) == (2, 3, "in-section")


def test_the_daemon_closes_a_line_only_when_it_has_every_message_and_then_says_so_once():
    a, _ = settled_ends()
    a.take_in(replacement("new", "main"))
    assert pay(a, known(a, far_sent=None)) == ["credential"]
    assert pay(a, known(a, far_sent=a.neighbour.received + 1)) == []
    assert (pay(a, known(a)), pay(a, known(a))) == (["close-line", "vacated"], [])


@pytest.mark.parametrize(("kind", "told_in_version_1"), [("suspend", ["rejection"]), ("restore", [])])
def test_a_version_1_neighbour_gets_no_order_and_is_told_only_that_an_open_line_has_closed(
    kind, told_in_version_1
):
    a, b = settled_ends()
    declare(a, b, kind)
    a.take_in(replacement("new", "main"))
    assert pay(a, known(a, speaks=1)) == ["close-line", *told_in_version_1]
    assert [made.entry.body.line for made in a.draft.made[-1:]] == ["main"]
    assert pay(a, known(a)) == ["credential", "vacated"]


def test_a_danger_on_a_new_line_is_sent_again_behind_the_line_s_credential():
    a, _ = settled_ends()
    a.take_in(replacement("new", "main"))
    a.unsent("danger", line="new")
    a.unsent("danger")
    assert pay(a, known(a)) == ["credential", "danger"]


def test_a_neighbour_is_passed_only_this_station_s_credentials_for_their_own_section():
    a, _ = settled_ends()
    mine = station("A", key="second")
    others = (
        station("B", key="second"),
        replacement("x", "y", "AC"),
        closure("y").model_copy(update={"ends": ("A", "C")}),
    )
    for serial, subject in enumerate((*others, mine), 30):
        a.take_in(subject, serial)
    assert [body.wire for body in owed.credentials_for(a.ledger, "B", 2)] == [issue(33, mine)]


def test_each_of_two_orders_in_a_row_is_passed_on():
    a, _ = settled_ends()
    for serial, name in enumerate(("main", "loop"), 30):
        a.take_in(closure(name), serial)
        assert pay(a, known(a, far_sent=None)) == ["credential"]
