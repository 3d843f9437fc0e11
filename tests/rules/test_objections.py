"""What `why_not` asks for each act, on ledgers in memory."""

import pytest

from lineclear_node.rules import trains, unauthorised, why_not
from lineclear_node.rules.ledger import Working
from lineclear_node.rules.why_not import Facts, stamp, ticket_standing
from rigs.ledgers import closure, declare, ends, replacement, revocation
from rigs.wired import refused


def bar(end, act, line="main", facts=None):
    refusal = why_not.why_not(facts or end.facts(), act, end.far, line)
    return refusal and refusal.code


def test_danger_and_coming_on_duty_need_nobody_on_duty():
    a, _ = ends()
    assert why_not.why_not(Facts(a.ledger, True, {}), "sign-off") is None
    a.act("sign-off")
    assert [bar(a, act) for act in ("danger", "sign-on", "take-over", "ask")] == [None] * 3 + ["no-duty"]
    with refused("no-duty"):
        why_not.require(a.facts(), "ask")


def test_what_is_left_to_a_register_that_is_not_confirmed():
    a, _ = ends()
    a.take_in(closure("loop"))
    a.act("danger", train="7", without_authority=True)
    facts = Facts(a.ledger, True, {"B": 1234})
    left = [("hear", None), ("echo", None), ("paper", "loop"), ("account", "main"), ("close-line", "loop")]
    assert [bar(a, *one, facts) for one in left] == [None] * 5
    assert {bar(a, *one, facts) for one in (("echo", "main"), ("remark", None))} == {"not-confirmed"}


def test_each_act_is_asked_its_own_objections_and_no_other():
    a, b = ends()
    acts = {"account": "none-to-account-for", "close-line": "not-ordered", "danger-over": "no-danger"}
    assert {act: bar(a, act) for act in acts} == acts
    a.act("sheet-lost", sheet=1, reason="Burnt")
    assert bar(a, "ask") is None
    a.act("ask", last={"train": "99"})
    assert bar(b, "grant") == "last-train-differs"


def test_a_declaration_is_offered_if_the_true_one_would_be_accepted():
    a, b = ends("departed")
    assert (bar(a, "suspend"), bar(a, "restore")) == (None, "line-sent")
    a.act("paper", event="departed")
    assert bar(a, "suspend") == "paper-train"
    a, b = ends("ask")
    b.act("paper", event="departed")
    assert bar(b, "suspend") is None
    a, _ = ends()
    assert bar(a, "restore") is None
    a.act("danger", without_authority=True)
    assert bar(a, "suspend") is None


@pytest.mark.parametrize(
    ("speaks", "held_over", "new_line"),
    [(1, "needs-upgrade", "needs-upgrade"), (None, "needs-upgrade", None), (2, None, None)],
)
def test_what_waits_for_a_neighbour_s_upgrade(speaks, held_over, new_line):
    a, _ = ends("grant")
    a.take_in(replacement("new", "loop"))
    barred = [bar(a, "suspend", name, a.facts(speaks)) for name in ("main", "new", "loop")]
    assert barred == [held_over, new_line, None]


def test_he_may_say_that_his_own_danger_is_over_only_if_he_cannot_lift_it():
    a, _ = ends()
    a.act("danger", train="7", without_authority=True)
    with refused("danger"):
        why_not.check_danger_cannot_be_lifted(a.facts(), "B", "main")
    a.act("danger", train="8", without_authority=True)
    why_not.check_danger_cannot_be_lifted(a.facts(), "B", "main")


def standing(end, key_is_open=True, unconfirmed=()):
    return ticket_standing(Facts(end.ledger, key_is_open, dict.fromkeys(unconfirmed, 1)), end.far, "main")


def test_a_ticket_stays_live_whoever_is_on_duty_and_while_it_waits_for_a_crossing():
    a, b = ends("grant")
    a.act("ticket", crossing="202")
    b.act("ask", line="loop", train="202")
    a.act("grant", line="loop")
    assert (bar(a, "deliver"), standing(a)) == ("crossing", "live")
    assert bar(a, "cancel") is None
    a.take_in(revocation("A", "master"))
    a.book.working = Working()
    assert standing(a, key_is_open=False) == "live"
    a.state.duty = None
    assert standing(a) == "live"


def test_the_gravest_objection_gives_a_ticket_its_standing():
    a, b = ends("ticket")
    assert standing(a.twin().with_line(state="sent")) == "period-ended"
    assert standing(a.twin().with_line(means=None), unconfirmed="B") == "period-ended"
    b.act("replace-pn")
    assert standing(a) == "withdrawn"
    a, _ = ends("ticket")
    a.take_in(replacement("main", "loop"))
    a.act("close-line", line="loop")
    a.act("danger", line="loop")
    assert standing(a) == "danger"


def test_the_stamp_changes_with_the_details_of_a_train_and_with_paper():
    a, b = ends("departed")
    seen = stamp(a.ledger, "B")
    why_not.check_stamp(a.ledger, "ask", "B", seen)
    b.act("incomplete")
    later = stamp(a.ledger, "B")
    a.book.on_paper = ("7", "up")
    assert len({seen, later, stamp(a.ledger, "B")}) == 3


def test_only_the_train_to_be_accounted_for_is_accepted():
    a, _ = ends()
    for train in ("7", "8", "7"):
        a.act("danger", train=train, without_authority=True)
    assert a.book.unauthorised == ("8", "7")
    with refused("wrong-train"):
        a.act("account", far="B", line="main", train="9", how="Drawn back")
    a.act("account", far="B", line="main", train="8", how="Drawn back")
    assert bar(a, "account") is None


def test_lifting_the_danger_forgets_a_lone_train_without_authority():
    a, _ = ends()
    a.act("danger", train="7", without_authority=True)
    a.act("danger-over")
    assert a.book.unauthorised == ()


def test_a_held_over_train_under_an_ordinary_danger_has_authority():
    a, b = ends("grant")
    declare(a, b, train="101", direction="down")
    a.act("danger")
    assert not unauthorised.is_without_authority(a.ledger, "B", a.book, "101")


def test_no_train_outranks_a_counter_enquiry_unless_its_class_is_known():
    a, b = ends()
    assert trains.outranks(b.book, "material") is None
    declare(a, b, train="7", direction="down")
    assert trains.outranks(b.book, "material") is None


def test_a_grant_needs_no_last_train_from_an_enquiry_that_quoted_none():
    _, b = ends()
    assert list(trains.objections(b.ledger, "A", b.book, "grant")) == []


def test_a_barred_register_does_not_keep_its_station_master_on_duty():
    a, _ = ends()
    a.act("barred", "station", evidence=b"")
    assert (bar(a, "ask"), why_not.why_not(a.facts(), "sign-off")) == ("barred", None)


def test_a_train_that_is_not_coming_is_not_reported_incomplete_under_the_rule_for_arrivals():
    refusal = why_not.why_not(ends("grant")[1].facts(), "incomplete", "A", "main")
    assert (refusal.code, refusal.rule) == ("line-given", "BWM 3.20")
