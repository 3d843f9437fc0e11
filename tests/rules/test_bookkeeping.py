"""The times, the danger notes and the last trains that a line's record keeps."""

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
