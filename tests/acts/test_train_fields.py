"""Up and Down in each field that names a train. A's trains run Down to B."""

import contextlib
from unittest import mock

import pytest

from lineclear_node.acts import ACTS, requests
from lineclear_node.admin.audit.export import Selection
from lineclear_protocol.errors import InputError
from rigs.by_voice import open_by_telephone, tell
from rigs.wired import refused

DECLARED = {"reason": "Failed", "last": "100"}


def as_release_1():
    """Names are entered as they are typed."""
    return mock.patch.object(requests._Understood, "write", lambda act, ctx: ACTS[act.act].write(act, ctx))


def entered(post, act, far, train=None, **fields):
    bodies = (made.entry.body for made in post.act(act, far, train, **fields).made)
    return next(body for body in bodies if body.kind == act)


@contextlib.contextmanager
def queried(post, said, runs, train):
    before = post.state.n
    with pytest.raises(InputError) as caught:
        yield
    words = str(caught.value)
    assert f"says {said}, but that train runs {runs}" in words and words.endswith(f"type {train}.")
    assert post.state.n == before


def test_no_field_that_names_a_train_is_unknown_to_these_tests():
    fields = (item for declared in ACTS.values() for item in declared.FIELDS.items())
    named = {name for name, one in fields if one.metavar.endswith("TRAIN") or name == "train"}
    assert named == {"train", "for_train", "crossing", "last", "occupied"}


def test_a_train_is_worked_under_its_number_however_each_step_is_typed(wired):
    wired.work("12951 DN", until="ask")
    wired.work("12951", after="ask", until="grant")
    wired.work("12951 डाउन", after="grant", until="deliver")
    wired.work("Down 12951", after="deliver")
    assert "is made out for 12951 Down." in wired["A"].rows("ticket")[0].words
    assert {row.train for post in wired for row in post.rows()} == {None, "12951"}
    assert wired.audit().faults == []


def test_a_wrong_direction_is_queried_at_every_step(wired):
    before = None
    for step in ("ask", "grant", "ticket", "deliver", "departed", "arrived"):
        with queried(wired["B" if step in ("grant", "arrived") else "A"], "Up", "Down", "12951"):
            wired.work("12951 UP", after=before, until=step)
        wired.work("12951", after=before, until=step)
        before = step


def test_the_two_trains_of_a_counter_enquiry_run_opposite_ways(wired):
    wired.work(until="ask")
    with queried(wired["B"], "Down", "Up", "202"):
        wired["B"].act("counter", "A", "101 DN", for_train="202 DN")
    assert entered(wired["B"], "counter", "A", "101 DN", for_train="202 UP").train == "202"


def test_the_train_to_be_crossed_and_the_last_train(wired):
    wired.work("202", "BA")
    with queried(wired["A"], "Down", "Up", "202"):
        wired["A"].act("ask", "B", "101", last="202 DN")
    assert entered(wired["A"], "ask", "B", "101", last="202 UP").last.cleared_ms
    wired["B"].act("grant", "A", "101")
    for train in ("202", "204"):
        with queried(wired["A"], "Down", "Up", train):
            wired["A"].act("ticket", "B", "101", crossing=f"{train} DN")
    assert entered(wired["A"], "ticket", "B", "101", crossing="202 UP").crossing == "202"
    wired.work(after="ticket")


def test_declarations_agree_with_or_without_the_direction(wire):
    wired = wire().sign_on()
    with queried(wired["A"], "Up", "Down", "55"):
        wired["A"].act("suspend", "B", **DECLARED, occupied="55 UP", towards="B")
    wired["A"].act("suspend", "B", reason="Failed", last="12615 Up", occupied="55 Dn", towards="B")
    wired["B"].act("suspend", "A", reason="Failed", last="12615", occupied="55", towards="B")
    line = wired["B"].line("A")
    assert (line.state, line.train.train, line.last_trains[0].train) == ("coming", "55", "12615")


def test_each_line_of_two_may_have_a_train_of_one_name(wire):
    wired = wire(double=True).open()
    wired.work("LE DN", until="departed")
    wired.work("LE UP", "BA")
    assert [wired["A"].line("B", name).state for name in ("up", "down")] == ["clear", "sent"]


def test_by_telephone(wired):
    a, b = open_by_telephone(wired)
    a.act("ask", "B", "101 DN")
    with queried(b, "Up", "Down", "101"):
        tell(wired, "AB", "ask", train="101 UP")
    tell(wired, "AB", "ask", train="101 Down")
    b.act("grant", "A", "101")
    tell(wired, "BA", "grant", train="101DN", pn=b.rows("grant")[-1].pn)
    with queried(b, "Up", "Down", "101"):
        b.act("echo", "A", "101 UP", challenge=1234)
    assert entered(b, "echo", "A", "101 DN", challenge=1234).train == "101"
    b.act("withdraw", "A", "101 UP", reason="Rail broken")
    tell(wired, "BA", "withdraw", train="101 UP")
    assert a.line("B").state == "stopped"


def test_a_wrong_code_is_counted_once(wired):
    _, b = open_by_telephone(wired)
    with refused("wrong-code"):
        b.act("hear", "A", "101 DN", code="1-1-0000-0000")
    assert b.state.neighbours["A"].wrong_codes == 1


def test_on_paper(wired):
    a = wired["A"]
    with queried(a, "Down", "Up", "7"):
        a.act("paper", "B", "7 DN", event="given", towards="A")
    assert entered(a, "paper", "B", "7 UP", event="given", towards="A").train == "7"
    a.act("paper", "B", "7", event="arrived", towards="A")
    assert a.line("B").on_paper is None


@pytest.mark.parametrize(
    ("running", "typed", "train", "position", "without_authority"),
    [
        ("101", "101 DN", "101", "km 4", False),
        ("101", "101 UP", "101", "km 4, running Up", False),
        ("101", "555 UP", "555", "km 4, running Up", True),
        ("Goods", "Goods DN", "Goods", "km 4", False),
        ("Goods", "Goods UP", "Goods UP", "km 4", True),
    ],
)
def test_a_danger_is_never_queried(wired, running, typed, train, position, without_authority):
    wired.work(running, until="departed")
    for more in ({"position": "km 4"}, {}):
        body = entered(wired["A"], "danger", "B", typed, **more)
        assert (body.train, body.position, body.without_authority) == (train, position, without_authority)


def test_accounting_for_one_train_never_accounts_for_another(wired):
    a = wired["A"]
    for train in ("LE UP", "LE DN", "555 UP"):
        a.act("danger", "B", train)
    assert entered(a, "account", "B", "555 Up", how="Drawn back").train == "555"
    with refused("wrong-train"):
        a.act("account", "B", "LE", how="Drawn back")
    assert entered(a, "account", "B", "LE Down", how="Drawn back").train == "LE DN"
    with refused("wrong-train"):
        a.act("account", "B", "LE Down", how="Drawn back")


@pytest.mark.parametrize("typed", ["12951 UP", "12951", "12951 Dn"])
class TestATrainFromRelease1:
    """It was asked for as "12951 UP", although it runs Down."""

    @pytest.fixture
    def wired(self, wired):
        with as_release_1():
            wired.work("12951 UP", until="ask")
        return wired

    def test_it_arrives_and_is_the_last_train(self, wired, typed):
        wired.work(typed, after="ask")
        assert entered(wired["A"], "ask", "B", "102", last=typed).last.train == "12951 UP"
        wired.work("102", after="ask")
        assert wired.audit().faults == []

    def test_it_is_cancelled(self, wired, typed):
        wired.work(typed, after="ask", until="grant")
        wired["A"].act("cancel", "B", typed, reason="Late")
        wired["B"].act("ack", "A", typed)
        assert wired["A"].line("B").is_clear

    def test_it_is_declared(self, wired, typed):
        wired.work(typed, after="ask", until="departed")
        wired.declare(occupied=typed, towards="B")
        assert wired["B"].line("A").train.train == "12951 UP"
        wired.work(typed, after="departed")

    def test_it_has_authority_in_a_danger(self, wired, typed):
        wired.work(typed, after="ask", until="departed")
        body = entered(wired["B"], "danger", "A", typed)
        assert (body.train, body.without_authority) == ("12951 UP", False)

    def test_its_entries_are_found(self, wired, typed):
        assert [entry.body.kind for entry in wired["A"].pages.entries(train=typed)] == ["ask"]
        assert Selection(train=typed).has(wired["A"].rows("ask")[0])
        assert wired["A"].pages.entries(train="1295") == []


def test_a_declaration_takes_the_spelling_of_release_1(wire):
    wired = wire().sign_on()
    with as_release_1():
        wired["A"].act("suspend", "B", reason="Failed", last="12615 Up", occupied="55 DN", towards="B")
    wired["B"].act("suspend", "A", reason="Failed", last="12615", occupied="55", towards="B")
    assert wired["B"].line("A").state == "coming"


def test_that_spelling_is_typed_in_quotes_when_it_is_only_spoken(wired):
    wired.sever()
    with as_release_1():
        wired["A"].act("telephone", "B", reason="Failed", last="12615 Up", occupied="55 DN", towards="B")
    wired["B"].act("telephone", "A", reason="Failed", last='"12615 Up"', occupied='"55 DN"', towards="B")
    tell(wired, "AB", "telephone")
    assert wired["B"].rows("matched")[-1].n > wired["B"].rows("telephone")[-1].n


def test_an_enquiry_from_release_1_is_heard_as_it_was_spelt(wired):
    a, b = open_by_telephone(wired)
    with as_release_1():
        a.act("ask", "B", "12951 UP")
    tell(wired, "AB", "ask", train="12951 UP")
    b.act("grant", "A", "12951")
    tell(wired, "BA", "grant", train="12951", pn=b.rows("grant")[-1].pn)
    assert a.line("B").state == "holding"


def test_a_ticket_waits_for_a_crossing_train_that_release_1_spells_otherwise(wire):
    wired = wire(double=True).open()
    wired.work(until="grant")
    wired["A"].act("ticket", "B", "101", crossing="202 UP")
    with as_release_1():
        wired.work("202 UP", "BA", until="departed")
    with refused("crossing"):
        wired["A"].act("deliver", "B", "101", to="Pilot", crossing_waived="Changed")
