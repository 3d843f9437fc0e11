"""After a start, the neighbour confirms that the register is not an old copy."""

import pytest

from lineclear_node.acts import requests
from lineclear_node.admin.maintenance import retention
from lineclear_protocol.wire import frame
from lineclear_protocol.wire.entry import NO_HASH
from lineclear_protocol.wire.heartbeat import Mark, read_heartbeat
from rigs.by_voice import confirm
from rigs.pulses import answer, channel, next_pulse, pulses, request
from rigs.wired import DAY, refused


def test_an_old_copy_is_not_confirmed_by_telephone_either(wired, tmp_path):
    wired["A"].register.copy_to(tmp_path / "old.db")
    wired.work(until="departed")
    wired.sever()
    wired["A"].put_back(tmp_path / "old.db")
    wired["A"].act("sign-on", name="Day Master")
    answer = wired["B"].act("echo", "A", challenge=wired["A"].section("B").challenge).echo
    with refused("wrong-code"):
        wired["A"].act("hear", "B", code=str(answer))
    with refused("not-confirmed"):
        wired.work("102")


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


def test_the_most_that_the_neighbour_says_it_has_sent_is_kept(wired):
    sent = wired["B"].state.neighbours["A"].sent
    answer(wired, None, sent=0)
    assert channel(wired).far_sent == sent
    wired.sever()
    wired["A"].restart()
    wired.cut.clear()
    answer(wired, None, sent=0)
    assert channel(wired).far_sent == 0


def test_a_register_put_back_from_an_old_copy_is_barred_and_can_only_raise_danger(wired, tmp_path):
    wired["A"].register.copy_to(tmp_path / "old.db")
    wired.work(until="departed")
    wired["A"].put_back(tmp_path / "old.db")
    wired["A"].act("sign-on", name="Day Master")
    wired.run(10)
    assert wired["A"].status().barred
    assert not wired["A"].line("B").is_clear
    assert "far-in-doubt" in wired["B"].alarms()
    with refused("barred"):
        wired.work("102")
    wired["A"].restart()
    with refused("barred"):
        wired.declare()
    wired["A"].act("danger", "B")
    assert wired["B"].line("A").far_danger


def test_a_register_that_has_vanished_is_barred(wired):
    wired.work(until="departed")
    wired["B"].stop()
    wired["B"].folder.register_file.unlink()
    wired["B"].start()
    wired.run(10)
    assert wired["B"].status().barred
    assert wired["A"].line("B").state == "sent"


def test_the_link_confirms_the_register_by_itself_when_it_is_back(wired):
    wired.sever()
    wired["A"].restart()
    assert not wired["A"].line("B").is_clear
    wired.mend()
    wired.work()
    assert wired["A"].line("B").is_clear


@pytest.mark.parametrize("confirmed_by", ["link", "telephone"])
def test_two_stations_that_have_pruned_all_their_messages_still_confirm_each_other(wired, confirmed_by):
    wired.work()
    wired.run(2 * 366 * 86_400)
    for post in wired:
        post.stop()
        assert retention.prune(post.folder, DAY, "practice", wired.now_ms).entries
        post.restart()
    wired.run(3)
    wired.sever()
    wired.declare(last="101")
    for post in wired:
        post.restart()
    if confirmed_by == "telephone":
        confirm(wired, "AB")
        confirm(wired, "BA")
    wired.mend()
    wired.work("102")
    assert wired["A"].alarms() == wired["B"].alarms() == {}
    assert wired.audit().clean
