"""Two desks on a double line, while the link and the daemons fail."""

import os
import signal

import pytest
from playwright.sync_api import expect

from desk.rig import Desk, two_desks
from rigs.plans import corridor

CODE = "Code read to you"


@pytest.fixture(scope="module")
def signed_on(tmp_path_factory):
    with two_desks(tmp_path_factory.mktemp("desk"), corridor(double=True)) as desks:
        yield [desk.sign_on() for desk in desks]


@pytest.fixture
def desks(signed_on):
    signed_on[0].running.wait_for_links("AB")
    for desk in signed_on:
        desk.act("suspend", reason="Instruments dead", last="NIL", clear=True)
    for desk in signed_on:
        desk.home()
        desk.shows("Section clear", "Section clear")
    return signed_on


def tell(speaker, hearer, step, typed=None):
    """Read the latest code for the Down line over the telephone."""
    latest = f"[id='{speaker.far}.down.codes'] .latest"
    expect(speaker.page.locator(latest)).to_contain_text(step)
    hearer.begin("Enter a spoken code", {CODE: speaker.code_shown(latest)} | (typed or {}))
    hearer.send()


def test_a_lost_link_is_plain_and_a_ticket_is_got_by_telephone(desks):
    a, b = desks
    a.running.broker.stop()
    for desk in desks:
        expect(desk.panel).to_contain_text("LINK LOST")
        desk.shows("Not known", "Not known")
        expect(desk.panel.locator(".state").first).not_to_contain_text("clear")
    for desk in desks:
        typed = {
            "Down line": True,
            "Reason": "Link dead",
            "Last train in your register": "NIL",
            "Clear": True,
        }
        desk.do("Work by telephone", typed, "Line Clear will be by telephone")
    expect(a.latest).to_contain_text("Sent, not yet received")
    a.check_layout_and_access()
    tell(a, b, "Declaration to work by telephone")
    tell(b, a, "Declarations agree")
    tell(a, b, "Declarations agree")

    a.do("Ask Line Clear", {"Train number": "201"}, "201 Down")
    tell(a, b, "Is Line Clear", {"Train number": "201"})
    b.do("Give Line Clear", {}, "201 Down")
    a.begin("Enter a spoken code", {CODE: "1234 5678", "Private Number received": "25"})
    a.page.locator("#send").click()
    expect(a.trouble).to_contain_text("That code does not check")
    expect(a.form.get_by_label(CODE)).to_have_value("1234 5678")
    a.press("Back")
    pn = b.client.register(train="201")[-1]["pn"]
    tell(b, a, f"Private Number {pn}", {"Private Number received": str(pn)})

    a.begin("Make out the ticket")
    a.affirm("201 Down")
    b.begin("Answer a challenge", {"Challenge read to you": a.code_shown("#challenge")})
    b.affirm("Line Clear for 201 still stands")
    b.page.locator("#send").click()
    a.form.get_by_label("Code that is read back").press_sequentially(b.code_shown("#form"))
    a.send()
    a.shows("Not known", "Ticket made out")

    b.act("hear", code=a.act("cancel", train="201", reason="Test over")["spoken"][0]["code"])
    a.act("hear", code=b.act("ack", train="201")["spoken"][0]["code"])
    a.shows("Not known", "Section clear")
    assert a.kinds().count("wrong-code") == 1

    a.running.broker.start()
    expect(a.panel).to_contain_text("Link working")


def test_a_daemon_that_hangs_or_dies_leaves_no_clear_on_the_screen(desks):
    a, _ = desks
    running, dead, clear = a.running, a.page.locator("#dead"), a.page.get_by_text("Section clear").first
    a.begin("Ask Line Clear", {"Train number": "203"})
    a.affirm("203 Down")
    os.kill(running.daemons["A"].pid, signal.SIGSTOP)
    try:
        expect(dead).to_be_visible()
        expect(clear).to_be_hidden()
    finally:
        os.kill(running.daemons["A"].pid, signal.SIGCONT)
    expect(clear).to_be_visible()
    expect(dead).to_be_hidden()

    running.kill("A")
    expect(dead).to_be_visible()
    expect(clear).to_be_hidden()
    a.page.locator("#send").click()
    expect(a.trouble).to_contain_text("The daemon did not answer")

    running.start("A")
    expect(dead).to_be_hidden()
    expect(a.trouble).to_contain_text("did not answer")
    a.page.locator("#send").click()
    expect(a.trouble).to_contain_text("This browser is not signed on")
    expect(a.form.get_by_label("Train number")).to_have_value("203")
    a.press("Back")
    expect(a.page.get_by_text("Day Master must sign on again")).to_be_visible()
    a.sign_on()


def test_one_line_is_restored_and_the_other_stays(desks):
    a, b = desks
    a.unfold()
    a.begin("Restore the instruments")
    a.revise({"Up line": True})
    a.affirm("to be restored")
    a.send()
    expect(b.panel.locator(".line").first.locator(".next")).to_have_text("Restore the instruments")
    b.do("Restore the instruments", {}, "to be restored")
    for desk in desks:
        desk.shows("On instruments", "Section clear")


def test_many_windows_never_use_up_the_browsers_connections(desks):
    a, _ = desks
    windows = []
    for _ in range(4):
        windows.append(Desk(a.page.context, a.running, "A", "B").visit())
    expect(a.page.locator("#displaced")).to_be_visible()
    expect(a.panel).to_be_hidden()
    for window in windows:
        window.page.close()
    a.page.reload()
    a.shows("Section clear", "Section clear")


def test_a_train_on_paper_is_the_headline_and_no_enquiry_is_urged_under_danger(desks):
    a, b = desks
    a.act("danger", line="down")
    for desk in desks:
        desk.shows("Section clear", "Danger")
        expect(desk.panel.locator(".line").last.locator(".next")).to_have_count(0)
    a.act("danger-over", line="down")
    a.act("paper", train="202", event="given", towards="A")
    a.shows("Train on paper", "Section clear")
    b.shows("Line closed", "Section clear")
    a.check_layout_and_access()
    a.act("paper", train="202", event="cancelled", towards="A")
    a.shows("Line closed", "Section clear")
