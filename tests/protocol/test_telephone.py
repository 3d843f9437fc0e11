from dataclasses import replace

import pytest

from lineclear_protocol.line import spoken
from lineclear_protocol.line import transitions as rules
from lineclear_protocol.line.spoken import SpokenCode, Voice
from lineclear_protocol.line.state import Movement, end_period
from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Match, Move
from protocol.line_rig import DELIVERED, HOLDING, SENT, TICKETED, ends, refusal

VOICE = Voice(bytes(range(32)), ("KLK", 1), ("TSL", 1))
GRANT = Move("grant", (1, 1), "down", 1, "101", pn=25)
ASK = Move("ask", (1, 1), "down", 3, "101", "goods", 7)
DECLARATION = Declaration(2, "telephone", "100", "101", "down")


def test_a_line_is_opened_worked_and_restored_by_codes_alone():
    a, b = ends("instruments")
    declaration = a.declares("telephone")
    assert not b.accepts(declaration)  # he must first declare from his own register
    b.declares("telephone")
    assert b.accepts(declaration)
    assert a.accepts(a.inbox[-1])  # B's match stands for his declaration too
    assert b.accepts(b.inbox[-1])
    assert b.accepts(a.does("ask"))
    assert a.accepts(b.does("counter", train_class="express"))
    assert b.accepts(a.does("grant"))
    assert not a.accepts(b.does("ticket"))
    assert not a.accepts(b.does("deliver"))
    assert a.accepts(b.does("departed"))
    assert b.accepts(a.does("arrived"))
    a.declares("instruments")
    assert a.accepts(b.declares("instruments"))
    assert b.accepts(b.inbox[-1])
    assert a.accepts(a.inbox[-1])
    assert a.line.means == b.line.means == "instruments"


def test_a_link_period_is_not_opened_and_gives_no_authority_by_telephone():
    a, b = ends(after="a:ask")
    assert not a.accepts(b.does("grant"))
    a, b = ends("instruments")
    a.declares()
    assert not a.accepts(b.declares())


def test_a_step_spoken_in_a_link_period_ends_it():
    a, b = ends(after=SENT)
    assert a.accepts(b.does("arrived"))
    a.hear_all()
    assert (a.line.means, a.line.state) == (None, "clear")


def test_in_a_telephone_period_the_link_carries_only_danger_and_withdrawal():
    a, b = ends("telephone", after="a:ask")
    grant = b.does("grant")
    b.does("withdraw")
    a.hear_all()
    assert a.line.state == "asked"
    assert a.accepts(grant)
    assert refusal(a.does, "ticket").code == "withdrawn"
    a.hear(b.raises_danger())
    assert a.line.in_danger


def test_every_kind_of_danger_is_spoken():
    a, b = ends()
    assert a.accepts(b.raises_danger())
    assert a.accepts(b.lifts_danger())
    assert a.line.means == "link"
    assert a.accepts(b.raises_danger(without_authority=True))
    assert a.line.means is None


def test_a_lapsed_enquiry_cannot_be_spoken_later():
    """Otherwise each end could grant the other's train, and neither could then declare anything."""
    a, b = ends("telephone")
    lapsed = b.does("ask")
    assert b.accepts(a.does("ask", train_class="express"))
    assert a.accepts(b.does("refuse"))
    assert not a.accepts(lapsed)
    a.does("ask")
    assert not a.accepts(lapsed)


def test_an_enquiry_spoken_before_the_reply_that_it_followed_waits_its_turn():
    a, b = ends("telephone")
    assert b.accepts(a.does("ask", train_class="express"))
    refuse, ask = b.does("refuse"), b.does("ask")
    assert [a.accepts(step) for step in (ask, refuse, ask)] == [False, True, True]


def test_a_new_pn_spoken_twice_does_not_stop_the_ticket():
    a, b = ends("telephone", after=HOLDING)
    new_pn = b.does("replace-pn")
    assert a.accepts(new_pn)
    a.does("ticket")
    assert not a.accepts(new_pn)


def test_a_withdrawal_is_accepted_once_for_a_train_that_has_left():
    a, b = ends("telephone", after=DELIVERED)
    a.does("departed")
    withdraw = b.does("withdraw")
    assert [a.accepts(withdraw), a.accepts(withdraw), a.line.state] == [True, False, "sent"]


def test_only_steps_that_fit_the_numbers_are_expected():
    a, _ = ends("telephone", after="a:ask")
    assert {step.kind for step in spoken.expected(a.line, (), "202", 25)} == {"grant", "refuse", "withdraw"}
    assert {step.kind for step in spoken.expected(a.line, (1, 1), "202", 25)} == {"ask", "counter"}
    assert not list(spoken.expected(a.line, (1, 1), None, None))
    assert not list(spoken.expected(ends("telephone")[0].line, (), "202", 25))


def test_only_by_telephone_may_a_withdrawal_come_before_its_grant():
    a, b = ends("telephone", after="a:ask")
    b.does("grant")
    withdraw = b.does("withdraw")
    assert [a.accepts(withdraw), a.accepts(withdraw)] == [True, False]
    assert (a.line.state, a.line.movement.withdrawn) == ("asked", True)
    assert "withdraw" not in {
        step.kind for step in spoken.expected(ends(after="a:ask")[0].line, (), None, None)
    }


def test_a_grant_stands_only_while_it_is_given_open_and_out_of_danger():
    _, b = ends(after=TICKETED)
    assert rules.grant_stands(b.line)
    for changed in (
        end_period(b.line),
        replace(b.line, danger=Danger(1)),
        replace(b.line, state="withdrawing"),
    ):
        assert not rules.grant_stands(changed)


def test_every_fact_of_a_step_changes_its_code():
    changes = {
        GRANT: {"kind": "ack", "period": (1, 2), "direction": "up", "enquiry": 2, "train": "102", "pn": 26},
        ASK: {"enquiry": 4, "daily": 8, "train_class": "express", "instead_of": 2},
        DECLARATION: {"number": 3, "means": "link", "last": "99", "train": "102", "direction": "up"},
        Match(2, 3): {"mine": 4, "yours": 4},
        Danger(2): {"number": 3, "without_authority": True},
        DangerOver(2): {"number": 3},
    }
    steps = [*changes, *(replace(step, **{f: v}) for step in changes for f, v in changes[step].items())]
    checks = {VOICE.step_code(line, step).check for step in steps for line in ("up", "down")}
    assert len(checks) == 2 * len(steps)
    assert VOICE.step_code("up", replace(GRANT, train="१०१")) == VOICE.step_code("up", GRANT)


def test_every_fact_of_an_answer_changes_its_code():
    movement = Movement((1, 1), "down", 1, "101", pn=25)
    changes = {"period": (1, 2), "direction": "up", "enquiry": 2, "train": "102", "pn": 26}
    movements = [movement, *(replace(movement, **{field: value}) for field, value in changes.items())]
    facts = [
        spoken.grant_stands_facts(line, m, n) for m in movements for line in ("up", "down") for n in (1, 2)
    ]
    facts += [spoken.head_facts(head, challenge) for head in (b"a", b"b") for challenge in (1, 2)]
    assert len({VOICE.code((), fact).check for fact in facts}) == len(facts)


@pytest.mark.parametrize(
    "other",
    [
        {"speaker": ("TSL", 1), "hearer": ("KLK", 1)},
        {"speaker": ("KLK", 2)},
        {"hearer": ("TSL", 2)},
        {"key": bytes(32)},
    ],
)
def test_a_code_is_good_only_from_its_speaker_to_its_hearer(other):
    code, facts = VOICE.step_code("main", GRANT), spoken.step_facts("main", GRANT)
    assert VOICE.said(code, facts)
    assert not replace(VOICE, **other).said(code, facts)


def test_codes_do_not_change_between_versions():
    steps = (GRANT, ASK, replace(ASK, daily=None), DECLARATION, Match(2, 3), Danger(2), DangerOver(2))
    codes = [VOICE.step_code("main", step) for step in steps]
    codes.append(VOICE.code((), spoken.grant_stands_facts("main", Movement((1, 1), "down", 1, "101"), 7)))
    codes.append(VOICE.code((9,), spoken.head_facts(bytes(32), 7)))
    assert list(map(str, codes)) == [
        "4190-4809",
        "3-7-5939-7858",
        "3-0-1928-7548",
        "2-6078-2579",
        "2-8285-4440",
        "2-0490-3777",
        "2-0649-2072",
        "9076-4869",
        "9-4210-2195",
    ]
    assert repr(VOICE) == "Voice(('KLK', 1) to ('TSL', 1))"


@pytest.mark.parametrize(
    ("typed", "numbers"),
    [
        ("4821-9930", ()),
        (" 48 21 99 30 ", ()),
        ("2-7-4821-9930", (2, 7)),
        ("248219930", (2,)),
        ("12, 7. 48219930", (12, 7)),
        ("२–४८२१–९९३०", (2,)),
    ],
)
def test_a_code_is_read_however_it_is_grouped(typed, numbers):
    assert SpokenCode.parse(typed) == SpokenCode(numbers, "48219930")


@pytest.mark.parametrize("typed", ["", "25", "4821-993", "4821-993O", "x-4821-9930", "1-2-3-4821-9930"])
def test_anything_else_is_not_a_code(typed):
    with pytest.raises(ValueError, match="groups of figures"):
        SpokenCode.parse(typed)


def test_an_end_offers_the_latest_step_of_each_kind():
    said, later = (), replace(ASK, enquiry=4)
    for step in (ASK, Danger(1), GRANT, replace(GRANT, kind="ticket"), DangerOver(1), later, Danger(2)):
        said = spoken.remember(said, step)
    assert said == (GRANT, DangerOver(1), later, Danger(2))


def test_spoken_declarations_keep_each_end_s_own_number():
    a, b = ends("instruments")
    a.declares("telephone", last="999")
    second = a.declares("telephone")
    b.declares("telephone")
    assert b.accepts(second)
    assert a.accepts(Match(1, 2))
    assert b.accepts(Match(2, 1))
    assert (a.line.means, a.line.period) == (b.line.means, b.line.period) == ("telephone", (2, 1))
    a.declares("telephone")
    a.hear(Match(7, 3), "telephone")
    assert a.line.period == (3, 7)


def test_a_private_number_counts_only_in_a_grant():
    a, _ = ends("telephone", after="a:ask")
    assert {step.kind: step.pn for step in spoken.expected(a.line, (), "101", 25)} == {
        "grant": 25,
        "refuse": None,
        "withdraw": None,
    }


def test_an_answer_does_not_depend_on_how_the_train_was_typed():
    one, other = (Movement((1, 1), "down", 1, train, pn=25) for train in ("101A", "१०१a"))
    assert spoken.grant_stands_facts("main", one, 7) == spoken.grant_stands_facts("main", other, 7)
