"""Working by spoken codes while the link is dead."""

from dataclasses import replace

import pytest

from lineclear_node.rules.telephone import FREE_TRIES, PAUSE_S, Telephone
from lineclear_protocol.errors import InputError
from lineclear_protocol.line import transitions
from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Match
from rigs.by_voice import challenge_for, open_by_telephone, tell, with_echo
from rigs.ledgers import declare, ends
from rigs.wired import refused


@pytest.fixture
def by_telephone(wired):
    return open_by_telephone(wired)


def granted(wired):
    wired["A"].act("ask", "B", "101")
    tell(wired, "AB", "ask", train="101")
    wired["B"].act("grant", "A", "101")
    return wired["B"].line("A").train.pn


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


def test_wrong_codes_are_counted_until_a_right_one():
    a, _ = ends()
    for kind, count in (
        ("wrong-code", 1),
        ("wrong-code", 2),
        ("echo", 2),
        ("confirmed", 0),
        ("wrong-code", 1),
    ):
        a.act(kind)
        assert a.neighbour.wrong_codes == count
    a.hear_spoken(Danger(1))
    assert a.neighbour.wrong_codes == 0


def test_a_spoken_step_is_entered_with_all_that_gives_it_again_and_counts_once():
    a, b = ends()
    declare(a, b, "telephone")
    ask = a.unsent("ask", train_class="express").body.step()
    with refused("code-not-due"):
        b.hear_spoken(ask, enquiry=2)
    with refused("code-not-due"):
        b.hear_spoken(replace(ask, enquiry=2))
    b.hear_spoken(ask)
    entered = b.draft.made[-1].entry.body
    assert (entered.step, entered.period, entered.direction, entered.enquiry) == ("ask", (2, 2), "down", 1)
    assert (b.line.state, b.line.movement.train_class) == ("called", "express")
    a.hear_spoken(b.unsent("grant").body.step())
    assert (a.line.state, a.line.movement.pn) == ("holding", 25)
    a.hear_spoken(Danger(1))
    with refused("code-not-due"):
        a.hear_spoken(Danger(1))
    assert a.line.means == "telephone"
    a.hear_spoken(Danger(2, without_authority=True))
    assert a.line.means is None


def test_a_step_spoken_in_a_link_period_ends_it_so_that_its_copy_by_link_does_no_harm():
    a, b = ends("departed")
    arrived = b.unsent("arrived")
    a.hear_spoken(arrived.body.step())
    assert (a.line.state, a.line.means, a.receive(arrived)) == ("clear", None, "recorded")


def test_a_spoken_step_is_entered_under_the_name_of_its_act():
    declarations = [Declaration(1, means) for means in ("link", "telephone", "instruments")]
    names = [transitions.name_of(step) for step in (*declarations, Match(1, 1), Danger(1), DangerOver(1))]
    assert names == ["suspend", "telephone", "restore", "matched", "danger", "danger-over"]


@pytest.mark.parametrize("drawn", [0, 6, 8998, 8999])
def test_a_challenge_has_four_figures_and_is_never_the_same_as_the_last(drawn):
    telephone, line = Telephone(lambda size: drawn.to_bytes(size), 0), ends()[0].line
    numbers = [telephone.ticket_challenge("main", line, 1000 * turn) for turn in range(9000)]
    assert sorted(numbers) == list(range(1000, 10_000))


@pytest.mark.parametrize("until", ["grant", "deliver"])
def test_a_withdrawal_that_came_out_of_its_turn_stays_in_the_line_s_words(wired, until):
    wired.work(until=until)
    wired.cut = {("B", "A")}
    wired["B"].act("remark", "A", text="Lost on the way")
    wired.cut.clear()
    wired["B"].act("withdraw", "A", "101", reason="Cattle")
    line = wired["A"].line("B")
    assert line.state != "stopped" and "Stop the train" in line.words
