"""A telephone period with short codes.

A wrong code checks now and then. Where a test needs one that does not, `wrong` finds one; where it needs one
that does, `forged` makes it.
"""

from dataclasses import replace

import pytest

from lineclear_keys import sealing
from lineclear_node.rules import hearing
from lineclear_node.rules.telephone import FREE_TRIES
from lineclear_node.station import channel
from lineclear_protocol.errors import InputError
from lineclear_protocol.line import short_codes
from lineclear_protocol.line.steps import Move
from rigs.by_voice import confirm, open_by_telephone, read_declarations, tell, with_echo
from rigs.wired import refused

DECLARED = {"reason": "Failed", "last": "100", "clear": True}


@pytest.fixture(autouse=True)
def fixed_telephone_key():
    """With a random key, one enquiry's code in some thousands would fit two classes of train."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sealing, "telephone_key", lambda *_: bytes(32))
        yield


@pytest.fixture
def short(wired):
    return open_by_telephone(wired, short=True)


def figures(*said):
    return sum(character.isdigit() for character in "".join(map(str, said)))


def line_of(post):
    return post.station.ledger.line("B" if post.code == "A" else "A", "single").line


def far_voice(post):
    return post.executor.session.voices(post.station.ledger.directory, "B" if post.code == "A" else "A")[1]


def forged(post, step):
    return str(short_codes.short_code(far_voice(post), "single", step))


def wrong(post, length, train=None, pn=None):
    codes = (short_codes.ShortCode(str(10 ** (length - 1) + n)) for n in range(99))
    return next(
        code.figures
        for code in codes
        if all(
            forged(post, step) != str(code)
            for number in ([pn] if pn else range(10, 100))
            for step in hearing.candidates(code, line_of(post), train, number)
        )
    )


def granted(wired, train="101"):
    wired["A"].act("ask", "B", train)
    code = tell(wired, "AB", "ask", train=train)
    wired["B"].act("grant", "A", train)
    return code, wired["B"].line("A").train.pn


def work(wired, train="101"):
    """Gives all that was spoken in figures, but for the train's number."""
    enquiry, pn = granted(wired, train)
    said = [enquiry, pn, tell(wired, "BA", "grant", pn=pn)]
    for act, fields in (("ticket", {}), ("deliver", {"to": "Pilot"}), ("departed", {})):
        wired["A"].act(act, "B", train, **fields)
    said.append(tell(wired, "AB", "departed"))
    wired["B"].act("arrived", "A", train, proof="tail-lamp")
    return [*said, tell(wired, "BA", "arrived")]


def test_the_line_opens_in_16_figures_and_each_of_twelve_trains_takes_24(wired):
    wired.sever()
    wired.declare("telephone", short=True)
    assert figures(*read_declarations(wired)) == 16
    assert line_of(wired["A"]).short_codes and line_of(wired["B"]).short_codes
    assert {figures(*work(wired, str(train))) for train in range(101, 113)} == {24}
    heard = [entry.body for entry in wired["B"].pages.entries() if entry.body.kind == "hear"]
    assert [body.digits for body in heard[:4]] == [3, 5, 5, 3]
    wired.mend()
    wired.works_on()
    assert not line_of(wired["A"]).short_codes and wired.audit().clean


def test_the_twentieth_declaration_is_as_short_as_the_first(wired):
    wired.sever()
    for _ in range(20):
        wired.declare("telephone", short=True)
        assert figures(*read_declarations(wired, "BA")) == 16


def test_after_ten_declarations_that_were_never_read_out_the_next_has_a_long_code(wired):
    wired.sever()
    for _ in range(10):
        wired.declare("telephone", short=True)
    assert figures(read_declarations(wired)[0]) == 10
    assert figures(*work(wired)) == 24


def test_the_ticket_and_its_delivery_each_need_the_affirmation_and_no_code(short):
    tell(short, "BA", "grant", pn=granted(short)[1])
    for act, fields, count in (("ticket", {}, 1), ("deliver", {"to": "Pilot"}, 4)):
        with refused("not-affirmed") as caught:
            short["A"].act(act, "B", "101", yes=False, **fields)
        asked = [one.id for one in caught.value.withheld]
        assert (asked[0], len(asked)) == ("stands", count)
        plan = short["A"].act(act, "B", "101", yes=False, affirm=asked, **fields)
        assert plan.made[-1].entry.envelope.affirmed == tuple(asked)


@pytest.mark.parametrize("reader", ["AB", "BA"])
@pytest.mark.parametrize("asker", ["A", "B"])
def test_if_only_one_end_asks_for_short_codes_the_line_opens_with_long_ones(wired, asker, reader):
    wired.sever()
    for here, far in ("AB", "BA"):
        wired[here].act("telephone", far, short=here == asker, **DECLARED)
    read_declarations(wired, reader)
    assert [(line_of(post).means, line_of(post).short_codes) for post in wired] == [("telephone", False)] * 2
    tell(wired, "BA", "grant", pn=granted(wired)[1])
    with_echo(wired, "ticket")
    wired.mend()
    assert wired.audit().clean


def test_short_codes_are_refused_until_the_neighbour_is_upgraded_and_that_outlasts_a_restart(wire):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(channel, "NEWEST", 1)
        wired = wire().open()
        wired.run(5)
        with refused("needs-upgrade") as caught:
            wired["A"].act("telephone", "B", short=True, **DECLARED)
        assert f"Upgrade {wired['B'].status().name}" in str(caught.value)
        assert not wired["A"].executor.may_use_short_codes("B")
    entries = wired["B"].state.n
    wired.run(5)
    assert wired["B"].state.n == entries
    wired.sever()
    for here, far in ("AB", "BA"):
        wired[here].restart()
        confirm(wired, here + far)
        assert wired[here].executor.may_use_short_codes(far)
    assert figures(*work(open_by_telephone(wired, short=True))) == 24


def test_an_end_that_does_not_know_of_the_upgrade_is_told_to_read_its_own_code(wired):
    wired.sever()
    wired["B"].station.channels["A"].speaks = 1
    wired["A"].act("telephone", "B", short=True, **DECLARED)
    wired["B"].act("telephone", "A", **DECLARED)
    with pytest.raises(InputError, match="Read out the code of your own declaration"):
        tell(wired, "AB", "telephone")
    read_declarations(wired, "BA")
    assert [line_of(post).means for post in wired] == ["telephone"] * 2


def test_only_the_telephone_has_short_codes(wired):
    with pytest.raises(InputError, match="only for working by telephone"):
        wired["A"].act("suspend", "B", short=True, **DECLARED)


def test_a_short_declaration_that_is_entered_too_soon_says_what_to_do(wired):
    wired.sever()
    wired["A"].act("telephone", "B", short=True, **DECLARED)
    with pytest.raises(InputError, match="declare the line yourself first"):
        tell(wired, "AB", "telephone")


@pytest.mark.parametrize("is_short", [True, False])
def test_a_code_without_its_train_or_private_number_asks_for_it_and_costs_no_try(wired, is_short):
    open_by_telephone(wired, short=is_short)["A"].act("ask", "B", "101")
    with pytest.raises(InputError, match="Enter the train"):
        tell(wired, "AB", "ask")
    tell(wired, "AB", "ask", train="101")
    for act in ("grant", "replace-pn"):
        wired["B"].act(act, "A", "101")
        with pytest.raises(InputError, match="Enter the Private Number"):
            tell(wired, "BA", act)
        tell(wired, "BA", act, pn=wired["B"].line("A").train.pn)
    assert wired["A"].rows("wrong-code") == wired["B"].rows("wrong-code") == []


def test_the_advice_after_a_wrong_code_fits_the_line(wired):
    def advice(post, code, **said):
        with refused("wrong-code") as caught:
            post.act("hear", "B" if post.code == "A" else "A", code=code, **said)
        assert len(str(caught.value.phrase).split()) <= 20
        return str(caught.value)

    wired.sever()
    wired["A"].act("telephone", "B", short=True, **DECLARED)
    assert "declare again" in advice(wired["A"], wrong(wired["A"], 4))
    open_by_telephone(wired, short=True)
    assert "train number" in advice(wired["B"], wrong(wired["B"], 7, "101"), train="101")
    granted(wired)
    assert "Private Number" in advice(wired["A"], wrong(wired["A"], 6))
    assert "earlier code" in advice(wired["B"], wrong(wired["B"], 3))
    with pytest.raises(InputError, match="not a whole code"):
        wired["A"].act("hear", "B", code="12345")


@pytest.mark.parametrize("hindrance", ["too-many-codes", "not-confirmed"])
def test_a_withdrawal_and_a_danger_are_entered_while_no_other_code_is(short, hindrance):
    post = short["A"]
    tell(short, "BA", "grant", pn=granted(short)[1])
    short["B"].act("replace-pn", "A", "101")
    pn = short["B"].line("A").train.pn
    if hindrance == "not-confirmed":
        post.restart()
    for _ in range(FREE_TRIES if hindrance == "too-many-codes" else 0):
        with refused("wrong-code"):
            post.act("hear", "B", code=wrong(post, 6))
    with refused(hindrance):
        tell(short, "BA", "replace-pn", pn=pn)
    short["B"].act("withdraw", "A", "101", reason="Cattle")
    tell(short, "BA", "withdraw")
    short["B"].act("danger", "A")
    tell(short, "BA", "danger")
    assert (post.line("B").state, post.line("B").far_danger) == ("stopped", True)


def test_a_train_is_settled_whichever_end_has_ended_the_period(short):
    tell(short, "BA", "grant", pn=granted(short)[1])
    short["A"].act("telephone", "B", reason="Again", last="100", occupied="101", towards="B")
    short["B"].act("withdraw", "A", "101", reason="Cattle")
    with refused("wrong-code"):
        tell(short, "BA", "withdraw", train="107")
    tell(short, "BA", "withdraw")
    short["A"].act("cancel", "B", "101", reason="Withdrawn")
    tell(short, "AB", "cancel")
    short["B"].act("ack", "A", "101")
    tell(short, "BA", "ack")
    assert [post.line(far).state for post, far in zip(short, "BA", strict=True)] == ["clear"] * 2


def test_a_link_that_returns_leaves_the_period_short_and_brings_a_withdrawal(short):
    work(short)
    tell(short, "BA", "grant", pn=granted(short, "103")[1])
    short.mend()
    short["A"].act("ticket", "B", "103")
    short["B"].act("withdraw", "A", "103", reason="Cattle")
    with refused("withdrawn"):
        short["A"].act("deliver", "B", "103", to="Pilot")
    assert figures(tell(short, "BA", "withdraw")) == 6
    short.run(5)
    assert short.audit().clean and not short["A"].state.neighbours["B"].unproved_steps


def test_declarations_that_go_by_link_open_a_short_period(wired):
    wired.declare("telephone", short=True)
    assert figures(*work(wired)) == 24


@pytest.mark.parametrize("misheard", [{}, {"number": 9}])
@pytest.mark.parametrize("link_returns", [False, True])
def test_a_declaration_that_passes_by_chance_opens_nothing_and_accuses_nobody(wired, misheard, link_returns):
    a, b = wired
    wired.sever()
    a.act("telephone", "B", short=True, **DECLARED | {"last": "99"})
    b.act("telephone", "A", short=True, **DECLARED)
    b.act("hear", "A", code=forged(b, replace(line_of(b).declared, **misheard)))
    with refused("wrong-code"):
        tell(wired, "BA", "matched")
    if link_returns:
        wired.mend()
    assert [line_of(post).means for post in wired] == [None, None]
    work(open_by_telephone(wired, short=True))
    wired.mend()
    wired.works_on()
    assert a.rows("rejection") == []


def test_an_enquiry_that_passes_for_the_wrong_train_gives_no_line_clear_and_accuses_nobody(short):
    a, b = short
    a.act("ask", "B", "101")
    misheard = Move("ask", line_of(a).period, "down", 1, "107", "passenger", 1)
    b.act("hear", "A", "107", code=forged(b, misheard))
    b.act("grant", "A", "107")
    with refused("wrong-code"):
        tell(short, "BA", "grant", pn=b.line("A").train.pn)
    short.mend()
    assert all("unsigned-step" in post.alarms() and not post.state.barred for post in short)
    verdict = short.audit()
    assert verdict.faults == [] and "uncorroborated" in [notice.code for notice in verdict.notices]
    a.act("cancel", "B", "101", reason="Misheard")
    short.declare(occupied="107", towards="B")
    a.act("cancel", "B", "107", reason="It was never offered")
    b.act("ack", "A", "107")
    short.works_on()


def test_an_out_report_that_passes_by_chance_does_not_free_the_sending_end(short):
    a, b = short
    tell(short, "BA", "grant", pn=granted(short)[1])
    b.act("hear", "A", code=forged(b, line_of(b).movement.move("departed")))
    b.act("arrived", "A", "101", proof="tail-lamp")
    with refused("wrong-code"):
        tell(short, "BA", "arrived")
    assert a.line("B").state == "holding"


def test_a_code_that_fits_two_steps_is_not_entered(short, monkeypatch):
    short["A"].act("ask", "B", "101")
    monkeypatch.setattr(short_codes, "short_code", lambda *_: short_codes.ShortCode("0112345"))
    with refused("code-unclear"):
        tell(short, "AB", "ask", train="101")


def test_a_backup_that_has_forgotten_a_train_is_found_out_when_the_link_returns(short, tmp_path):
    short["A"].register.copy_to(tmp_path / "backup")
    work(short)
    short["A"].put_back(tmp_path / "backup")
    short.mend()
    assert short["A"].state.barred


def test_a_backup_that_has_forgotten_a_ticket_and_one_weak_step_stops_showing_the_line_clear(short, tmp_path):
    a, b = short
    a.register.copy_to(tmp_path / "backup")
    tell(short, "BA", "grant", pn=granted(short)[1])
    a.act("ticket", "B", "101")
    a.put_back(tmp_path / "backup")
    short.mend()
    assert (a.line("B").means, b.line("A").means, b.line("A").state) == (None, None, "given")
    assert "unsigned-step" in a.alarms() and len(b.rows("rejection")) == 1
    assert not a.state.barred and b.state.neighbours["A"].unproved_steps == ()


def test_two_weak_steps_that_never_come_signed_show_an_old_copy(short, tmp_path):
    a = short["A"]
    a.register.copy_to(tmp_path / "backup")
    for train in ("101", "103"):
        a.act("ask", "B", train)
        tell(short, "AB", "ask", train=train)
        short["B"].act("refuse", "A", train, reason="Shunting")
        tell(short, "BA", "refuse")
    a.put_back(tmp_path / "backup")
    short.mend()
    assert a.state.barred
    assert [fault.code for fault in short.audit().faults].count("uncorroborated") == 2


def test_a_readmitted_end_learns_the_whole_number_of_a_declaration(wire):
    wired = wire().open()
    for _ in range(11):
        wired.declare()
    wired["B"].readmit(register_is_lost=True)
    wired["B"].recover()
    wired.run(5)
    assert figures(*work(open_by_telephone(wired, short=True))) == 24
    wired["B"].restart()
    wired.mend()
    wired.works_on()
