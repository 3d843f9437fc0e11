"""Every state of a line, at a junction with two double lines and a single one, on real daemons."""

from typing import get_args

import pytest
from playwright.sync_api import expect

from desk.rig import chromium
from desk.screens import Screens
from lineclear_protocol.line.table import State
from rigs.live import live_railway
from rigs.plans import corridor

DECLARED = {"reason": "Instruments dead", "last": "NIL"}
TICKET = "Make out and print the ticket"


class Walk:
    """B is the junction. Its screens show its single line to D."""

    def __init__(self, browser, running):
        self.running, self.seen = running, set()
        for code in "ACD":
            running.client(code).act("sign-on", name="Day Master", passphrase="practice")
        self.screens = Screens(browser, running, "B", "D")
        for far in "AC":
            for ends in ((far, "B"), ("B", far)):
                running.client(ends[0]).act("suspend", far=ends[1], yes=True, clear=True, **DECLARED)

    def b(self, act, train=None, **fields):
        return self._act("B", "D", act, train, fields)

    def d(self, act, train=None, **fields):
        return self._act("D", "B", act, train, fields)

    def _act(self, here, far, act, train, fields):
        named = {"train": train} if train else {}
        return self.running.client(here).act(act, **{"far": far, "yes": True, "wait_s": 30} | named | fields)

    def attend(self):
        self.running.client("B").act("attend")

    def shows(self, name, headline, step, **options):
        self.screens.check(name, headline, step, far="Deo Giri", **options)
        sections = self.running.client("B").status()["sections"]
        self.seen |= {line["state"] for one in sections if one["far"] == "D" for line in one["lines"]}


def opening(w):
    w.shows("instruments", "On instruments", "Work by signed message")
    w.b("suspend", clear=True, **DECLARED)
    w.shows("declared", "Not open", None)
    w.d("suspend", clear=True, **DECLARED | {"last": "52401"})
    w.shows("disagree", "Not open", "Work by signed message")
    w.d("suspend", clear=True, **DECLARED)
    w.shows("clear", "Line Closed", "Ask Line Clear")


def sending(w):
    w.b("ask", "52451")
    w.shows("asked", "Line Clear asked", None)
    w.d("refuse", "52451", reason="Shunting in the yard")
    w.shows("refused", "Refused", "Attend")
    w.b("ask", "52451")
    w.d("grant", "52451")
    w.shows("holding", "Line Clear received", TICKET, green=True)
    w.b("ticket", "52451")
    w.shows("ticketed", "Ticket made out", "Print the ticket", green=True)
    w.screens.desks["en"].big.click()
    expect(w.screens.desks["en"].big).to_have_text("Deliver the ticket")
    for desk in w.screens.desks.values():
        desk.form.locator("[name=to]").fill("Practice Pilot")
        expect(desk.message).to_be_visible()
    w.shows("printed", "Ticket made out", "Deliver the ticket", green=True)
    w.b("deliver", "52451", to="Practice Pilot")
    w.shows("delivered", "Ticket delivered", "Report departure", green=True)
    for end in (w.b, w.d):
        end("suspend", occupied="52451", towards="D", **DECLARED)
    w.shows("held-over", "Not reported out", "Report departure")
    w.b("departed", "52451")
    w.shows("sent", "Train On Line", None)
    w.d("arrived", "52451", proof="tail-lamp")
    w.b("ask", "52453")
    w.d("grant", "52453")
    w.d("withdraw", "52453", reason="Cattle on the line")
    w.shows("stopped", "Stop the train", "Cancel Line Clear")
    w.attend()
    w.b("cancel", "52453", reason="Withdrawn")
    w.shows("cancelling", "Being cancelled", None)
    w.d("ack", "52453")


def receiving(w):
    w.d("ask", "52452")
    w.shows("called", "Is line clear?", "Give Line Clear")
    w.b("grant", "52452")
    w.shows("given", "Line Clear given", None, green=True)
    w.d("danger", reason="A tree is across the line", position="km 14/2")
    w.shows("danger", "DANGER", "Attend")
    w.d("danger-over")
    w.b("withdraw", "52452", reason="Points have failed")
    w.shows("withdrawing", "Line Clear withdrawn", None)
    w.d("cancel", "52452", reason="Withdrawn")
    w.shows("cancelled", "Being cancelled", "Acknowledge the cancellation")
    w.b("ack", "52452")
    w.d("ask", "52454")
    w.b("grant", "52454")
    w.d("ticket", "52454")
    w.d("deliver", "52454", to="Practice Pilot")
    for end in (w.b, w.d):
        end("suspend", occupied="52454", towards="B", **DECLARED | {"last": "52451"})
    w.shows("awaiting", "Not reported out", None)
    w.d("departed", "52454")
    w.shows("coming", "Train On Line", "Report arrival")
    w.b("arrived", "52454", proof="tail-lamp")


def without_the_link(w):
    w.running.broker.stop()
    w.shows("link-lost", "Link lost", "Work by telephone")
    w.running.broker.start()
    w.running.wait_for_links("ABCD")
    w.b("ask", "52455")
    w.d("grant", "52455")
    w.running.broker.stop()
    w.shows("cut-off", "Not confirmed", TICKET)
    w.d("hear", code=w.b("cancel", "52455", reason="Link lost", wait_s=0)["spoken"][0]["code"])
    w.b("hear", code=w.d("ack", "52455", wait_s=0)["spoken"][0]["code"])
    w.attend()
    w.b("danger", reason="A rail is broken", wait_s=0)
    w.shows("not-received", "DANGER", "I have told {far} by telephone")
    w.b("danger-over", wait_s=0)
    declared = {"clear": True, "short": True, "wait_s": 0} | DECLARED | {"last": "52454"}
    w.d("telephone", **declared)
    code = w.b("telephone", **declared)["spoken"][0]["code"]
    w.shows("declared-by-telephone", "Not open", "Check the code")
    w.d("hear", code=w.b("hear", code=w.d("hear", code=code)["spoken"][0]["code"])["spoken"][0]["code"])
    w.shows("clear-by-telephone", "Line Closed", "Ask Line Clear")
    w.d("hear", code=w.b("ask", "52457")["spoken"][0]["code"], train="52457")
    w.shows("asked-by-telephone", "Line Clear asked", "Check the code")
    w.d("hear", code=w.b("cancel", "52457", reason="Engine failed")["spoken"][0]["code"])
    w.b("hear", code=w.d("ack", "52457")["spoken"][0]["code"])
    w.b("paper", "52456", event="given", towards="B", wait_s=0)
    w.shows("on-paper", "Train on paper", "Record work on paper")
    w.b("paper", "52456", event="cancelled", towards="B", wait_s=0)
    w.running.kill("B")
    w.running.start("B")
    w.screens.sign_on()
    w.shows("unconfirmed", "Not open", "Check the code")


@pytest.mark.timeout(900)
def test_each_state_shows_its_headline_and_next_step_and_only_line_clear_is_green(tmp_path):
    plan = corridor("ABC", double=True, more_sections=["BD"])
    with chromium() as browser, live_railway(tmp_path, plan) as running:
        walk = Walk(browser, running)
        for part in (opening, sending, receiving, without_the_link):
            part(walk)
        assert not walk.screens.faults, "\n".join(walk.screens.faults)
        assert walk.seen == set(get_args(State))
