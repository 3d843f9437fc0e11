"""Freshness, and working by spoken codes while the link is dead."""

from dataclasses import replace

import pytest

from lineclear_node.rules.telephone import FREE_TRIES, PAUSE_S
from lineclear_protocol.errors import InputError
from rigs.wired import refused


def tell(wired, ends, step, **said):
    here, far = ends
    wired[far].act("hear", here, code=wired[here].spoken(far, step), **said)


def challenge_for(wired, act, **fields):
    with refused("needs-code") as caught:
        wired["A"].act(act, "B", "101", **fields)
    return caught.value.challenge


def with_echo(wired, act, **fields):
    answer = wired["B"].act("echo", "A", "101", challenge=challenge_for(wired, act, **fields)).echo
    wired["A"].act(act, "B", "101", code=str(answer), **fields)


@pytest.fixture
def by_telephone(wired):
    wired.sever()
    wired.declare("telephone")
    tell(wired, "AB", "telephone")
    tell(wired, "BA", "matched")
    tell(wired, "AB", "matched")
    assert wired["A"].line("B").means == wired["B"].line("A").means == "telephone"
    return wired


def granted(wired):
    wired["A"].act("ask", "B", "101")
    tell(wired, "AB", "ask", train="101")
    wired["B"].act("grant", "A", "101")
    return wired["B"].line("A").train.pn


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


def test_a_train_goes_by_telephone_and_the_link_reopens_afterwards(by_telephone):
    wired = by_telephone
    tell(wired, "BA", "grant", pn=granted(wired))
    with_echo(wired, "ticket")
    with_echo(wired, "deliver", to="Pilot")
    wired["A"].act("departed", "B", "101")
    tell(wired, "AB", "departed")
    wired["B"].act("arrived", "A", "101", proof="tail-lamp")
    tell(wired, "BA", "arrived")
    wired.mend()
    assert {row.outcome for row in wired["A"].rows("grant")} == {None, "recorded"}
    wired.declare(last="101")
    wired.work("102")
    assert [row.serial for row in wired["A"].rows("ticket")] == ["A-DOWN-1-00001", "A-DOWN-1-00002"]
    assert wired.audit().clean


def test_a_private_number_alone_or_the_wrong_one_gives_no_line_clear(by_telephone):
    wired = by_telephone
    pn = granted(wired)
    with refused("wrong-code"):
        wired["A"].act("hear", "B", code="1234-5678", pn=pn)
    with refused("wrong-code"):
        tell(wired, "BA", "grant", pn=pn % 90 + 10)
    assert wired["A"].line("B").state == "asked"


def test_a_desk_does_not_take_its_own_code_for_the_far_ends(by_telephone):
    post = by_telephone["A"]
    post.act("ask", "B", "101")
    with refused("wrong-code"):
        post.act("hear", "B", "101", code=post.spoken("B", "ask"))


def test_the_code_that_made_the_ticket_does_not_deliver_it(by_telephone):
    wired = by_telephone
    tell(wired, "BA", "grant", pn=granted(wired))
    first = challenge_for(wired, "ticket")
    answer = str(wired["B"].act("echo", "A", "101", challenge=first).echo)
    wired["A"].act("ticket", "B", "101", code=answer)
    assert challenge_for(wired, "deliver", to="Pilot") != first
    with refused("wrong-code"):
        wired["A"].act("deliver", "B", "101", to="Pilot", code=answer)


def test_wrong_tries_are_limited_even_across_a_restart(by_telephone):
    wired = by_telephone
    pn = granted(wired)
    for _ in range(FREE_TRIES):
        with refused("wrong-code"):
            wired["A"].act("hear", "B", code="1234-5678", pn=pn)
    with refused("too-many-codes"):
        tell(wired, "BA", "grant", pn=pn)
    wired["A"].restart()
    with refused("too-many-codes"):
        tell(wired, "BA", "grant", pn=pn)
    wired.run(PAUSE_S + 1)
    answer = wired["B"].act("echo", "A", challenge=wired["A"].section("B").challenge).echo
    wired["A"].act("hear", "B", code=str(answer))
    tell(wired, "BA", "grant", pn=pn)
    assert wired["A"].line("B").state == "holding"


def test_the_audit_finds_a_grant_that_the_hearer_made_up_for_himself(by_telephone):
    wired, post = by_telephone, by_telephone["A"]
    post.act("ask", "B", "101")
    movement = post.state.neighbours["B"].lines["single"].line.movement
    _, far_voice = post.executor.session.voices(post.station.ledger.directory, "B")
    post.act(
        "hear", "B", pn=42, code=str(far_voice.step_code("single", replace(movement.move("grant"), pn=42)))
    )
    found = ("A", post.state.n, "uncorroborated")
    assert found in [(notice.station, notice.entry, notice.code) for notice in wired.audit().notices]
    wired.mend()
    assert [(fault.station, fault.entry, fault.code) for fault in wired.audit().faults] == [found]


def test_no_code_is_offered_that_the_far_end_could_never_take(wired):
    wired.work("1")
    wired.declare(last="1")
    wired.sever()
    assert wired["A"].line("B").spoken == []


def test_an_enquirys_code_without_its_train_is_not_counted_as_a_wrong_one(by_telephone):
    by_telephone["A"].act("ask", "B", "101")
    with pytest.raises(InputError, match="Enter the train"):
        tell(by_telephone, "AB", "ask")
    assert by_telephone["B"].rows("wrong-code") == []


def test_a_code_is_marked_once_the_far_end_has_answered_it(by_telephone):
    pn = granted(by_telephone)
    assert not by_telephone["A"].line("B").spoken[-1].answered
    tell(by_telephone, "BA", "grant", pn=pn)
    assert by_telephone["A"].line("B").spoken[-1].answered
