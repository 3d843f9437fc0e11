"""The quick search passes on the real core, and fails, for the right reason, on each planted fault."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

from lineclear_node.rules import declaring, paper_working
from lineclear_protocol.line import danger, moves, opening, recalling, spoken, table
from lineclear_protocol.line import transitions as rules
from lineclear_protocol.line.steps import Match, Move
from lineclear_protocol.line.table import Transition
from proof import search_model, search_world
from proof.search import CounterExample, search
from proof.search_bounds import CLEAR, DOWN_TRAIN, LINK_DEAD, PHONE_REOPEN, QUICK, RESTORE
from proof.search_marks import EVERY_MARK
from proof.search_model import Model
from proof.search_state import Bounds, Budget

BOUNDS = {bounds.name: bounds for bounds in QUICK}
FREE = "shows the line free while an authority exists"
MOST_STATES = 200_000  # a wrong core may never run out of states


def _drop_row(patch, rows, state, kind):
    """From a copy, so that the real rows keep their order."""
    patch.setitem(rows, state, {other: row for other, row in rows[state].items() if other != kind})


def story(bounds, **options):
    with pytest.raises(CounterExample) as found:
        search(bounds, most_states=MOST_STATES, **options)
    return str(found.value)


def test_the_quick_search_finds_no_violation_and_reaches_all_that_it_claims_to():
    reached = set().union(*(search(bounds, most_states=MOST_STATES).marks for bounds in QUICK))
    assert EVERY_MARK - reached == set()


def withdrawal_frees_the_line(patch):
    patch.setitem(table.OUTGOING["given"], "withdraw", Transition("given", "withdraw", "clear", ""))


def arrival_needs_no_out_report(patch):
    patch.setitem(table.OUTGOING["given"], "arrived", Transition("given", "arrived", "clear", ""))


def no_crossing_while_cancelling(patch):
    _drop_row(patch, table.INCOMING, "cancelling", "ask")


def cancellation_is_never_acknowledged(patch):
    _drop_row(patch, table.OUTGOING, "cancelled", "ack")


def ticket_is_not_recovered(patch):
    act = moves.act
    patch.setattr(moves, "act", lambda line, move, far: act(line, replace(move, ticket_recovered=True), far))


def declaration_is_not_checked(patch):
    patch.setattr(opening, "objections", lambda *_: ())


def last_train_is_not_compared(patch):
    content = opening.content
    patch.setattr(opening, "content", lambda declaration: content(replace(declaration, last=None)))


def own_match_is_enough(patch):
    match = opening.match
    patch.setattr(opening, "match", lambda line, step: match(replace(line, far_matched=True), step))


def far_danger_is_ignored(patch):
    patch.setattr(danger, "receive_danger", lambda line, step: line)


def withdrawn_grant_still_stands(patch):
    patch.setattr(rules, "grant_stands", lambda line: line.movement is not None)


def code_does_not_name_its_speaker(patch):
    code = spoken.Voice.code
    patch.setattr(spoken.Voice, "code", lambda voice, *said: code(replace(voice, hearer=0, speaker=0), *said))


def code_leaves_out_the_private_number(patch):
    facts = spoken.step_facts
    patch.setattr(
        spoken, "step_facts", lambda name, step: facts(name, step)[: -1 if type(step) is Move else None]
    )


def match_does_not_cover_the_declarations(patch):
    match_of = opening.match_of
    patch.setattr(opening, "match_of", lambda mine, yours: replace(match_of(mine, yours), agreed=None))


def match_cannot_be_spoken(patch):
    expected = spoken.expected
    patch.setattr(spoken, "expected", lambda *heard: [s for s in expected(*heard) if type(s) is not Match])


def declared_train_counts_as_having_left(patch):
    patch.setattr(opening, "shown", lambda *_: None)


def older_neighbour_is_told_that_the_train_has_left(patch):
    patch.setattr(declaring, "objections_in_version_1", lambda *_: ())


def danger_with_a_used_number_is_ignored(patch):
    patch.setattr(danger, "receive_signed_danger", danger.receive_danger)


def paper_leaves_the_line_open(patch):
    patch.setattr(paper_working, "end_period", lambda line: line)
    patch.setattr(paper_working, "settled", lambda line: replace(line, state="clear", movement=None))


@pytest.mark.parametrize(
    ("plant", "name", "verdict"),
    [
        (withdrawal_frees_the_line, "table", "one end alone freed the line"),
        (arrival_needs_no_out_report, "table", "one end alone freed the line"),
        (no_crossing_while_cancelling, "table", "an honest message was rejected"),
        (cancellation_is_never_acknowledged, "table", "no way back to an open, clear line by link"),
        (declaration_is_not_checked, "reopening", FREE),
        (last_train_is_not_compared, "opening", "without two like declarations"),
        (own_match_is_enough, "opening", "one end alone opened the line"),
        (far_danger_is_ignored, "danger", "after a withdrawal or danger made before the echo"),
        (
            withdrawn_grant_still_stands,
            "telephone-fresh",
            "after a withdrawal or danger made before the echo",
        ),
        (code_does_not_name_its_speaker, "to-telephone", "took its own code for the other's"),
        (withdrawn_grant_still_stands, "short-fresh", "after a withdrawal or danger made before the echo"),
        (code_leaves_out_the_private_number, "short-fresh", "a misheard short code was taken"),
        (match_does_not_cover_the_declarations, "short-opening", "without two like declarations"),
        (match_cannot_be_spoken, "one-way", "no way back to an open, clear line by telephone"),
        (declared_train_counts_as_having_left, "reopening", FREE),
        (older_neighbour_is_told_that_the_train_has_left, "older-receiver", FREE),
        (danger_with_a_used_number_is_ignored, "relapse", "or danger made before the echo"),
        (paper_leaves_the_line_open, "paper", "an honest message was rejected"),
    ],
)
def test_the_search_catches_a_planted_fault(monkeypatch, plant, name, verdict):
    plant(monkeypatch)
    assert verdict in story(BOUNDS[name]).splitlines()[0]


@pytest.mark.parametrize("plant", [ticket_is_not_recovered, declaration_is_not_checked])
def test_the_search_follows_a_planted_fault_to_two_authorities(monkeypatch, plant):
    plant(monkeypatch)
    bounds = replace(BOUNDS["reopening"], proposals=(CLEAR,))
    assert story(bounds, only_two_authorities=True).startswith("reopening: two authorities")


def test_a_false_in_report_gives_opposing_tickets_if_a_declaration_counts_as_an_out_report(monkeypatch):
    bounds = Bounds("opposing", Budget(1, 1), Budget(1, 1), proposals=(DOWN_TRAIN,))
    search(bounds)
    declared_train_counts_as_having_left(monkeypatch)
    told = story(bounds, only_two_authorities=True)
    assert told.startswith("opposing: two authorities")
    assert "B does: arrived 101" in told
    assert "A does: grant 202" in told
    assert "departed" not in told


def test_two_lost_registers_are_safe_only_because_each_old_one_is_recalled(monkeypatch):
    a, b = Budget(1, 1, losses=1), Budget(0, 1, losses=1)
    bounds = Bounds("both lost", a, b, proposals=(CLEAR,), readable=(True,), false_alarms=True)
    search(bounds)
    monkeypatch.setattr(recalling, "FROM_OLD_REGISTER", dict.fromkeys(recalling.FROM_OLD_REGISTER, "clear"))
    assert story(bounds).startswith("both lost: no way back")


def test_the_search_catches_instruments_restored_over_a_ticket(monkeypatch):
    declaration_is_not_checked(monkeypatch)
    bounds = Bounds("restoring", Budget(1, 1), Budget(0, 1), proposals=(RESTORE,))
    assert "on instruments while an authority exists" in story(bounds).splitlines()[0]


def test_a_counter_example_reads_as_a_story(monkeypatch):
    withdrawal_frees_the_line(monkeypatch)
    assert story(BOUNDS["one-way"]).splitlines() == [
        "one-way: one end alone freed the line",
        "  The line starts clear, on link.",
        "   1. A does: ask 101 (period 1/1, enquiry 1, goods)  ->  on link, asked",
        "   2. B hears by link: ask 101 (period 1/1, enquiry 1, goods)  ->  on link, called",
        "   3. B does: grant 101 (period 1/1, enquiry 1, PN 25)  ->  on link, given",
        "   4. B does: withdraw 101 (period 1/1, enquiry 1)",
    ]


def test_codes_said_to_a_lost_register_must_not_be_offered_to_its_successor():
    class KeepsItsCodes(Model):
        def survivor(self, end):
            return end

    bounds = Bounds("lost", Budget(0, 1, losses=1), Budget(), proposals=PHONE_REOPEN, **LINK_DEAD)
    search(bounds)
    assert "without two like declarations" in story(bounds, model=KeepsItsCodes)


def test_losing_both_registers_beyond_reading_is_outside_the_promise():
    both = Budget(2, 1, losses=1)
    bounds = Bounds("both lost", both, both._replace(enquiries=0), proposals=(CLEAR,), readable=(False,))
    assert story(bounds, only_two_authorities=True).startswith("both lost: two authorities")


def test_a_wrong_out_report_that_passes_and_then_a_false_in_report_are_outside_the_promise(monkeypatch):
    monkeypatch.setattr(search_model, "_is_false_report", lambda event, world: False)
    told = story(BOUNDS["short-fluke-far"])
    assert FREE in told and "B takes a wrong code for: departed 101" in told and "B does: arrived 101" in told


def test_the_physical_world_imports_nothing_from_the_rules():
    tree = ast.parse(Path(search_world.__file__).read_text())
    imports = [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports == ["from typing import NamedTuple"]
