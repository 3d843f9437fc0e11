"""What one train costs at both desks: clicks, changes of page, and digits spoken.

The pages count every press of the mouse and of Enter. Text is typed at the keyboard, into whatever has the
focus, so a box that needed a click would be counted too.
"""

import re

import pytest
from playwright.sync_api import expect

from desk.rig import two_desks
from rigs.plans import corridor

COUNTERS = """() => {
  window.counted = { clicks: 0, pages: 0 };
  addEventListener("pointerdown", () => counted.clicks++, true);
  addEventListener("keydown", ({ key }) => (counted.clicks += key === "Enter"), true);
  new MutationObserver(() => counted.pages++).observe(document.body, { childList: true });
}"""
DECLARED = {"Reason": "Instruments dead", "Last train in your register": "NIL", "Clear": True}


@pytest.fixture(scope="module")
def desks(tmp_path_factory):
    with two_desks(tmp_path_factory.mktemp("desk"), corridor()) as desks:
        for desk in desks:
            desk.sign_on().do("Work by signed message", DECLARED, "The line is clear.")
        yield desks


def start_counting(desks):
    for desk in desks:
        desk.home()
        desk.shows("Line Closed")
        desk.page.evaluate(COUNTERS)


def counted(desks, what):
    """A page that was loaded afresh has lost its counters, and this fails."""
    return sum(desk.page.evaluate(f"counted.{what}") for desk in desks)


def type_into(desk, form, typed):
    """The first box must have the focus by itself. Tab leads to the others."""
    for place, (label, value) in enumerate(typed.items()):
        if place:
            desk.page.keyboard.press("Tab")
        expect(form.get_by_label(label, exact=True)).to_be_focused()
        desk.page.keyboard.type(value)


def press_big_button(desk, step, words):
    expect(desk.big).to_have_text(step)
    desk.affirm(words)
    desk.send()


def work_a_train(a, b, train, tell):
    """`tell` carries a step from one desk to the other, if the link does not."""
    a.form.get_by_label("mail or express").click()
    type_into(a, a.form, {"Train number": train})
    press_big_button(a, "Ask Line Clear", f"is line clear for {train} Down, mail or express?")
    tell(a, b, "Is Line Clear")
    press_big_button(b, "Give Line Clear", f"line is clear for {train} Down")
    tell(b, a, "Line Clear. Train")
    with a.page.context.expect_event("response", lambda answer: "/papers/ticket" in answer.url) as printed:
        press_big_button(a, "Make out and print the ticket", f"is made out for {train} Down")
    assert printed.value.headers["lineclear-printing"] == "original"
    expect(a.big).to_have_text("Deliver the ticket")
    a.papers.pop().close()
    type_into(a, a.form, {"Name of the Loco Pilot": "Practice Pilot"})
    press_big_button(a, "Deliver the ticket", "Loco Pilot Practice Pilot")
    press_big_button(a, "Report departure", f"{train} Down entered the section")
    tell(a, b, "Train entering section")
    b.form.get_by_label("tail lamp").click()
    press_big_button(b, "Report arrival", f"{train} Down arrived complete")
    tell(b, a, "Train out of section")
    for desk in (a, b):
        desk.shows("Line Closed")
        expect(desk.panel.locator(".last tbody tr").first).to_contain_text(f"{train} Down")


def test_a_train_by_link_takes_14_clicks_and_no_change_of_page(desks):
    start_counting(desks)
    work_a_train(*desks, "52451", lambda *_: None)
    assert (counted(desks, "clicks"), counted(desks, "pages")) == (14, 0)


class Telephone:
    """The hearer types only what the speaker's card says. The digits of codes and of the PN are counted."""

    def __init__(self):
        self.digits = ""

    def __call__(self, speaker, hearer, step):
        code = speaker.code_shown(step)
        speech = speaker.card.locator(".speech").text_content()
        typed = {}
        if step == "Is Line Clear":
            typed["Train that he names"] = re.search(r"Train: (\d+)", speech)[1]
        elif step.startswith("Line Clear"):
            typed["Private Number received"] = re.search(r"Private Number (\d+)", speech)[1]
            self.digits += typed["Private Number received"]
        elif step.startswith("Train"):
            typed["Time that he gives"] = re.search(r"Time: (\d{4})", speech)[1]
        self.digits += code.replace(" ", "")
        type_into(hearer, hearer.voice, typed | {"Code read to you": code})
        hearer.send(hearer.voice)


def test_by_telephone_the_line_opens_with_16_digits_and_a_train_takes_22_clicks_and_24(desks):
    a, b = desks
    last = a.client.status()["sections"][0]["lines"][0]["last_trains"][0]["train"]
    a.running.broker.stop()
    for desk in desks:
        expect(desk.big).to_have_text("Work by telephone")
        desk.do("Work by telephone", DECLARED | {"Last train in your register": last}, "by telephone")
    tell = Telephone()
    tell(a, b, "Declaration to work by telephone")
    tell(b, a, "Declarations agree")
    tell(a, b, "Declarations agree")
    assert len(tell.digits) == 16

    start_counting(desks)
    tell = Telephone()
    work_a_train(a, b, "52453", tell)
    assert (counted(desks, "clicks"), counted(desks, "pages"), len(tell.digits)) == (22, 0, 24)
    a.running.broker.start()
