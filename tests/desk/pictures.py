"""Works the procedures of docs/station-master.md on real daemons, and makes its pictures.

`make pictures` runs every chapter, and `make pictures ARGS=telephone` runs one. Each has a new railway.
"""

import contextlib
import sys

from playwright.sync_api import expect

from desk.camera import SCREEN, corridor_desks, picture
from desk.rig import PHONE, Desk, chromium
from rigs.live import lineclear

GATE = {"Gate 14: the gateman's Private Number": "37"}
PILOT = {"Name of the Loco Pilot": "Practice Pilot"}
LAST, CODE = "Last train in your register", "Code read to you"
DECLARED = {"Reason": "Block instruments failed", LAST: "05102", "Clear": True}
READ_BACK = "Code that is read back"
TICKET = "Make out and print the ticket"


def both_show(a, b, headline):
    for desk in (a, b):
        desk.shows(headline)


def declare(a, b, step="Work by signed message", typed=DECLARED):
    for desk in (a, b):
        desk.do(step, typed, "Last train")


def open_the_line(a, b):
    for desk in (a, b):
        desk.sign_on()
    declare(a, b)
    both_show(a, b, "Line Closed")


def line_clear(a, b, train):
    a.do("Ask Line Clear", {"Train number": train, "passenger": True}, train)
    b.do("Give Line Clear", GATE, train)
    a.shows("Line Clear received")


@contextlib.contextmanager
def printing(a):
    with a.page.expect_popup() as ticket:
        yield
    expect(a.big).to_have_text("Deliver the ticket")
    ticket.value.close()


def make_out(a, train):
    with printing(a):
        a.do(TICKET, {}, train)


def send_off(a, b, train):
    line_clear(a, b, train)
    make_out(a, train)
    a.do("Deliver the ticket", PILOT, "Practice Pilot")
    a.do("Report departure", {}, train)
    both_show(a, b, "Train On Line")


def call_off(a, b, train, typed=None):
    a.do("Cancel Line Clear", {"Reason": "Engine failed"} | (typed or {}), "detained")
    b.do("Acknowledge the cancellation", {}, train)
    both_show(a, b, "Line Closed")


def fill_and_show(name, desk, step, typed, words):
    """The picture is of the card, just before its button is pressed."""
    desk.begin(step, typed)
    desk.affirm(words)
    picture(name, desk, desk.card)
    desk.send()


def beyond(b, act, **fields):
    """An act of PPK, the station on the other side of NDG."""
    b.running.client("PPK").act(act, far="NDG", yes=True, wait_s=30, **fields)


def a_train(a, b):
    for desk in (a, b):
        desk.sign_on().shows("On instruments")
    fill_and_show("declare", a, "Work by signed message", DECLARED, "The line is clear.")
    b.do("Work by signed message", DECLARED | {LAST: "05120"}, "05120")
    expect(b.page.locator("#notices")).to_contain_text("The declarations differ")
    picture("differ", b, b.page.locator("#notices"))
    b.do("Work by signed message", {LAST: "05102"}, "05102")
    both_show(a, b, "Line Closed")
    opened = {"reason": "Block instruments failed", "last": "NIL", "clear": True}
    beyond(b, "suspend", **opened)
    b.act("suspend", far="PPK", **opened)

    fill_and_show("ask", a, "Ask Line Clear", {"Train number": "05101", "passenger": True}, "05101 Down")
    fill_and_show("give", b, "Give Line Clear", GATE, "Gate 14 is closed")
    with printing(a):
        fill_and_show("make-out", a, TICKET, {"Pass Starter S4 at ON": True}, "Pass Starter S4")
    fill_and_show("deliver", a, "Deliver the ticket", PILOT, "Practice Pilot")
    a.do("Report departure", {}, "05101 Down entered the section")
    b.shows("Train On Line")
    b.attend()
    offer = b.turn_to("PPK").form.get_by_role("button", name="Send on 05101, passenger")
    offer.click()
    fill_and_show("send-on", b, "Ask Line Clear", {}, "05101 Down")
    beyond(b, "grant", train="05101")
    expect(b.big).to_have_text(TICKET)
    the_whole_desk(b.turn_to("AMB"))
    fill_and_show("arrival", b, "Report arrival", {"tail lamp": True}, "arrived complete")

    a.do("Restore the instruments", {}, "to be restored")
    b.do("Restore the instruments", {}, "to be restored")
    both_show(a, b, "On instruments")


def the_whole_desk(b):
    b.page.set_viewport_size(SCREEN | {"height": 640})
    picture("desk", b)
    b.page.set_viewport_size(PHONE)
    b.band.click()
    picture("phone", b)
    for switch, then, name in (("Night", "Daylight", "night"), ("हिन्दी", "English", "hindi")):
        b.press(switch)
        expect(b.page.get_by_role("link", name=then)).to_be_visible()
        picture(name, b)
        b.press(then)
        expect(b.page.get_by_role("link", name=switch)).to_be_visible()
    b.page.set_viewport_size(SCREEN)


def bad_days(a, b):
    open_the_line(a, b)
    a.do("Ask Line Clear", {"Train number": "05101 DN", "passenger": True}, "for 05101 Down,")
    b.do("Refuse Line Clear", {"Reason": "Shunting on the main line"}, "refused")
    a.shows("Refused")
    a.big.click()
    a.shows("Line Closed")

    a.do("Ask Line Clear", {"Train number": "05101", "passenger": True}, "05101")
    counter = {"Your more important train": "12002", "mail or express": True}
    b.do("Counter enquiry", counter, "12002 Up")
    a.do("Give Line Clear", GATE, "12002 Up")
    make_out(b, "12002")
    b.do("Deliver the ticket", PILOT, "Practice Pilot")
    recovered = {"Reason": "Engine failed", "I have the ticket back": True}
    b.do("Cancel Line Clear", recovered, "The ticket is recovered.")
    a.do("Acknowledge the cancellation", {}, "12002")

    line_clear(a, b, "05101")
    b.do("Withdraw Line Clear", {"Reason": "Cattle on the line"}, "WITHDRAWN")
    a.shows("Stop the train")
    picture("withdrawn", a, a.page.locator(".top"))
    a.attend()
    call_off(a, b, "05101")

    send_off(a, b, "05103")
    a.do("Report it returned", {"tail lamp": True}, "came back complete")
    b.do("Acknowledge the cancellation", {}, "05103")

    send_off(a, b, "05105")
    b.do("Report it incomplete", {"What is missing": "The last two coaches"}, "two coaches")
    expect(a.page.locator(".alarm")).to_contain_text("INCOMPLETE")
    a.attend()
    b.do("Report arrival", {"tail lamp": True}, "arrived complete")

    send_off(a, b, "05107")
    b.do("Send T/1410 to the Guard", {"Line that it stands on": "2"}, "T/1410")
    expect(b.card.get_by_role("link", name="Print T/1410")).to_be_visible()
    signed = {"Train Intact Arrival Register T/1410": True, "Private Number received": "61"}
    b.do("Report arrival", signed, "T/1410 61")

    line_clear(a, b, "05109")
    occupied = {"Occupied by a train": True, "Train in the section": "05109", "Nadi Ghat": True}
    declare(a, b, typed={"Reason": "Registers compared", LAST: "05107"} | occupied)
    both_show(a, b, "Not reported out")
    call_off(a, b, "05109", {"I have the ticket back": True})


def raise_danger(desk, typed):
    desk.card.locator("h2").click()
    desk.page.keyboard.press("F9")
    desk.page.keyboard.press("Enter")
    expect(desk.big).to_have_text("Send danger now")
    desk.fill(typed)
    desk.affirm(next(iter(typed.values())))


def danger(a, b):
    open_the_line(a, b)
    raise_danger(b, {"Reason, if there is time": "A tree is across the line"})
    picture("danger", b, b.card)
    b.send()
    a.shows("DANGER")
    a.attend()
    b.do("Lift the danger", {}, "Obstruction removed")

    send_off(a, b, "05101")
    raise_danger(a, {"Train in the section": "999"})
    a.send()
    b.attend()
    b.do("Report arrival", {"tail lamp": True}, "arrived complete")
    how = {"Train number": "999", "Where it is, and how you know": "Back here complete"}
    a.do("Account for the train", how, "accounted for")
    a.do("Lift the danger", {}, "Obstruction removed")
    both_show(a, b, "Not open")
    declare(a, b, typed=DECLARED | {LAST: "05101"})
    both_show(a, b, "Line Closed")

    a.attend()
    a.running.broker.stop()
    both_show(a, b, "Link lost")
    picture("link-lost", a, a.page.locator(".top"), a.card)
    a.attend()
    raise_danger(a, {"Reason, if there is time": "A rail is broken"})
    a.send()
    expect(a.big).to_have_text("I have told Nadi Ghat by telephone")
    picture("not-received", a, a.page.locator(".top"), a.urgent)
    a.tell(b, "OBSTRUCTION DANGER")
    b.shows("DANGER")
    a.big.click()
    a.do("Lift the danger", {}, "Obstruction removed")
    a.tell(b, "Obstruction removed")
    a.running.broker.start()
    both_show(a, b, "Line Closed")


def answer_challenge(asker, answerer, words, button="Answer a challenge"):
    challenge = asker.code_shown(words)
    link = answerer.card.get_by_role("link", name=button, include_hidden=True)
    if not link.is_visible():
        answerer.card.locator(".more > summary").click()
    link.click()
    form = answerer.card.locator("[data-act=echo]")
    answerer.fill({"Challenge read to you": challenge}, form)
    expect(form.locator(".message:not(.blank)")).to_be_visible()
    answerer.submit(form)
    return answerer.code_shown("Answer to the challenge")


def long_codes(a, b):
    """The link is lost after Line Clear was given over it."""
    open_the_line(a, b)
    line_clear(a, b, "05101")
    a.running.broker.stop()
    a.shows("Not confirmed")
    b.shows("Train may come")
    a.fill({READ_BACK: answer_challenge(a, b, "still stand?")})
    picture("challenge", a, a.card)
    make_out(a, "05101")
    b.press("Back")
    a.fill(PILOT)
    a.fill({READ_BACK: answer_challenge(a, b, "still stand?")})
    a.submit()
    expect(a.form).to_contain_text("has just confirmed that Line Clear stands")
    a.affirm("Practice Pilot")
    a.send()
    b.press("Back")
    a.do("Report departure", {}, "05101")
    a.tell(b, "Train entering section")
    b.do("Report arrival", {"tail lamp": True}, "arrived complete")
    b.tell(a, "Train out of section")
    both_show(a, b, "Not open")


def telephone(a, b):
    open_the_line(a, b)
    a.running.broker.stop()
    both_show(a, b, "Link lost")
    declare(a, b, "Work by telephone", DECLARED | {"Reason": "Link lost"})
    a.tell(b, "Declaration to work by telephone")
    b.tell(a, "Declarations agree")
    a.tell(b, "Declarations agree")
    both_show(a, b, "Line Closed")

    a.do("Ask Line Clear", {"Train number": "05101", "passenger": True}, "05101")
    heard = {"Train that he names": "05101", CODE: a.code_shown("Is Line Clear")}
    picture("say", a, a.card.locator(".telephone"))
    b.fill(heard | {"Train that he names": "05110"}, b.voice)
    b.submit(b.voice)
    expect(b.voice).to_contain_text("That code does not check")
    picture("wrong-code", b, b.voice)
    a.tell(b, "Is Line Clear", heard)
    b.do("Give Line Clear", GATE, "05101")
    pn = b.client.register(train="05101")[-1]["pn"]
    b.tell(a, "Line Clear. Train", {"Private Number received": str(pn)})
    make_out(a, "05101")
    a.do("Deliver the ticket", PILOT, "Practice Pilot")
    a.do("Report departure", {}, "05101")
    a.tell(b, "Train entering section")
    b.do("Report arrival", {"tail lamp": True}, "arrived complete")
    b.tell(a, "Train out of section")
    both_show(a, b, "Line Closed")

    a.running.kill("AMB")
    expect(a.page.locator("#dead")).to_be_visible()
    a.running.start("AMB")
    a.visit().sign_on()
    a.fill({CODE: answer_challenge(a, b, "Confirm my register", "Confirm his register")}, a.voice)
    a.send(a.voice)
    a.shows("Line Closed")
    b.press("Back")

    a.running.broker.start()
    a.running.wait_for_links(a.running.codes)
    declare(a, b, typed=DECLARED | {"Reason": "Link is back", LAST: "05101"})
    for desk in (a, b):
        expect(desk.card.locator("header")).to_contain_text("By signed message")


def duty_and_books(a, b):
    open_the_line(a, b)
    send_off(a, b, "05101")
    a.press("Hand over")
    a.fill({"Passphrase": "practice", "Why the block section is still occupied": "05101 is running late"})
    a.send()
    with a.page.context.browser.new_context() as context:
        relief = Desk(context, b.running, "NDG", "AMB").visit()
        relief.fill({"Station Master": "Night Master", "Passphrase": "practice"})
        relief.submit()
        relief.press("Take over alone")
        expect(relief.form.locator(".send")).to_have_text("Take over alone")
        relief.fill({"Passphrase": "practice", "Why he cannot hand over": "Taken ill"})
        relief.send()
        relief.do("Report arrival", {"tail lamp": True}, "arrived complete")

    a.press("Register")
    row = a.page.locator("tr", has_text="entered the section").first
    a.press(f"Amend entry {row.locator('td').first.text_content()}")
    detail = "Only a detail is wrong. What the entry reports did happen"
    a.fill({"What it should have said": "Left two minutes earlier", detail: True})
    a.affirm("A detail only")
    a.send()
    expect(row.locator("s").first).to_be_visible()


def paper_and_layout(a, b):
    open_the_line(a, b)
    a.running.kill("NDG")
    a.shows("Link lost")
    train = {"Train number": "05102", "Amrai Bagh": True}
    fill_and_show("paper", a, "Record work on paper", train | {"Line Clear given": True}, "UNVERIFIED")
    a.shows("Train on paper")
    pn = next(row["pn"] for row in a.client.register(train="05102") if row["pn"])
    a.press("Register")
    expect(a.page.locator("table.register")).to_contain_text(f"Private Number {pn}")
    a.visit()
    a.do("Record work on paper", train | {"Train out of section": True}, "UNVERIFIED")
    a.shows("Not open")
    a.running.start("NDG")
    b.visit().sign_on()
    received = {"Line Clear received": True, "Private Number received": str(pn)}
    for event in (received, {"Train entering section": True}, {"Train out of section": True}):
        b.do("Record work on paper", train | event, "UNVERIFIED")
    declare(a, b)
    both_show(a, b, "Line Closed")

    # A daemon that has not heard its neighbour since it started cannot close the line by itself.
    a.running.stop("AMB", "NDG")
    a.running.start("AMB")
    a.visit().sign_on()
    lineclear("inspector", "add-section", a.running.railway.path, "AMB", "NDG", "--double")
    a.do("Close the line for good", {}, "for good")
    expect(a.card).to_have_count(0)


CHAPTERS = a_train, bad_days, danger, long_codes, telephone, duty_and_books, paper_and_layout


def main(names):
    chapters = {chapter.__name__: chapter for chapter in CHAPTERS}
    if not set(names) <= set(chapters):
        sys.exit(f"The chapters are: {', '.join(chapters)}")
    with chromium() as browser:
        for name in names or chapters:
            print(name, flush=True)
            with corridor_desks(browser) as desks:
                chapters[name](*desks)


if __name__ == "__main__":
    main(sys.argv[1:])
