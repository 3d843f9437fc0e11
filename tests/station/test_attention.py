"""What calls the Station Master, what quiets the call, and acts made on a screen that is out of date."""

from rigs.ledgers import ends
from rigs.wired import refused
from spec.railway import ISSUED


def test_a_message_calls_until_it_is_attended_to(wired):
    wired["A"].act("remark", "B", text="Are you there?")
    assert wired["B"].section("A").calling == wired["B"].state.n
    wired["B"].act("attend")
    assert wired["B"].section("A").calling is None


def test_an_act_from_an_out_of_date_screen_is_refused(wired):
    wired.work(until="ask")
    stamp = wired["B"].section("A").stamp
    wired["A"].act("cancel", "B", "101", reason="Put back")
    wired["B"].act("ack", "A", "101")
    wired.work(until="ask")
    with refused("out-of-date"):
        wired["B"].act("grant", "A", "101", expect=stamp)
    wired["B"].act("danger", "A", expect=stamp)


def test_attending_quiets_only_what_he_has_seen():
    a, b = ends("grant")
    b.act("withdraw")
    n = a.state.n
    a.act("attend", up_to=n - 1)
    assert (a.alarms, a.neighbour.calling_n) == (["withdrawn"], n)
    a.act("attend", up_to=n)
    assert (a.alarms, a.neighbour.calling_n, a.line.state) == ([], None, "stopped")


def test_an_act_answers_the_call_and_marks_its_section_and_the_daemon_s_words_do_not():
    a, b = ends("ask")
    called = (b.state.n, b.neighbour.acted_n)
    b.unsent("danger", "station")
    b.act("wrong-code")
    assert (b.neighbour.calling_n, b.neighbour.acted_n) == called
    b.act("echo")
    assert b.neighbour.acted_n == b.state.n > b.state.acted_n
    b.unsent("danger")
    assert (b.neighbour.calling_n, b.neighbour.acted_n) == (None, b.state.n)
    a.act("attend", up_to=0)
    assert a.state.acted_n == a.state.n > a.neighbour.acted_n


def test_a_repeat_changes_nothing_and_the_daemon_s_words_ring_no_bell():
    a, b = ends("grant")
    assert (b.act("danger"), a.receive(b.forge("danger", number=1))) == ("acted", "recorded")
    a, b = ends("grant")
    for kind, more in (("ticket", {}), ("deliver", {}), ("credential", {"wire": ISSUED["A sheet"]})):
        assert (a.act(kind, **more), b.neighbour.calling_n) == ("acted", None)
    assert (b.receive(a.forge("matched")), b.neighbour.calling_n) == ("acted", None)
