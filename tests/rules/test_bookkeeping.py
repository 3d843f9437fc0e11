"""The times, the danger notes and the last trains that a line's record keeps."""

from lineclear_node.rules.ledger import Working
from lineclear_protocol.line.steps import Move
from rigs.ledgers import declare, ends, work


def test_a_line_is_timed_since_its_last_change_of_state_or_means():
    a, _ = ends("grant")
    for kind, fields, changes in (
        ("ticket", {}, True),
        ("deliver", {}, False),
        ("danger", {"train": "7", "without_authority": True}, True),
    ):
        a.act(kind, **fields)
        assert (a.book.since_ms == a.state.time_ms) == changes, kind


def test_each_end_keeps_its_own_danger_note_apart_from_the_far_one():
    a, b = ends()
    a.act("danger", reason="Cattle")
    b.act("danger", reason="Flood")
    a.act("danger-over")
    notes = [(end.book.danger.reason, end.book.far_danger.reason) for end in (a, b)]
    assert notes == [("Cattle", "Flood"), ("Flood", "Cattle")]


def test_the_working_details_last_from_the_enquiry_until_the_line_is_clear():
    a, b = ends()
    a.act("ask", description="Crane")
    work(a, b, "deliver", after="ask")
    a.act("departed", at_ms=5)
    working = b.book.working
    assert (working.daily, working.description, working.quoted_last.train) == (1, "Crane", "100")
    b.act("arrived")
    assert (b.book.working.serial, b.book.last_trains[0].left_ms, b.book.clearance_shared) == (None, 5, True)


def test_three_last_trains_are_kept_and_one_that_returned_has_no_direction():
    a, b = ends()
    for train in "12":
        work(a, b, train=train)
    b.act("pn-skipped")
    work(a, b, "departed", train="3")
    a.act("returned")
    b.act("ack")
    declare(a, b, last="3")
    assert [(last.train, last.direction) for last in a.book.last_trains] == [
        ("3", None),
        ("2", "down"),
        ("1", "down"),
    ]
    declare(a, b, last="1")
    assert [last.train for last in a.book.last_trains] == ["1", "3", "2"]


def test_a_carried_train_keeps_the_time_it_left_when_the_line_is_opened_and_no_old_move_is_said():
    a, b = ends("departed")
    left_ms = a.book.working.left_ms
    declare(a, b, train="101", direction="down")
    assert a.book.working.left_ms == left_ms
    assert not any(isinstance(step, Move) for step in a.book.said)


def test_a_train_found_on_paper_is_timed_from_when_the_line_is_opened():
    a, b = ends()
    a.act("paper", event="departed")
    before_ms = a.state.time_ms
    declare(a, b, train="707", direction="up")
    assert (a.book.on_paper, a.book.working.left_ms > before_ms) == (None, True)


def test_only_an_arrival_is_noted_as_the_latest_clearance_and_it_ends_the_working_details():
    a, b = ends()
    work(a, b, "departed")
    assert b.book.cleared_n == 0
    b.act("arrived")
    assert (b.book.cleared_n, b.book.working) == (b.state.n, Working())
    a.act("paper", event="arrived")
    assert a.book.cleared_n == a.state.n


def test_a_train_that_returned_is_the_last_train():
    a, _ = ends("departed")
    a.act("returned")
    assert a.book.last_trains[0].train == "101"


def test_an_enquiry_that_loses_a_crossing_leaves_the_winner_s_details():
    a, b = ends()
    a.unsent("ask", train_class="express", description="Hill Queen")
    a.receive(b.unsent("ask", train="202", description="Crane"))
    assert a.book.working.description == "Hill Queen"


def test_a_danger_that_ends_no_train_is_noted_although_it_ends_the_period():
    a, _ = ends("grant")
    a.book.owes_danger = True
    a.act("danger", without_authority=True)
    assert (a.book.unauthorised, a.book.owes_danger, a.book.working.daily) == ((), False, 1)


def test_a_train_that_was_named_in_a_lifted_danger_is_reported_afresh():
    a, b = ends()
    a.act("danger", train="7")
    a.act("danger-over")
    b.act("danger", without_authority=True)
    a.act("danger", train="7", without_authority=True)
    assert a.book.unauthorised == ("7",)


def test_another_declared_train_does_not_inherit_the_details_of_an_enquiry():
    a, b = ends()
    b.receive(a.twin().unsent("ask", description="Crane"))
    a.neighbour.sent += 1
    declare(b, a, train="7", direction="up")
    assert (b.line.train, b.book.working.description) == ("7", None)


def test_opening_leaves_a_declared_train_to_the_line_table():
    a, b = ends("arrived")
    a.act("paper", event="departed", train="7")
    a.act("danger", train="7", without_authority=True)
    declare(a, b, train="7", direction="up", last="101")
    assert (a.book.unauthorised, a.book.paper_train_has_left, a.book.clearance_shared) == ((), False, False)


def test_a_held_over_train_has_no_time_of_leaving():
    a, b = ends("grant")
    declare(a, b, train="101", direction="down")
    assert a.book.working.left_ms is None


def test_an_unanswered_enquiry_lapses_when_the_line_is_opened_clear():
    a, b = ends()
    b.receive(a.twin().unsent("ask"))
    a.neighbour.sent += 1
    declare(b, a)
    assert (b.line.means, b.line.state, b.book.working) == ("link", "clear", Working())
