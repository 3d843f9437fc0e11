"""The desk of B, between A and C: one strip as the track lies, and what he need not type."""

import pytest
from playwright.sync_api import expect

from desk.rig import DESKTOP, PHONE, Desk, chromium
from desk.screens import IN_VIEW, green_box
from rigs.live import ForkedRailway, live_railway
from rigs.plans import corridor

SIGNALS = """
[[signals]]
towards = "C"
type = "starter"
number = "S4"
points = "12"

[[signals]]
towards = "A"
type = "starter"
number = "S9"
"""


class Signalled(ForkedRailway):
    def launch(self, code):
        if code == "B":
            with (self.railway.station(code).path / "station.toml").open("a") as settings:
                settings.write(SIGNALS)
        super().launch(code)


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("desk")
    with chromium() as browser, live_railway(path, corridor("ABC"), runner=Signalled) as running:
        desk = Desk(browser.new_context(viewport=DESKTOP), running, "B", "A").visit().sign_on()
        for code in "AC":
            running.client(code).act("sign-on", name="Day Master", passphrase="practice")
        for here, far in ("AB", "BA", "BC", "CB"):
            running.client(here).act("suspend", far=far, reason="Dead", last="NIL", clear=True, yes=True)
        yield desk
        assert desk.faults == []


@pytest.fixture
def desk(opened):
    opened.page.set_viewport_size(DESKTOP)
    opened.turn_to("A").home()
    return opened


def at(desk, code, act, train=None, **fields):
    """The neighbour's act."""
    named = {"train": train} if train else {}
    desk.running.client(code).act(act, far="B", yes=True, wait_s=30, **named, **fields)


def test_a_refusal_is_the_headline_until_it_is_attended_to_and_is_never_green(desk):
    desk.act("ask", train="52452")
    at(desk, "A", "refuse", "52452", reason="Shunting")
    at(desk, "A", "remark", text="Ten minutes")
    desk.act("remark", text="Understood")
    desk.page.reload()
    desk.shows("Refused")
    expect(desk.band).to_contain_text("52452 Up")
    expect(desk.card.locator(".words")).to_contain_text("is refused. Reason: Shunting")
    assert green_box(desk.page.screenshot()) is None
    desk.big.click()
    desk.shows("Line Closed")
    expect(desk.big).to_have_text("Ask Line Clear")


def test_a_through_train_points_one_way_and_is_offered_with_its_class_and_the_stations_signal(desk):
    at(desk, "A", "ask", "12951", train_class="express", description="Rajdhani")
    desk.act("grant", train="12951")
    for act, fields in (("ticket", {}), ("deliver", {"to": "Practice Pilot"}), ("departed", {})):
        at(desk, "A", act, "12951", **fields)
    desk.act("arrived", train="12951", proof="tail-lamp")
    desk.shows("Line Closed")
    expect(desk.big).to_have_text("Ask Line Clear")
    expect(desk.card.locator(".offer")).to_have_count(0)
    at(desk, "A", "ask", "12953")

    behind = desk.band
    desk.turn_to("C").form.get_by_role("button", name="Send on 12951, mail or express").click()
    desk.affirm("is line clear for 12951 Down, Rajdhani, mail or express?")
    desk.send()
    places = [band.bounding_box()["x"] for band in (behind, desk.page.locator(".here"), desk.band)]
    assert places == sorted(places)
    for band in (behind, desk.band):
        expect(band.locator(".engine")).to_be_visible()
        assert band.locator(".arrow").bounding_box()["x"] > band.locator(".engine").bounding_box()["x"]

    at(desk, "C", "grant", "12951")
    expect(desk.big).to_have_text("Make out and print the ticket")
    expect(desk.message).to_contain_text("Not sent yet Paper Line Clear Ticket")
    expect(desk.page.locator(".call")).to_contain_text("Private Number")
    with desk.page.context.browser.new_context() as context:
        guest = Desk(context, desk.running, "B", "C").visit()
        expect(guest.page.locator(".call")).to_contain_text("Chandan Tal: A message")
        assert "Private Number" not in guest.page.content()
    expect(desk.form.locator(".field.tick")).to_have_text(["Pass Starter S4 at ON"])
    expect(desk.message).not_to_contain_text("S4")
    desk.fill({"Pass Starter S4 at ON": True})
    expect(desk.message).to_contain_text("Pass Starter S4 at ON, at no more than 15 km/h")
    desk.act("ticket", train="12951")
    desk.act("deliver", train="12951", to="Practice Pilot")
    desk.act("departed", train="12951")
    at(desk, "C", "arrived", "12951", proof="tail-lamp")
    expect(desk.big).to_have_text("Ask Line Clear")
    expect(desk.card.locator(".offer")).to_have_count(0)
    desk.turn_to("A").act("refuse", train="12953", reason="Test over")


def test_f9_is_for_the_section_in_hand_and_its_form_hides_no_other(desk):
    for far, name in (("C", "Chandan Tal"), ("A", "Amrai Bagh"), ("C", "Chandan Tal")):
        desk.turn_to(far).form.get_by_label("Train number").click()
        desk.page.keyboard.press("F9")
        expect(desk.page.get_by_role("link", name=f"Danger: {name}")).to_be_focused()
    desk.page.keyboard.press("Enter")
    expect(desk.big).to_have_text("Send danger now")
    assert desk.turn_to("A").big.evaluate(IN_VIEW)
    desk.visit("/acts/remark?far=C").page.keyboard.press("F9")
    expect(desk.page.get_by_role("link", name="Danger: Chandan Tal")).to_be_focused()


def test_an_enquiry_takes_the_place_of_his_half_typed_one_and_gives_it_back(desk):
    desk.fill({"Train number": "524", "goods": True})
    at(desk, "A", "ask", "52455")
    expect(desk.big).to_have_text("Give Line Clear")
    desk.act("refuse", train="52455", reason="Test over")
    expect(desk.message).to_contain_text("524 Up, goods")


def test_on_a_phone_the_line_that_calls_comes_on_top_and_a_danger_does_not_scroll_away(desk):
    desk.page.set_viewport_size(PHONE)
    at(desk, "C", "ask", "52456")
    expect(desk.turn_to("C").big).to_have_text("Give Line Clear")
    assert desk.big.evaluate(IN_VIEW)
    at(desk, "A", "danger", reason="A rail is broken")
    alarm = desk.page.locator(".alarm", has_text="A rail is broken")
    expect(alarm).to_be_visible()
    desk.page.evaluate("scrollTo(0, 5000)")
    assert desk.page.evaluate("scrollY") > 100
    assert alarm.evaluate(IN_VIEW)
    at(desk, "A", "danger-over")
    desk.act("refuse", train="52456", reason="Test over")


def test_the_night_theme_is_kept_and_can_be_read(desk):
    desk.act("ask", train="52458")
    at(desk, "A", "grant", "52458")
    at(desk, "C", "danger")
    desk.press("Night")
    for page in ("Register", "PN sheet", "Hand over", "Desk"):
        desk.press(page)
        expect(desk.page.locator("[aria-current]")).to_have_text(page)
        expect(desk.page.locator("html")).to_have_attribute("data-theme", "night")
        desk.check_layout_and_access()
    desk.press("Daylight")
    at(desk, "C", "danger-over")
    desk.act("cancel", train="52458", reason="Test over")
    at(desk, "A", "ack", "52458")
