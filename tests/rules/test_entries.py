"""Single conditions on a station's own entries and on what it hears, on ledgers in memory."""

import pytest

from lineclear_node.rules import corrections, duty, incoming, tickets
from lineclear_node.rules.affirmations import last_train_agreed, rest_removed
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line.steps import Danger, DangerOver, Match
from lineclear_protocol.line.table import CLAUSE_OF
from rigs.ledgers import closure, codes, declare, ends, not_authentic, revocation, work
from rigs.wired import refused
from spec.railway import ISSUED, body, public


def test_an_entry_of_another_series_is_not_of_this_register():
    a, _ = ends()
    with not_authentic("wrong-register"):
        a.apply(a.forge_entry("A master", body("sign-off"), series=2))


def test_a_line_clear_keeps_the_key_that_signed_it_or_entered_its_code():
    a, b = ends()
    work(a, b, "ticket")
    assert (a.book.working.grant_key, a.book.working.ticket_key) == (public("B master"), public("A master"))
    a, b = ends()
    declare(a, b, "telephone")
    a.unsent("ask")
    a.hear_spoken(body("grant", **a.fields_for("grant")).step())
    assert a.book.working.grant_key == public("A master")


def test_a_late_copy_of_another_line_clear_does_not_lend_its_signature():
    a, b = ends("grant")
    for other in ({"period": (9, 9)}, {"enquiry": 9}, {"pn": b.pn(2)}):
        tickets.note_grant(a.book, body("grant", **b.fields_for("grant", **{"pn": b.pn(1)} | other)), b"")
    assert a.book.working.grant_key == public("B master")


@pytest.mark.parametrize(("until", "kind"), [("grant", "ticket"), ("ticket", "deliver")])
def test_a_revoked_line_clear_bars_the_ticket_and_not_its_cancellation(until, kind):
    a, _ = ends(until)
    a.take_in(revocation("B", "master"))
    with refused("ticket-revoked"):
        a.act(kind)
    assert a.act("cancel") == "acted"


def test_an_entry_is_held_to_the_rules_of_layout_and_of_the_last_train():
    a, b = ends()
    a.act("ask", last={"train": "99"})
    with refused("last-train-differs"):
        b.act("grant")
    b.take_in(closure("loop"))
    with refused("to-be-closed"):
        b.act("ask", line="loop")
    with refused("to-be-closed"):
        b.act("paper", line="loop", event="given")


def test_a_barred_register_still_passes_on_a_credential():
    a, _ = ends()
    a.act("barred", "station", evidence=b"")
    assert a.act("credential", "station", wire=ISSUED["section"]) == "acted"


def test_no_line_clear_is_given_on_paper_for_a_train_in_the_section_or_beside_one_unaccounted_for():
    _, b = ends("departed")
    with refused("line-engaged"):
        b.act("paper", event="given", train="101")
    b.act("danger", train="7", without_authority=True)
    b.act("arrived")
    with refused("not-accounted-for"):
        b.act("paper", event="given", danger_is_over=True)


def test_another_train_on_paper_waits_for_the_first_and_leaves_the_line_s_own_train_alone():
    a, _ = ends("grant")
    a.act("paper", event="arrived", direction="down")
    assert a.line.train == "101"
    a.act("paper", event="departed")
    with refused("paper-train") as caught:
        a.act("paper", event="departed", train="808")
    assert "707" in str(caught.value)


@pytest.mark.parametrize("change", [{"sheet": 9}, {"number": 77}])
def test_a_private_number_that_is_on_no_sheet_is_rejected(change):
    a, b = ends("ask")
    assert a.receive(b.forge("grant", pn=b.pn().model_copy(update=change))) == "pn-not-genuine"


def test_the_number_received_is_kept_until_the_next_one():
    a, _ = ends("arrived")
    assert a.neighbour.pn_received == 25


def test_the_ticket_and_its_delivery_are_acted_on_and_ring_no_bell():
    a, b = ends("grant")
    assert (a.act("ticket"), b.neighbour.calling_n) == ("acted", None)


def test_a_signed_step_proves_the_same_step_that_was_spoken():
    a, b = ends()
    signed = b.unsent("danger")
    a.hear_spoken(Danger(1))
    assert len(a.neighbour.unproved_steps) == 1
    a.receive(signed)
    assert a.neighbour.unproved_steps == ()


def test_a_rejected_lifting_does_not_replace_a_later_danger_and_is_undone_under_the_far_end_s():
    for later, alarms in (("own", ["was-rejected"]), ("far", ["was-rejected", "lift-rejected"])):
        a, b = ends()
        a.act("danger")
        a.act("danger-over")
        seq = a.neighbour.sent
        (a if later == "own" else b).act("danger", without_authority=True)
        b.act("rejection", "station", seq=seq, reason="signer-revoked")
        assert (a.alarms, a.line.danger.without_authority) == (alarms, later == "own")


def test_only_the_code_of_a_lifted_danger_brings_the_advice_to_raise_danger():
    def advice(step):
        with refused("code-not-due") as caught:
            a.hear_spoken(step)
        return "raise danger yourself" in str(caught.value)

    a, _ = ends()
    a.act("danger")
    a.hear_spoken(Danger(1))
    assert not advice(Danger(1))
    a.hear_spoken(DangerOver(1))
    assert (advice(Danger(1)), advice(DangerOver(1))) == (True, False)


def test_the_entry_for_a_spoken_match_says_what_it_showed():
    assert incoming.telephoned("B", "main", Match(1, 1, "withdrawn"), 0).shown == "withdrawn"


@pytest.mark.parametrize("kind", [*CLAUSE_OF, "cancelled"])
def test_what_a_correction_of_each_move_needs_while_a_train_is_in_hand(kind):
    a, _ = ends("grant")
    try:
        needs = [one.id for one in corrections.check(a.ledger, 1, kind, "B", "main")]
    except Refusal as refusal:
        needs = [refusal.code]
        assert "Bela Ghat" in str(refusal)
    frees = kind in ("arrived", "returned", "cancel", "cancelled", "ack")
    engages = kind in ("grant", "replace-pn", "departed")
    assert needs == ["entry-relied-on"] * frees + ["line-unchanged"] * engages


def test_a_revoked_station_master_is_told_so_and_not_to_sign_on_again():
    a, _ = ends()
    assert codes(duty.objections(a.ledger, key_is_open=False)) == ["locked"]
    a.take_in(revocation("A", "master"))
    assert codes(duty.objections(a.ledger, key_is_open=False)) == ["revoked"]


def test_the_last_train_is_agreed_by_voice_only_on_the_telephone():
    a, b = ends()
    work(a, b)
    assert [*last_train_agreed(a.book, "B"), *rest_removed(a.book)] == []
    declare(a, b, "telephone", last="101")
    (agreed,) = last_train_agreed(a.book, "B")
    assert "the last train was 101, cleared at" in str(agreed.words)


def test_a_private_number_is_not_taken_twice_from_the_same_place():
    a, b = ends("grant")
    assert a.receive(b.forge("replace-pn", pn=b.pn(1))) == "pn-reused"
    a, b = ends("grant")
    assert b.act("replace-pn") == "acted"


def test_a_correction_strikes_only_its_own_ticket():
    a, _ = ends("ticket")
    a.act("correct", entry=a.state.n - 1, text="Wrong")
    assert not a.book.working.ticket_struck


def test_a_spoken_enquiry_is_no_line_clear_and_lends_no_key():
    a, b = ends()
    declare(a, b, "telephone")
    b.hear_spoken(a.unsent("ask").body.step())
    assert (b.line.state, b.book.working.grant_key) == ("called", None)


def test_a_line_clear_for_a_train_that_was_settled_on_paper_is_only_recorded():
    a, b = ends("ask")
    a.act("paper", event="cancelled", train="101", direction="down")
    assert (b.act("grant"), a.line.movement) == ("recorded", None)


def test_a_message_out_of_its_turn_that_is_no_news_rings_no_bell():
    a, b = ends()
    a.act("attend", up_to=a.state.n)
    assert not incoming.receive_out_of_turn(a.ledger, b.forge("remark", ahead=1), forked=False)
    assert a.neighbour.calling_n is None


def test_a_train_on_paper_that_is_reported_without_authority_is_one_train():
    a, _ = ends()
    a.act("paper", event="departed", train="7")
    a.act("danger", train="7", without_authority=True)
    assert (a.book.unauthorised, a.book.had_two_trains) == (("7",), False)


def test_a_spoken_report_of_a_train_without_authority_ends_the_period_even_after_its_lifting():
    a, _ = ends()
    a.hear_spoken(DangerOver(1))
    a.hear_spoken(Danger(1, without_authority=True))
    assert (a.line.means, a.line.far_danger) == (None, None)
