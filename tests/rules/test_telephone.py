"""Challenges, and the limit on wrong codes."""

import pytest

from lineclear_node.rules import hearing, telephone
from lineclear_protocol.line import spoken
from lineclear_protocol.line.spoken import Voice
from protocol.line_rig import SENT, ends
from rigs.wired import refused

VOICE = Voice(bytes(32), ("A", 1), ("B", 1))


def test_after_five_wrong_codes_each_try_waits_a_minute():
    phone = telephone.Telephone(bytes, wrong_at_s=100)
    phone.check_may_try(4, 100)
    with refused("too-many-codes"):
        phone.check_may_try(5, 159.5)
    phone.check_may_try(5, 160)


def test_the_challenge_after_a_start_stays_the_same():
    phone = telephone.Telephone(bytes, wrong_at_s=0)
    assert phone.register_challenge() == phone.register_challenge()


@pytest.mark.parametrize("by_link_too", [True, False])
def test_the_link_s_silence_is_mentioned_only_if_it_could_have_answered(by_link_too):
    assert ("over the link" in str(telephone.NeedsEcho("B", 1234, by_link_too=by_link_too))) == by_link_too


def test_an_answer_about_entries_that_this_register_lacks_confirms_nothing():
    code = VOICE.code((9, 9), spoken.head_facts(None, 1234))
    with refused("wrong-code"):
        telephone.check_register_answer(code, None, 1234, VOICE, doubt=False)


def test_a_code_is_not_taken_for_another_train_than_the_one_typed():
    a, b = ends("telephone", after=SENT)
    arrived, danger = b.move("arrived"), b.raises_danger()
    lines = {"main": a.line}
    for step, train in ((arrived, "101"), (arrived, None), (danger, "7")):
        assert hearing.step_spoken(VOICE.step_code("main", step), lines, train, None, VOICE) == (
            "main",
            step,
        )
    with refused("wrong-code"):
        hearing.step_spoken(VOICE.step_code("main", arrived), lines, "102", None, VOICE)


@pytest.mark.parametrize("drawn", [0, 8998, 8999, 9000])
def test_a_new_challenge_has_four_figures_and_is_never_the_last_one_again(drawn):
    phone, line = telephone.Telephone(drawn.to_bytes, wrong_at_s=0), ends()[0].line
    first, second = (phone.ticket_challenge("main", line, now_s) for now_s in (0, 181))
    assert first != second and {len(str(first)), len(str(second))} == {4}
