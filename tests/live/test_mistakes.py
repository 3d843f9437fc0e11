"""Honest mistakes and paper working, on real daemons. Each test finds the line clear, and leaves it so."""

import pytest

from rigs.by_command import opened_railway
from rigs.live import lineclear
from rigs.plans import corridor


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with opened_railway(tmp_path_factory.mktemp("railway"), corridor()) as railway:
        yield railway


@pytest.fixture
def railway(shared):
    assert shared.line("A", "B")["is_clear"]
    assert shared.line("B", "A")["is_clear"]
    return shared


def call_off(railway, train):
    railway.act("A", "cancel", far="B", train=train, reason="Not running", ticket_recovered=True, wait_s=60)
    railway.act("B", "ack", far="A", train=train, wait_s=60)


def test_a_declaration_is_no_out_report(railway):
    railway.work("101", until="deliver")
    railway.do("""
        A suspend B --reason Restarted --last NIL --occupied 101 --towards B
        B suspend A --reason Restarted --last NIL --occupied 101 --towards B
    """)
    assert (railway.line("A", "B")["state"], railway.line("B", "A")["state"]) == ("held-over", "awaiting")
    railway.refuses("B arrived A 101 --proof tail-lamp", "must first report its departure, or cancel it")
    railway.refuses("B ask A 202", "101 has had Line Clear")
    railway.refuses("A cancel B 101 --reason Detained", "Take it back")
    railway.do("""
        A departed B 101
        B arrived A 101 --proof tail-lamp
    """)


def test_an_arrival_is_not_struck_through_until_the_line_is_held_at_both_ends(railway):
    railway.work("103")
    correction = f"B correct {railway.latest('B', 'arrived')['n']} --text '103 has NOT arrived'"
    railway.refuses(correction, "raise danger to Amrai Bagh and name the train")
    railway.do(f"""
        B danger A --train 103 --reason 'Reported arrived by mistake'
        {correction}
    """)
    assert "Train: 103" in railway.do("A status")
    assert "grant" not in railway.offered("B", "A")
    assert not railway.line("A", "B")["is_clear"]
    railway.do("""
        B account A 103 --how 'Arrived complete here'
        B danger-over A
    """)
    railway.declare(last="103")


def test_a_detail_of_an_arrival_is_corrected_with_the_line_left_clear(railway):
    railway.work("105")
    n = railway.latest("B", "arrived")["n"]
    assert "A detail only" in railway.do(f"B correct {n} --text 'It arrived at 0841' --detail-only")
    assert railway.latest("B", "arrived")["struck_by"]


def test_a_ticket_that_is_struck_through_is_not_delivered(railway):
    railway.work("107", until="ticket")
    railway.do(f"A correct {railway.latest('A', 'ticket')['n']} --text 'Wrong signal'")
    railway.refuses("A deliver B 107 --to Pilot", "a ticket may bear no alteration")
    assert "Next: cancel" in railway.do("A status")
    call_off(railway, "107")


def test_a_ticket_whose_granter_is_revoked_is_not_delivered(railway):
    railway.do("B hand-over 'Night Master'")
    railway.work("109", until="ticket")
    railway.do("inspector revoke B --master 'Night Master' --reason 'Key stolen'")
    railway.until(lambda: "deliver" not in railway.offered("A", "B"), "the revocation")
    railway.refuses("A deliver B 109 --to Pilot", "revoked a key that signed this Line Clear")
    railway.do("B take-over 'Day Master' --reason Revoked")
    call_off(railway, "109")


def test_a_train_without_authority_is_accounted_for_apart_from_the_lawful_one(railway):
    railway.work("111", until="departed")
    railway.do("""
        A danger B --train 999 --reason 'Passed the starter at ON'
        B arrived A 111 --proof tail-lamp
    """)
    railway.refuses("A danger-over B", "999 was reported in the section without authority")
    assert "Next: account" in railway.do("A status")
    railway.do("""
        A account B 999 --how 'Bela Ghat reports it arrived complete'
        A danger-over B
    """)
    railway.declare(last="111")


def test_a_hand_over_says_truly_whether_the_train_is_on_line(railway):
    railway.do("A ask B 113 --class goods --description 'Coal empties'")
    railway.work("113", after="ask", until="grant")
    railway.refuses("A hand-over 'Night Master' --still-occupied 'going home'", "113 is not working on line")
    words = railway.do("A hand-over 'Night Master' --delayed 'Its engine has failed'")
    assert all(part in words for part in ("113 Down", "goods", "Coal empties", "Its engine has failed"))
    assert "working on line" not in words.replace("not working on line", "")
    railway.work("113", after="grant", until="departed")
    assert "working on line" in railway.do("A hand-over 'Day Master' --still-occupied 'End of duty'")
    railway.work("113", after="departed")


def test_a_counter_enquiry_against_the_order_of_precedence_is_queried(railway):
    railway.do("A ask B 115 --class goods")
    counter = ("counter", "A", "115", "--for", "M1", "--class", "material", "--station", railway.folder("B"))
    asked = lineclear(*counter, stdin="y\nn\n", status=1).stderr
    assert "In the order of precedence, goods comes before material" in asked
    assert railway.line("B", "A")["state"] == "called"
    call_off(railway, "115")


def test_what_the_status_offers_can_be_done_when_the_far_end_has_gone_to_paper(railway):
    railway.work("117", until="grant")
    railway.do("B paper A 117 --event given --towards B")
    assert "Next: cancel" in railway.do("A status")
    assert "ticket" not in railway.offered("A", "B")
    assert "restore" not in railway.offered("B", "A")
    railway.refuses("B restore A", "117")
    railway.do("""
        A cancel B 117 --reason 'Not running'
        B ack A 117
    """)
    assert "restore" not in railway.offered("B", "A")
    railway.refuses("B restore A", "117 was dealt with on paper and is still outstanding")
    railway.do("B paper A 117 --event cancelled --towards B")
    assert "restore" in railway.offered("B", "A")
    railway.declare(last="113")


def test_paper_gives_no_private_number_into_an_occupied_line_or_under_danger(railway):
    railway.act("A", "attend")
    railway.work("119", until="departed")
    railway.running.kill("B")
    given = "A paper B 202 --event given --towards A"
    left = railway.status("A")["sheets"][0]["left"]
    railway.refuses(given, "still engaged for 119")
    railway.do("""
        A paper B 119 --event arrived --towards B
        A danger B --reason 'Tree on the line'
    """)
    railway.refuses(given, "You have raised danger on this line")
    assert railway.status("A")["sheets"][0]["left"] == left
    railway.do("A danger-over B")
    assert "Private Number" in railway.do(given)
    assert railway.alarms("A").keys() <= {"silent", "not-received"}
    railway.do("A paper B 202 --event arrived --towards A")
    assert "occupied" not in railway.do("A hand-over 'Night Master'")

    # The far daemon comes back, and its Station Master records what he did meanwhile.
    railway.start("B")
    railway.refuses("B suspend A --reason Failed --last 202 --clear", "119 from Amrai Bagh is still in")
    railway.do("""
        B paper A 119 --event arrived --towards B
        B paper A 202 --event received --towards A --pn 25
        B paper A 202 --event departed --towards A
        B paper A 202 --event arrived --towards A
    """)
    railway.declare(last="202")
    railway.work("121")
