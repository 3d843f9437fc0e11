"""What is typed in an act reaches its entry, and fields that make no sense together are refused."""

from unittest import mock

import pytest
from pydantic import ValidationError

from lineclear_node.acts.requests import REQUEST
from lineclear_node.text import line_state
from lineclear_protocol.errors import InputError
from rigs.wired import DAY, NIGHT, START_MS

DECLARED = {"reason": "Failed", "last": "100"}
TRAIN = {"train": "101"}


def entered(post, act, far=None, **fields):
    bodies = (made.entry.body for made in post.act(act, far, **fields).made)
    return next(body for body in bodies if body.kind == act)


@pytest.mark.parametrize(
    ("until", "code", "act", "typed", "renamed"),
    [
        (None, "A", "ask", TRAIN | {"train_class": "relief", "description": "Crane"}, {}),
        (None, "A", "danger", {"reason": "Cattle", "train": "7", "position": "km 4"}, {}),
        ("departed", "B", "incomplete", TRAIN | {"detail": "No tail lamp"}, {}),
        ("ticket", "A", "deliver", TRAIN | {"to": "P", "crossing_waived": "Changed"}, {"to": "pilot"}),
        (
            "departed",
            "B",
            "arrived",
            TRAIN | {"proof": "guard-pn", "pn": 4, "proved_by": "G"},
            {"pn": "proof_pn"},
        ),
    ],
)
def test_what_is_typed_is_entered(wired, until, code, act, typed, renamed):
    if until:
        wired.work(until=until)
    body = entered(wired[code], act, "AB".replace(code, ""), **typed)
    assert {name: getattr(body, renamed.get(name, name)) for name in typed} == typed


@pytest.mark.parametrize(
    ("act", "fields", "words"),
    [
        ("suspend", DECLARED, "either clear, or occupied"),
        ("suspend", DECLARED | {"clear": True, "occupied": "7", "towards": "B"}, "either clear, or occupied"),
        ("suspend", DECLARED | {"occupied": "7"}, "either clear, or occupied"),
        ("suspend", DECLARED | {"clear": True, "towards": "B"}, "either clear, or occupied"),
        ("paper", TRAIN | {"event": "received", "towards": "B"}, "Enter the Private Number"),
        ("paper", TRAIN | {"event": "departed", "towards": "B", "pn": 25}, "Enter the Private Number"),
        ("paper", TRAIN | {"event": "given", "towards": "B"}, "is given for a train towards"),
        ("paper", TRAIN | {"event": "received", "towards": "A", "pn": 25}, "is given for a train towards"),
        ("take-over", {"name": NIGHT}, "needs its reason"),
        ("take-over", {"name": DAY, "reason": "Ill"}, "from another Station Master"),
    ],
)
def test_fields_that_make_no_sense_together_are_refused(wired, act, fields, words):
    before = wired["A"].state.n
    with pytest.raises(InputError, match=words):
        wired["A"].act(act, None if "name" in fields else "B", **fields)
    assert wired["A"].state.n == before


def test_a_danger_that_is_raised_again_keeps_what_was_said_until_it_is_lifted(wired):
    def said(**fields):
        body = entered(wired["A"], "danger", "B", **fields)
        return body.reason, body.train, body.position

    assert said(reason="Cattle", train="7", position="km 4") == said() == ("Cattle", "7", "km 4")
    assert said(reason="Flood", train="8", position="km 5") == ("Flood", "8", "km 5")
    for train in "78":
        wired["A"].act("account", "B", train, how="Drawn back")
    wired["A"].act("danger-over", "B")
    wired["B"].act("danger", "A", reason="Theirs")
    assert said() == (None, None, None)


@pytest.mark.parametrize(
    ("until", "recovered", "ticket", "serial"),
    [
        ("grant", True, "withheld", None),
        ("ticket", False, "withheld", "A-DOWN-1-00001"),
        ("ticket", True, "recovered", "A-DOWN-1-00001"),
    ],
)
def test_a_cancellation_says_what_became_of_the_ticket(wired, until, recovered, ticket, serial):
    wired.work(until=until)
    body = entered(wired["A"], "cancel", "B", train="101", reason="Late", ticket_recovered=recovered)
    assert (body.ticket, body.serial) == (ticket, serial)


def test_the_last_train_keeps_its_times_if_it_is_typed_as_the_register_has_it(wired):
    wired.work("Mail")
    asked = entered(wired["A"], "ask", "B", train="102", last="MAIL").last
    assert (asked.train, asked.direction) == ("Mail", "down")
    assert START_MS < asked.left_ms <= asked.cleared_ms


def test_a_restoration_names_the_last_train_and_only_the_lines_that_are_suspended(wire):
    wired = wire(double=True).sign_on()
    wired.declare(line="up")
    bodies = [made.entry.body for made in wired["A"].act("restore", "B").made]
    assert [(body.line, body.last.train) for body in bodies] == [("up", "100")]


def test_a_train_is_declared_only_on_the_line_that_it_runs_on(wire):
    wired = wire(double=True).sign_on()
    wired.declare(occupied="55", towards="B")
    assert {line.name: line.state for line in wired["A"].section("B").lines} == {
        "down": "sent",
        "up": "clear",
    }


def test_line_clear_given_on_paper_takes_the_next_private_number(wired):
    body = entered(wired["A"], "paper", "B", train="7", event="given", towards="A")
    assert (body.pn.position, body.direction, wired["A"].status().sheets[0].left) == (1, "up", 63)


def test_attending_covers_no_entry_that_is_still_to_come(wired):
    post = wired["A"]
    assert entered(post, "attend", up_to=3).up_to == 3
    assert entered(post, "attend", up_to=999).up_to == post.state.n - 1


def test_a_change_of_duty_lists_as_much_of_what_is_open_as_its_entry_can_hold(wired):
    with mock.patch.object(line_state, "open_items", return_value=["x" * 600] * 30):
        assert entered(wired["A"], "hand-over", name=NIGHT).open == ("x" * 500,) * 24


@pytest.mark.parametrize(("running_s", "early"), [(0, True), (600, False)])
def test_an_in_report_says_whether_the_train_was_early(wire, running_s, early):
    wired = wire(minutes=10).open()
    wired.work(until="departed")
    wired.run(running_s)
    assert entered(wired["B"], "arrived", "A", train="101", proof="tail-lamp").early == early


def test_an_arrival_with_no_time_typed_is_not_queried_because_the_far_clock_is_ahead(wired):
    wired["A"].skew_ms = 120_000
    wired.work(until="departed")
    plan = wired["B"].act("arrived", "A", "101", proof="tail-lamp")
    assert "before-departure" not in [one.id for one in plan.affirmations]


def ticket_request(**fields):
    return REQUEST.validate_python({"act": "ticket", "far": "B", "train": "101"} | fields)


def test_typed_words_are_tidied_and_what_is_no_word_is_only_checked():
    assert ticket_request(far=" b ", train=" Hill  Queen ") == ticket_request(train="Hill Queen")
    with pytest.raises(ValidationError, match="valid string"):
        ticket_request(train=101)


def test_a_ticket_takes_eight_signals_and_no_more():
    signal = {"type": "starter", "number": "1"}
    assert len(ticket_request(signals=[signal] * 8).signals) == 8
    with pytest.raises(ValidationError, match="at most 8"):
        ticket_request(signals=[signal] * 9)


def test_a_request_takes_no_unknown_field_and_cannot_be_changed():
    with pytest.raises(ValidationError, match="extra_forbidden"):
        ticket_request(crosing="202")
    with pytest.raises(ValidationError, match="frozen"):
        ticket_request().train = "202"
