"""No ticket is made or delivered without a fresh echo from the far end, by link or by voice."""

import pytest

from lineclear_node.rules.affirmations import NotAffirmed
from lineclear_protocol.wire.entry import NO_HASH
from lineclear_protocol.wire.heartbeat import Mark
from rigs.by_voice import challenge_for, with_echo
from rigs.pulses import answer, channel, next_pulse, pulses, request
from rigs.wired import refused


def is_fresh_with(wired, **changes):
    challenge = channel(wired).challenge()
    answer(wired, challenge, **changes)
    return channel(wired).is_fresh(challenge)


def needed_challenge(wired, act="ticket", **fields):
    with refused("needs-code") as caught:
        wired["A"].executor.perform(request(act, **fields))
    return caught.value.challenge


def test_a_withdrawal_stuck_in_the_network_stops_the_ticket(wired):
    wired.work(until="grant")
    wired.cut.add(("B", "A"))
    wired["B"].act("withdraw", "A", "101", reason="Rail broken")
    wired.cut.clear()
    challenge = challenge_for(wired, "ticket")
    with refused("line-withdrawing"):
        wired["B"].act("echo", "A", "101", challenge=challenge)


def test_an_old_echo_does_not_serve_for_the_delivery(wired):
    wired.work(until="ticket")
    wired.cut.add(("B", "A"))
    challenge_for(wired, "deliver", to="Pilot")
    with_echo(wired, "deliver", to="Pilot")
    assert wired["A"].line("B").train.delivered


def test_an_echo_is_fresh_only_from_a_neighbour_that_is_heard_in_full_and_forgets_nothing(wired):
    wired.run(3)
    true, witnessed = next_pulse(wired, "BA"), channel(wired).witnessed
    assert witnessed == true.head
    for wrong in (
        {"echo": None},
        {"echo": bytes(16)},
        {"sent": true.sent + 1},
        {"sent": true.sent - 1},
        {"head": Mark(n=witnessed.n - 1, hash=NO_HASH)},
        {"barred": True},
        {"doubt": True},
        {"held": Mark(n=true.held.n, hash=NO_HASH)},
        {"held": Mark(n=wired["A"].state.n + 1, hash=NO_HASH)},
        {"got": Mark(n=true.got.n, hash=NO_HASH)},
    ):
        assert not is_fresh_with(wired, **wrong), wrong
        assert is_fresh_with(wired)
        assert not channel(wired).doubt


def test_an_echo_answers_its_own_challenge_and_earlier_ones_for_ten_seconds(wired):
    ours = channel(wired)
    first, second, third = ours.challenge(), ours.challenge(), ours.challenge()
    assert len({first.nonce, second.nonce, third.nonce}) == 3
    answer(wired, second)
    assert [ours.is_fresh(challenge) for challenge in (first, second, third)] == [True, True, False]
    wired.steady_s += 10
    assert ours.is_fresh(second)
    wired.steady_s += 0.001
    assert not ours.is_fresh(second)


def test_a_replayed_or_overtaken_echo_lifts_no_doubt(wired):
    ours = channel(wired)
    first = ours.challenge()
    wired.steady_s += 1
    second = ours.challenge()
    answer(wired, second, barred=True)
    answer(wired, second)
    answer(wired, first)
    assert (ours.is_fresh(second), ours.alive_s) == (False, wired.steady_s)
    assert is_fresh_with(wired)
    third = ours.challenge()
    answer(wired, third)
    answer(wired, None, held=Mark(n=1, hash=NO_HASH))
    answer(wired, third)
    assert (ours.is_fresh(third), ours.confirmed, ours.doubt) == (False, False, True)


def test_an_urgent_challenge_is_answered_at_once_and_only_once(wired):
    for urgent, replies in ((False, 0), (True, 1), (True, 0)):
        answer(wired, None, challenge=bytes(16), urgent=urgent)
        assert [(pulse.echo, pulse.urgent) for pulse in pulses(wired)] == [(bytes(16), False)] * replies
    wired["A"].station.flush()
    assert pulses(wired) == []


def test_one_challenge_serves_one_act_and_is_not_spent_by_a_refusal(wired):
    wired.work(until="grant")
    executor, challenge = wired["A"].executor, channel(wired).challenge()
    with refused("needs-code"):
        executor.perform(request("ticket"), None, challenge)
    wired.carry()
    needed_challenge(wired)
    assert executor.perform(request("ticket"), None, challenge).made[-1].entry.body.confirmed_by == "link"
    with refused("needs-code"):
        executor.perform(request("deliver", to="Loco Pilot"), None, challenge)
    challenge = channel(wired).challenge()
    wired.carry()
    with pytest.raises(NotAffirmed):
        executor.perform(request("deliver", to="Loco Pilot", yes=False), None, challenge)
    executor.perform(request("deliver", to="Loco Pilot"), None, challenge)


def test_in_a_telephone_period_an_echo_by_link_will_not_do(wired):
    wired.declare("telephone")
    wired["A"].act("ask", "B", "101")
    wired["B"].act("hear", "A", "101", code=wired["A"].spoken("B", "ask"))
    wired["B"].act("grant", "A", "101")
    wired["A"].act("hear", "B", code=wired["B"].spoken("A", "grant"), pn=wired["B"].line("A").train.pn)
    with refused("needs-code") as caught:
        wired["A"].act("ticket", "B", "101")
    assert "over the link" not in str(caught.value)


def test_a_spoken_echo_serves_one_step_of_one_train_for_three_minutes(wired):
    def code(challenge, train="101"):
        return str(wired["B"].act("echo", "A", train, challenge=challenge).echo)

    wired.work(until="grant")
    replaced = needed_challenge(wired)
    wired["B"].act("replace-pn", "A", "101")
    first = needed_challenge(wired)
    assert first != replaced
    with refused("line-given"):
        code(first, train="102")
    wired.steady_s += 180
    assert needed_challenge(wired) == first
    wired.steady_s += 0.5
    with refused("wrong-code"):
        wired["A"].act("ticket", "B", "101", code=code(first))
    good = code(needed_challenge(wired))
    assert wired["A"].act("ticket", "B", "101", code=good).made[-1].entry.body.confirmed_by == "telephone"
    with refused("wrong-code"):
        wired["A"].act("deliver", "B", "101", to="Loco Pilot", code=good)
    assert [row.train for row in wired["B"].rows("echo")] == ["101", "101"]
    wired["B"].act("danger", "A")
    with refused("danger"):
        code(first)
    wired["B"].act("danger-over", "A")
    wired["B"].act("paper", "A", "707", event="cancelled", towards="B")
    with refused("not-open"):
        code(first)


def test_the_spoken_echo_is_for_the_line_that_was_given_and_there_is_none_for_a_clear_one(wire):
    wired = wire(double=True).open()
    with refused("line-clear"):
        wired["B"].act("echo", "A", "101", challenge=1234)
    wired.work(until="grant")
    wired["B"].act("ask", "A", "101", line="up")
    code = wired["B"].act("echo", "A", "101", challenge=needed_challenge(wired)).echo
    assert wired["A"].act("ticket", "B", "101", code=str(code)).made[-1].entry.body.kind == "ticket"
