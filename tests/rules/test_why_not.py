"""The act, the status and the ticket's standing give one answer."""

from collections import Counter

import pytest

from lineclear_keys.credentials import Revocation
from lineclear_node.rules.why_not import Facts, stamp, ticket_standing, why_not
from rigs.ledgers import ends, revocation
from rigs.wired import NIGHT, refused
from simulation.offers import check_offers


def steps(post, far):
    """Each step with what bars it, once the act has been found to agree."""
    check_offers(post.executor, post.status(), Counter())
    return {step.act: step.barred for step in post.line(far).steps}


def next_step(post, far):
    return [step.act for step in post.line(far).steps if step.next]


def standing(wired):
    return ticket_standing(wired["A"].executor.facts(), "B", "single")


def revoke(wired, code):
    inspector = wired.inspector()
    inspector.issue(Revocation(station=code, key=wired[code].executor.session.signer.public, reason="Lost"))
    inspector.deliver()
    wired.run(2)


def strike_ticket(wired):
    wired["A"].act("correct", entry=wired["A"].rows("ticket")[-1].n, text="Wrong signal")


def revoke_maker(wired):
    revoke(wired, "A")
    wired["A"].act("take-over", name=NIGHT, reason="Revoked")


@pytest.mark.parametrize(
    ("spoil", "void"),
    [(strike_ticket, "struck"), (lambda wired: revoke(wired, "B"), "revoked"), (revoke_maker, "revoked")],
)
def test_a_ticket_that_prints_not_valid_cannot_be_delivered(wired, spoil, void):
    a = wired["A"]
    wired.work(until="ticket")
    assert (standing(wired), next_step(a, "B")) == ("live", ["deliver"])
    spoil(wired)
    for _ in ("as it runs", "after a restart"):
        with refused(f"ticket-{void}") as caught:
            a.act("deliver", "B", "101", to="Loco Pilot")
        assert steps(a, "B")["deliver"] == str(caught.value.phrase)
        assert (standing(wired), next_step(a, "B")) == (void, ["cancel"])
        a.restart(sign_on=a.state.duty.name)
    a.act("cancel", "B", "101", reason="The ticket is void")
    assert wired.audit().clean


def test_no_ticket_is_made_on_a_line_clear_whose_signer_is_revoked(wired):
    wired.work(until="grant")
    revoke(wired, "B")
    with refused("ticket-revoked"):
        wired["A"].act("ticket", "B", "101")
    assert next_step(wired["A"], "B") == ["cancel"]


def test_a_train_that_has_left_on_a_void_ticket_is_still_reported(wired):
    wired.work(until="deliver")
    strike_ticket(wired)
    assert next_step(wired["A"], "B") == ["cancel"]
    wired.work(after="deliver")
    wired.work("102")


def test_a_correction_of_another_entry_leaves_the_ticket_live(wired):
    wired.work(until="ticket")
    wired["A"].act("correct", entry=wired["A"].rows("sign-on")[-1].n, text="Came on at 0759")
    assert standing(wired) == "live"


def test_the_instruments_are_not_offered_while_a_train_is_out_on_paper(wired):
    wired["A"].act("paper", "B", "707", event="departed", towards="B")
    barred = steps(wired["A"], "B")
    assert "outstanding" in barred["restore"] and barred["suspend"] is None


def test_no_declaration_is_offered_before_a_cancellation_is_acknowledged(wired):
    wired.work(until="grant")
    wired["B"].act("paper", "A", "707", event="cancelled", towards="B")
    assert "not open" in steps(wired["A"], "B")["ticket"] and next_step(wired["A"], "B") == ["cancel"]
    wired["A"].act("cancel", "B", "101", reason="The line is closed")
    assert [act for act, barred in steps(wired["B"], "A").items() if barred is None] == ["ack"]


def test_no_declaration_is_offered_while_two_trains_would_have_to_be_named(wired):
    wired.work(until="departed")
    wired["A"].act("paper", "B", "707", event="departed", towards="B")
    assert "707" in steps(wired["A"], "B")["suspend"]


def test_nothing_is_offered_to_a_locked_key_an_empty_desk_or_an_unconfirmed_register(wired):
    a = wired["A"]
    a.restart(sign_on=None)
    assert all("Sign on again" in barred for barred in steps(a, "B").values())
    wired.sever()
    a.restart()
    assert all("has not yet confirmed" in barred for barred in steps(a, "B").values())
    a.act("sign-off")
    assert all("Sign on first" in barred for barred in steps(a, "B").values())
    assert next_step(a, "B") == []


def test_line_clear_is_not_offered_with_no_private_number_left(wired):
    for sheet in (1, 2):
        wired["B"].act("sheet-lost", sheet=sheet, reason="Burnt")
    wired.work(until="ask")
    assert "No Private Number" in steps(wired["B"], "A")["grant"]


def test_a_ticket_that_waits_for_a_crossing_is_live_but_not_offered(wire):
    wired = wire("ABC").open()
    wired.work("202", "CB", until="departed")
    wired.work("101", "BA", until="grant")
    wired["B"].act("ticket", "A", "101", crossing="202")
    assert "202" in steps(wired["B"], "A")["deliver"]
    assert ticket_standing(wired["B"].executor.facts(), "A", "single") == "live"


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda a, b: b.act("withdraw"), "withdrawn"),
        (lambda a, b: a.receive_out_of_turn(b.forge("withdraw", ahead=1)), "withdrawn"),
        (lambda a, b: b.act("danger"), "danger"),
        (lambda a, b: a.act("barred", "station", evidence=b""), "barred"),
        (lambda a, b: a.receive_out_of_turn(b.forge("remark", ahead=-1), forked=True), "barred"),
        (lambda a, b: a.act("paper", event="cancelled"), "period-ended"),
        (lambda a, b: a.take_in(revocation("A", "master")), "revoked"),
        (lambda a, b: a.act("correct", entry=a.state.n, text="Wrong"), "struck"),
        (lambda a, b: a.act("deliver"), "live"),
    ],
)
def test_the_standings_of_a_ticket_do_not_depend_on_a_locked_key(spoil, expected):
    a, b = ends("ticket")
    assert ticket_standing(Facts(a.ledger, True, {"B": 1234}), "B", "main") == "unconfirmed"
    spoil(a, b)
    assert {ticket_standing(Facts(a.ledger, key, {}), "B", "main") for key in (True, False)} == {expected}


@pytest.mark.parametrize(("until", "act"), [("ask", "grant"), ("grant", "replace-pn"), ("departed", "t1410")])
def test_each_act_that_draws_a_pn_meets_an_objection_with_no_sheet(until, act):
    _, b = ends(until)
    b.act("sheet-lost", sheet=1, reason="Burnt")
    assert why_not(Facts(b.ledger, True, {}), act, "A", "main").code == "no-sheet"


@pytest.mark.parametrize("act", ["incomplete", "t1410", "arrived"])
def test_an_act_on_a_train_in_the_section_meets_an_objection_before_it_has_left(act):
    _, b = ends("deliver")
    assert why_not(Facts(b.ledger, True, {}), act, "A", "main").code == "line-given"


@pytest.mark.parametrize("far", [None, "B"])
def test_the_stamp_changes_with_the_line_with_an_act_and_with_duty(far):
    a, b = ends()
    stamps = [stamp(a.ledger, far)]
    for change in (
        lambda: b.act("danger"),
        lambda: a.act("echo") if far else a.act("attend", up_to=0),
        lambda: a.act("sign-off"),
    ):
        change()
        stamps.append(stamp(a.ledger, far))
    assert len(set(stamps)) == 4
