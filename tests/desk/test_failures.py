"""Two desks on a double line, while the link and the daemons fail. Each looks at the Down line."""

import os
import signal

import pytest
from playwright.sync_api import expect

from desk.rig import Desk, two_desks
from rigs.plans import corridor

CODE = "Code read to you"
DECLARED = {"reason": "Instruments dead", "last": "NIL", "clear": True}


@pytest.fixture(scope="module")
def signed_on(tmp_path_factory):
    with two_desks(tmp_path_factory.mktemp("desk"), corridor(double=True), "down") as desks:
        yield [desk.sign_on() for desk in desks]


@pytest.fixture
def desks(signed_on):
    signed_on[0].running.wait_for_links("AB")
    for desk in signed_on:
        desk.act("suspend", **DECLARED)
    for desk in signed_on:
        desk.home()
        desk.shows("Line Closed", "Line Closed")
    return signed_on


@pytest.fixture
def cut(desks):
    """Stops the link, until the test ends."""
    broker = desks[0].running.broker
    yield broker.stop
    broker.stop()
    broker.start()


def call_off_by_telephone(a, b, train):
    cancelled = a.act("cancel", train=train, reason="Test over", ticket_recovered=True, wait_s=0)
    b.act("hear", code=cancelled["spoken"][0]["code"])
    a.act("hear", code=b.act("ack", train=train, wait_s=0)["spoken"][0]["code"])


def test_a_lost_link_rings_stays_in_view_and_makes_the_telephone_the_next_step(desks):
    a, _ = desks
    a.running.broker.stop()
    a.shows("Link lost", "Link lost")
    expect(a.big).to_have_text("Work by telephone")
    expect(a.page.locator("#page")).to_have_attribute("data-bell", "call")
    cause = a.page.get_by_text("The broker at 127.0.0.1")
    expect(cause).to_be_hidden()
    a.page.get_by_text("The link has a fault").click()
    expect(cause).to_be_visible()

    a.running.broker.start()
    a.shows("Line Closed", "Line Closed")
    expect(a.page.locator(".call")).to_contain_text("and is back")
    a.attend()


def test_the_telephone_is_a_script_with_no_stale_line_in_it(desks, cut):
    a, b = desks
    cut()
    for desk in desks:
        typed = {"Reason": "Link dead", "Last train in your register": "NIL", "Clear": True}
        desk.do("Work by telephone", typed, "Line Clear will be by telephone")
        expect(desk.big).to_have_text("Check the code")
    expect(a.latest).to_contain_text("Not received over the link")
    a.tell(b, "Declaration to work by telephone")
    b.tell(a, "Declarations agree")
    a.tell(b, "Declarations agree")
    a.shows("Link lost", "Line Closed")
    b.shows("Link lost", "Line Closed")
    expect(b.card.locator(".say:visible")).to_have_count(0)

    a.do("Ask Line Clear", {"Train number": "201", "goods": True}, "201 Down")
    a.tell(b, "Is Line Clear", {"Train that he names": "201"})
    expect(b.big).to_have_text("Give Line Clear")
    expect(b.card.locator(".say")).to_have_count(0)
    b.do("Give Line Clear", {}, "201 Down")
    code, pn = b.code_shown("Private Number"), b.client.register(train="201")[-1]["pn"]
    a.fill({CODE: code}, a.voice)
    a.submit(a.voice)
    expect(a.voice).to_contain_text("Enter the Private Number with it.")
    a.fill({"Private Number received": "10" if pn != 10 else "11"}, a.voice)
    a.submit(a.voice)
    expect(a.voice).to_contain_text("That code does not check")
    expect(a.voice.get_by_label(CODE)).to_have_value(code)
    b.tell(a, f"Private Number {pn}", {"Private Number received": str(pn)})
    assert a.kinds().count("wrong-code") == 1

    a.act("ticket", train="201", wait_s=0)
    a.begin("Deliver the ticket", {"Name of the Loco Pilot": "Practice Pilot"})
    expect(a.form.locator(".checks .choice:visible")).to_have_text(
        ["Bela Ghat has just told me that Line Clear for 201 still stands."]
    )
    expect(a.form.locator(".say")).to_contain_text("Does Line Clear for 201 still stand?")
    a.press("Back")
    a.act("deliver", train="201", to="Practice Pilot", wait_s=0)
    a.do("Report departure", {}, "201 Down")
    hours_ago = int(a.client.status()["time"][11:13]) - 2
    b.fill({"Time that he gives": f"{hours_ago % 24:02}00", CODE: a.code_shown("Train entering")}, b.voice)
    b.submit(b.voice)
    expect(b.voice).to_contain_text("That is before this train's last step")

    a.running.broker.start()
    a.running.wait_for_links("AB")
    expect(a.latest).to_contain_text("Message received")
    expect(b.card).to_contain_text("Amrai Bagh reports that the train has left.")
    a.tell(b, "Down line. Train entering section", {"Time that he gives": ""})
    b.do("Report arrival", {"tail lamp": True}, "201 Down")
    b.tell(a, "Train out of section")
    expect(a.form.get_by_label("Train number")).to_have_value("")

    cut()
    a.act("ask", train="203", wait_s=0)
    a.tell(b, "Is Line Clear", {"Train that he names": "203"})
    b.act("grant", train="203", wait_s=0)
    b.act("withdraw", train="203", reason="Cattle", wait_s=0)
    a.fill({CODE: b.code_shown("This is for the Down line.")}, a.voice)
    a.send(a.voice)
    expect(a.band.locator(".headline")).to_have_text("Stop the train")
    expect(a.big).to_have_text("Cancel Line Clear")
    b.big.click()
    expect(b.card.locator(".speech").first).to_contain_text("Reason: Cattle")
    expect(b.card.locator(".earlier")).not_to_contain_text("Private Number")
    call_off_by_telephone(a, b, "203")


def test_with_the_link_lost_the_challenge_is_answered_before_the_ticket_is_handed_over(desks, cut):
    a, b = desks
    a.act("ask", train="205")
    b.act("grant", train="205")
    a.act("ticket", train="205")
    a.begin("Deliver the ticket", {"Name of the Loco Pilot": "Practice Pilot"})
    expect(a.form).to_contain_text("Bela Ghat has just confirmed that Line Clear stands.")
    expect(a.form.locator(".checks input")).to_have_count(3)

    cut()
    a.shows("Link lost", "Not confirmed")
    challenge = a.code_shown("still stand?")
    expect(a.form.locator(".checks, .stands")).to_have_count(0)
    a.fill({"Code that is read back": "1234 5678"})
    a.submit()
    expect(a.trouble).to_contain_text("That code does not answer")
    b.card.get_by_role("link", name="Answer a challenge").click()
    b.fill({"Challenge read to you": challenge}, b.voice)
    expect(b.voice).to_contain_text("Line Clear for 205 still stands")
    b.submit(b.voice)
    a.fill({"Code that is read back": b.code_shown("Answer to the challenge")})
    expect(b.card.locator(".say:visible")).to_have_count(1)
    expect(b.card.locator(".to-hear:visible")).to_have_count(1)
    a.submit()
    expect(a.form).to_contain_text("Bela Ghat has just confirmed that Line Clear stands.")
    a.affirm("delivered to Loco Pilot Practice Pilot")
    a.send()
    expect(a.big).to_have_text("Report departure")
    call_off_by_telephone(a, b, "205")
    expect(a.card).to_contain_text("A step came by telephone, so you must both declare again")


def largest_words(desk):
    return desk.page.evaluate("""() => {
      const size = (one) => parseFloat(getComputedStyle(one).fontSize);
      const shown = [...document.querySelectorAll("body *")].filter((one) => one.checkVisibility());
      return shown.sort((one, other) => size(other) - size(one))[0].textContent;
    }""")


def test_a_danger_or_withdrawal_that_is_not_received_says_so_in_the_largest_type(desks, cut):
    a, b = desks
    shout = b.page.locator(".telephone-now")
    a.act("ask", train="207")
    b.act("grant", train="207")
    cut()
    b.do("Withdraw Line Clear", {"Reason": "Cattle"}, "WITHDRAWN")
    expect(shout).to_be_visible()
    assert largest_words(b) == "NOT RECEIVED. TELEPHONE NOW: Amrai Bagh"
    expect(b.urgent).to_contain_text("Line Clear for 207 Down is WITHDRAWN. Stop the train. Reason: Cattle")
    b.tell(a, "This is for the Down line.")
    a.shows("Link lost", "Stop the train")
    b.home()
    expect(shout).to_be_visible()
    call_off_by_telephone(a, b, "207")
    expect(shout).to_have_count(0)

    b.press("Danger: Amrai Bagh")
    b.page.locator("[data-act=danger] .send").click()
    expect(shout).to_be_visible()
    b.tell(a, "This is for the Up line.")  # typed on the card of the Down line
    a.shows("DANGER", "Not open")
    expect(a.card).to_contain_text("Ask whether he has a code for this line too.")
    b.tell(a, "This is for the Down line.")
    a.shows("DANGER", "DANGER")
    expect(b.big).to_have_text("I have told Amrai Bagh by telephone")
    b.big.click()
    expect(shout).to_have_count(0)
    expect(b.card).to_contain_text("The link has still not carried it.")
    b.act("danger", reason="A second tree", wait_s=0)
    expect(shout).to_be_visible()
    b.act("danger-over", wait_s=0)


def test_a_daemon_that_hangs_or_dies_leaves_no_line_on_the_screen(desks):
    a, _ = desks
    running, dead, closed = a.running, a.page.locator("#dead"), a.band.get_by_text("Line Closed")
    a.begin("Ask Line Clear", {"Train number": "203"})
    os.kill(running.daemons["A"].pid, signal.SIGSTOP)
    try:
        expect(dead).to_be_visible()
        expect(closed).to_be_hidden()
        expect(a.card).to_be_hidden()
    finally:
        os.kill(running.daemons["A"].pid, signal.SIGCONT)
    expect(closed).to_be_visible()
    expect(dead).to_be_hidden()
    expect(a.form.get_by_label("Train number")).to_have_value("203")

    a.press("Hand over")
    a.fill({"Passphrase": "practice"})
    running.kill("A")
    expect(dead).to_be_visible()
    expect(closed).to_be_hidden()
    a.submit()
    expect(a.trouble).to_contain_text("The station's computer did not answer")

    running.start("A")
    expect(dead).to_be_hidden()
    a.submit()
    expect(a.trouble).to_contain_text("This browser is not signed on")
    a.press("Back")
    expect(a.page.get_by_text("Day Master must sign on again")).to_be_visible()
    a.sign_on()


def test_a_declaration_is_for_its_own_line_and_is_kept_until_the_other_end_has_made_its_own(desks):
    a, b = desks
    typed = {"Reason": "Testing", "Last train in your register": "52401", "Clear": True}
    a.do("Work by signed message", typed, "Last train: 52401")
    b.shows("Line Closed", "Not open")
    for page in ("Register", "Desk"):
        b.press(page)
        expect(b.page.locator("main")).to_contain_text("It is shown when you have made your own.")
        assert "52401" not in b.page.content()

    b.do("Work by signed message", typed | {"Last train in your register": "52410"}, "52410")
    expect(b.page.locator("#notices")).to_contain_text("52401")
    b.begin("Work by signed message")
    expect(b.message).to_contain_text("Last train: 52410. The line is clear. Reason: Testing")
    expect(b.form.locator(".checks input")).not_to_be_checked()
    b.fill({"Last train in your register": "52401"})
    b.affirm("52401")
    b.send()
    a.shows("Line Closed", "Line Closed")
    lines = a.client.status()["sections"][0]["lines"]
    assert {line["name"]: line["last_trains"][0]["train"] for line in lines} == {"up": "NIL", "down": "52401"}

    a.do("Restore the instruments", {}, "to be restored")
    expect(b.big).to_have_text("Restore the instruments")
    b.do("Restore the instruments", {}, "to be restored")
    for desk in desks:
        desk.shows("Line Closed", "On instruments")


def test_many_windows_never_use_up_the_browsers_connections(desks):
    a, _ = desks
    windows = [Desk(a.page.context, a.running, "A", "B").visit() for _ in range(4)]
    expect(a.page.locator("#displaced")).to_be_visible()
    expect(a.card).to_be_hidden()
    for window in windows:
        window.page.close()
    a.page.reload()
    a.shows("Line Closed", "Line Closed")


def test_a_train_on_paper_is_the_headline_and_no_enquiry_is_urged_under_danger(desks):
    a, b = desks
    a.act("danger", line="down")
    for desk in desks:
        desk.shows("Line Closed", "DANGER")
    expect(a.card.locator(".waiting")).to_have_text("Keep trains off this line")
    expect(a.page.locator(".alarm")).to_have_text("Bela Ghat: Danger raised by Amrai Bagh.")
    expect(a.form).to_have_count(0)
    a.act("danger-over", line="down")
    a.act("paper", train="202", event="given", towards="A")
    a.shows("Train on paper", "Line Closed")
    b.shows("Not open", "Line Closed")
    pn = next(row["pn"] for row in a.client.register(train="202"))
    expect(a.turn_to("B", "up").card).to_contain_text(f"Private Number {pn}, ")
    a.turn_to("B", "down").check_layout_and_access()
    a.act("paper", train="202", event="cancelled", towards="A")
    a.shows("Not open", "Line Closed")
