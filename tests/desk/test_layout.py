"""A desk that stays open while the Inspector changes the layout."""

from playwright.sync_api import expect

from desk.rig import DESKTOP, Desk, chromium
from rigs.by_command import opened_railway
from rigs.plans import corridor


def test_a_closed_section_leaves_the_open_desk_and_a_new_one_comes_onto_it(tmp_path):
    with chromium() as browser, opened_railway(tmp_path, corridor()) as railway:
        desk = Desk(browser.new_context(viewport=DESKTOP), railway.running, "A", "B").visit().sign_on()
        none = desk.page.get_by_text("This station has no section in use.")
        desk.shows("Line Closed")
        expect(none).to_be_hidden()

        railway.do("inspector close-section A B")
        expect(desk.panel).to_have_count(0)
        expect(none).to_be_visible()

        railway.do("inspector add-section A B")
        desk.shows("On instruments")
        expect(none).to_be_hidden()
        assert desk.faults == []
