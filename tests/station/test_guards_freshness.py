"""Each condition of a fresh echo and of a confirmed register, broken by itself."""

import pytest

from lineclear_keys.credentials import Revocation
from lineclear_node.acts import requests
from lineclear_node.rules.affirmations import NotAffirmed
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.entry import NO_HASH
from lineclear_protocol.wire.heartbeat import Mark, read_heartbeat, sign_heartbeat
from rigs.wired import DAY, refused


def channel(wired, ends="AB"):
    return wired[ends[0]].station.channels[ends[1]]


def pulses(wired):
    """Those in flight, which are then lost."""
    frames = [frame.verify(wire) for _, wire in wired.in_flight]
    wired.in_flight.clear()
    return [read_heartbeat(signed) for signed in frames if signed.type == frame.FrameType.HEARTBEAT]


def next_pulse(wired, ends):
    channel(wired, ends).challenge()
    return pulses(wired)[-1]


def answer(wired, challenge, /, **changes):
    """A hears B's true pulse as the echo of the challenge, but for these changes."""
    changes = {"echo": challenge and challenge.nonce, "urgent": False} | changes
    pulse = next_pulse(wired, "BA").model_copy(update=changes)
    wired["A"].station.receive(sign_heartbeat(wired["B"].station.signer(), pulse))


def is_fresh_with(wired, **changes):
    challenge = channel(wired).challenge()
    answer(wired, challenge, **changes)
    return channel(wired).is_fresh(challenge)


def request(act, **fields):
    return requests.REQUEST.validate_python({"act": act, "far": "B", "train": "101", "yes": True} | fields)


def needed_challenge(wired, act="ticket", **fields):
    with refused("needs-code") as caught:
        wired["A"].executor.perform(request(act, **fields))
    return caught.value.challenge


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


def test_a_pulse_tells_the_truth_about_its_sender(wired):
    wired.run(3)
    ours, theirs = next_pulse(wired, "AB"), next_pulse(wired, "BA")
    assert (ours.head.n, ours.held, ours.got.n) == (wired["A"].state.n, theirs.head, theirs.sent)
    assert (ours.urgent, ours.confirmed, ours.doubt, ours.barred) == (True, True, False, False)
    wired["A"].state.barred = True
    barred = next_pulse(wired, "AB")
    assert (barred.confirmed, barred.barred) == (False, True)
    wired["A"].state.barred = False
    answer(wired, None, held=Mark(n=1, hash=NO_HASH))
    doubting = next_pulse(wired, "AB")
    assert (doubting.confirmed, doubting.doubt) == (False, True)


def test_only_a_confirmed_and_later_head_is_witnessed_and_it_outlives_a_restart(wired):
    later = Mark(n=99, hash=bytes([1] * 32))
    answer(wired, None, head=later, confirmed=False)
    assert channel(wired).witnessed != later
    answer(wired, None, head=later)
    answer(wired, None, head=Mark(n=99, hash=NO_HASH))
    answer(wired, None)
    assert channel(wired).witnessed == later
    wired["A"].stop()
    wired["A"].start()
    assert channel(wired).witnessed == later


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


def test_after_a_start_only_danger_paper_and_the_confirmation_itself_need_no_confirmation(wired):
    wired.work(until="departed")
    wired.sever()
    a, b = wired["A"], wired["B"]
    b.restart()
    for act, fields in (("arrived", {"proof": "tail-lamp"}), ("echo", {"challenge": 1234})):
        with refused("not-confirmed"):
            b.act(act, "A", "101", **fields)
    b.act("danger", "A")
    b.act("paper", "A", "707", event="cancelled", towards="B")
    b.act("echo", "A", challenge=1234)
    challenge = b.section("A").challenge
    true = str(a.act("echo", "B", challenge=challenge).echo)
    for wrong in (str(a.act("echo", "B", challenge=challenge ^ 1).echo), true.partition("-")[2]):
        with refused("wrong-code"):
            b.act("hear", "A", code=wrong)
    channel(wired, "BA").doubt = True
    with refused("wrong-code"):
        b.act("hear", "A", code=true)
    channel(wired, "BA").doubt = False
    for wrong in ("999-1-0000-0000", "1-999-0000-0000"):
        with refused("wrong-code"):
            b.act("hear", "A", code=wrong)
    wired.steady_s += 60
    assert not channel(wired, "BA").confirmed
    b.act("hear", "A", code=true)
    b.act("arrived", "A", "101", proof="tail-lamp")


def test_what_waits_for_the_confirmation(wired):
    wired.sever()
    wired["A"].restart()
    waits = wired["A"].executor.awaits_confirmation
    assert waits(request("ask"))
    free = [request("danger"), request("paper", event="cancelled", towards="B"), request("ask", far="C")]
    assert not any(map(waits, [*free, requests.REQUEST.validate_python({"act": "sign-off"})]))


def test_a_station_that_is_confirmed_says_so_and_is_then_sent_what_it_could_not_take(wired):
    wired["A"].stop()
    wired["A"].start()
    challenge = channel(wired).challenge()
    answer(wired, challenge)
    assert [pulse.confirmed for pulse in pulses(wired)] == [True]
    wired.cut.add(("A", "B"))
    wired["A"].act("danger", "B")
    wired.cut.clear()
    resent = []
    for confirmed in (False, False, True, True):
        answer(wired, None, confirmed=confirmed)
        resent.append(len(wired.in_flight))
    assert resent == [0, 0, 1, 0]


def test_a_neighbour_in_doubt_is_shown_its_own_latest_words(wired):
    wired["B"].act("remark", "A", text="Hello")
    answer(wired, None)
    answer(wired, None, doubt=True, urgent=True)
    witnessed, message, _ = (frame.verify(wire) for _, wire in wired.in_flight)
    assert read_heartbeat(witnessed).head.hash == frame.digest(message.wire) == wired["B"].state.hash


def test_a_key_is_shut_when_he_signs_off_or_it_is_revoked(wired):
    a, b = wired["A"], wired["B"]
    a.act("sign-off")
    assert a.executor.session is None
    key = b.executor.session.signer.public
    inspector = wired.inspector()
    inspector.issue(Revocation(station="B", key=key, reason="Lost"))
    inspector.deliver()
    wired.run(2)
    assert (b.executor.session, b.state.duty.name) == (None, DAY)


def test_the_most_that_the_neighbour_says_it_has_sent_is_kept(wired):
    sent = wired["B"].state.neighbours["A"].sent
    answer(wired, None, sent=0)
    assert channel(wired).far_sent == sent
    wired.sever()
    wired["A"].restart()
    wired.cut.clear()
    answer(wired, None, sent=0)
    assert channel(wired).far_sent == 0
