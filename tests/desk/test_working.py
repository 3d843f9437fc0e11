"""Two desks in Chromium on two real daemons, on a single line with a level crossing."""

import re

import pytest
from playwright.sync_api import expect

from desk.rig import DESKTOP, TABLET, Desk, two_desks
from rigs.plans import corridor

GATE = "Gate 14: the gateman's Private Number"
GATES = [{"gate": "14", "pn": 37}]
AWKWARD = """<b>"O'Neil"</b> &amp; <img src=x> {far} %s शिमला एक्सप्रेस """.ljust(64, "W")

# Notes each tone that is started, and each interval. One of 20 seconds passes quickly.
EARS = """
window.tones = [];
window.intervals = [];
const start = OscillatorNode.prototype.start, every = setInterval;
OscillatorNode.prototype.start = function (at) { tones.push(this.type); start.call(this, at); };
window.setInterval = (run, ms) => intervals.push(ms) && every(run, ms === 20000 ? 400 : ms);
"""


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    with two_desks(tmp_path_factory.mktemp("desk"), corridor(gates=("14",))) as desks:
        for desk in desks:
            desk.sign_on().shows("On instruments")
        for desk in desks:
            typed = {"Reason": "Instruments dead", "Last train in your register": "NIL", "Clear": True}
            desk.do("Work by signed message", typed, "Last train: NIL. The line is clear.")
            desks[1].shows("Not open" if desk is desks[0] else "Line Closed")
        yield desks


@pytest.fixture
def desks(opened):
    """Each test finds the line clear, and leaves it so."""
    for desk in opened:
        desk.home()
        desk.shows("Line Closed")
    return opened


def call_off(a, b, train):
    a.act("cancel", train=train, reason="Test over", ticket_recovered=True)
    b.act("ack", train=train)


def numbers_used(desk):
    return desk.kinds().count("grant")


def test_a_refusal_by_keyboard_alone(desks):
    a, b = desks
    a.act("ask", train="101")
    b.shows("Is line clear?")
    keys, refuse = b.page.keyboard, b.page.get_by_role("link", name="Refuse Line Clear")
    b.page.reload()
    expect(b.form).to_be_visible()
    for _ in range(30):
        keys.press("Tab")
        if refuse.evaluate("link => link === document.activeElement"):
            break
    keys.press("Enter")
    expect(b.form.get_by_label("Reason")).to_be_focused()
    keys.type("Shunting")
    expect(b.message).to_contain_text("Line Clear for 101 Down is refused. Reason: Shunting")
    keys.press("Enter")
    expect(a.latest).to_contain_text("is refused. Reason: Shunting")
    b.shows("Line Closed")
    keys.press("F9")
    expect(b.page.get_by_role("link", name="Danger: Amrai Bagh")).to_be_focused()


def test_a_counter_enquiry_and_a_cancellation(desks):
    a, b = desks
    a.act("ask", train="103", train_class="goods")
    typed = {"Your more important train": "12002", "mail or express": True}
    b.do("Counter enquiry", typed, "is line clear for 12002 Up, mail or express?")
    a.do("Give Line Clear", {GATE: "४२"}, "Gate 14 is closed, Private Number 42")
    b.act("ticket", train="12002")
    b.act("deliver", train="12002", to="Practice Pilot")
    b.shows("Ticket delivered")
    b.begin("Cancel Line Clear", {"Reason": "Engine failed"})
    expect(b.trouble).to_contain_text("Take it back from him first")
    b.fill({"I have the ticket back": True})
    b.affirm("The ticket is recovered. The train is and shall be detained.")
    b.send()
    a.shows("Being cancelled")
    expect(a.big).to_have_text("Acknowledge the cancellation")
    a.do("Acknowledge the cancellation", {}, "Cancellation for 12002 Up is acknowledged")


def test_the_end_whose_crossed_enquiry_has_lapsed_is_told(desks):
    a, b = desks
    a.running.broker.stop()
    a.act("ask", train="119", train_class="goods", wait_s=0)
    b.act("ask", train="120", train_class="express", wait_s=0)
    a.running.broker.start()
    expect(a.card).to_contain_text("Your enquiry for 119 has lapsed.")
    expect(b.card).not_to_contain_text("lapsed")
    call_off(b, a, "120")


def test_nothing_is_sent_unread_mistyped_or_unaffirmed(desks):
    a, b = desks
    before = a.kinds()
    a.begin("Ask Line Clear")
    a.submit()
    expect(a.form.get_by_label("Train number")).to_have_accessible_description("Fill this in.")
    expect(a.form.get_by_role("radiogroup")).to_have_accessible_description("Fill this in.")
    a.fill({"Train number": "9" * 65, "goods": True})
    expect(a.form).to_contain_text("Too long: use at most 64 characters.")
    expect(a.form.get_by_label("Train number")).to_have_value("9" * 65)
    a.fill({"Train number": "105"})
    a.affirm("105 Down, goods")
    a.form.evaluate("form => { form.train.value = '107'; form.requestSubmit(); }")  # quicker than the message
    expect(a.trouble).to_contain_text("Not sent yet")
    assert a.kinds() == before
    a.affirm("107 Down, goods")
    a.send()

    b.begin("Give Line Clear", {GATE: "three"})
    expect(b.form.get_by_label(GATE)).to_have_accessible_description("Write this in figures only.")
    b.fill({GATE: "37"})
    expect(b.message).to_be_visible()
    b.submit()
    expect(b.trouble).to_contain_text("You must first affirm")
    assert b.kinds()[-1] == "ask"
    call_off(a, b, "107")


def test_a_double_click_or_an_old_screen_spends_no_second_number(desks):
    a, b = desks
    a.act("ask", train="109")
    used = numbers_used(b)
    b.begin("Give Line Clear", {GATE: "37"})
    b.affirm("109 Down")
    address = b.form.evaluate("form => form.action")
    filled = b.form.evaluate("form => Object.fromEntries(new FormData(form))")
    b.form.locator(".send").dblclick()
    b.shows("Line Clear given")
    assert "has been given" in b.page.request.post(address, form=filled).text()
    call_off(a, b, "109")
    a.act("ask", train="111")
    assert "asking Line Clear for 111" in b.page.request.post(address, form=filled).text()
    call_off(a, b, "111")
    a.act("ask", train="109")
    assert "Things have changed" in b.page.request.post(address, form=filled).text()
    assert numbers_used(b) == used + 1
    call_off(a, b, "109")


def test_a_live_update_keeps_what_is_typed_and_takes_back_the_ticks(desks):
    a, b = desks
    a.act("ask", train="113")
    b.begin("Give Line Clear", {GATE: "37"})
    b.affirm("113 Down")
    b.form.get_by_label(GATE).focus()
    b.act("remark", text="One moment")
    expect(b.trouble).to_contain_text("Things have changed")
    expect(b.form.get_by_label(GATE)).to_be_focused()
    expect(b.big).to_have_text("Look again")
    b.big.click()
    expect(b.form.locator(".checks input")).not_to_be_checked()
    b.affirm("113 Down")
    a.act("danger")
    b.shows("DANGER")
    expect(b.form).to_have_count(0)
    a.act("danger-over")
    expect(b.form.get_by_label(GATE)).to_have_value("37")
    expect(b.form.locator(".checks input")).not_to_be_checked()
    b.affirm("113 Down")
    b.send()
    b.do("Withdraw Line Clear", {"Reason": "Cattle"}, "WITHDRAWN")
    a.shows("Stop the train")
    a.attend()
    expect(a.page.locator(".alarm")).to_have_count(0)
    call_off(a, b, "113")


def test_danger_needs_no_passphrase_and_rings_its_own_bell_until_attended(desks):
    a, b = desks
    b.client.act("attend")
    b.page.add_init_script(EARS)
    b.page.reload()
    b.panel.get_by_role("heading").first.click()
    expect(b.page.locator("#muted")).to_be_hidden()
    a.act("remark", text="Testing the bell")
    b.page.wait_for_function("() => tones.length >= 12")  # three rings
    assert set(b.page.evaluate("tones")) - {"triangle"} == {"sine"}

    with a.page.context.browser.new_context() as context:
        guest = Desk(context, a.running, "A", "B").visit()
        expect(guest.page.locator("#muted")).to_be_visible()
        guest.check_layout_and_access()
        guest.press("Danger: Bela Ghat")
        expect(guest.message).to_contain_text("OBSTRUCTION DANGER.")
        guest.page.keyboard.press("Enter")
        guest.shows("DANGER")
        expect(guest.page.locator("#muted")).to_be_hidden()
    b.shows("DANGER")
    b.page.wait_for_function("() => tones.includes('sawtooth')")
    assert b.page.evaluate("intervals.at(-1)") <= 2000  # the alarm lasts 2.2 s, so it never falls silent
    b.check_layout_and_access()
    b.attend()
    b.page.evaluate("tones.length = 0")
    for _ in range(2):  # beats of the clock, which span several rings
        expect(b.page.locator("#clock")).not_to_have_text(b.page.locator("#clock").text_content())
    assert "sawtooth" not in b.page.evaluate("tones")
    a.do("Lift the danger", {}, "Obstruction removed")


def test_a_hand_over_with_a_train_outstanding(desks):
    a, b = desks
    a.act("ask", train="115")
    b.act("grant", train="115", gates=GATES)
    a.shows("Line Clear received")
    a.press("Hand over")
    a.fill({"Passphrase": "wrong guess"})
    expect(a.form).to_contain_text("Bela Ghat has given Line Clear for 115 Down")
    a.submit()
    expect(a.trouble).to_contain_text("That is not the passphrase of Night Master")
    a.fill({"Passphrase": "practice"})
    a.submit()
    expect(a.trouble).to_contain_text("You stay on duty until the entries for 115 are complete")
    a.fill({"Why the block section is still occupied": "Going home"})
    a.submit()
    expect(a.trouble).to_contain_text("115 is not working on line")
    a.fill({"Accident or failure that will delay a train abnormally": "Engine failed"})
    a.send()
    expect(a.page.get_by_role("banner")).to_contain_text("Night Master")
    assert a.kinds()[-4:] == ["still-occupied", "still-occupied", "hand-over", "sign-on"]
    call_off(a, b, "115")
    a.shows("Line Closed")
    a.press("Register")
    expect(a.page.locator("tr.duty").first).to_contain_text("On duty, relieving Day Master")

    a.client.act("sign-off")
    expect(a.page.get_by_text("Nobody is on duty.")).to_be_visible()
    a.sign_on()


def test_what_is_typed_comes_out_as_typed_in_both_languages(desks):
    a, b = desks
    a.do("Ask Line Clear", {"Train number": AWKWARD, "goods": True}, f"is line clear for {AWKWARD} Down")
    b.page.set_viewport_size(TABLET)
    b.press("हिन्दी")
    b.shows("क्या लाइन क्लियर है?")
    expect(b.band.locator(".train")).to_have_text(f"{AWKWARD} डाउन")
    b.check_layout_and_access()
    b.do("लाइन क्लियर मना करें", {"कारण": AWKWARD}, f"मना किया जाता है। कारण: {AWKWARD}")
    expect(a.latest).to_contain_text(f"Line Clear for {AWKWARD} Down is refused. Reason: {AWKWARD}")
    b.press("रजिस्टर")
    b.page.get_by_label("गाड़ी, नाम या शब्द").fill(AWKWARD)
    b.page.keyboard.press("Enter")
    expect(b.page.locator("tbody tr")).to_have_count(2)
    expect(b.page.locator("tbody tr.red").first).to_contain_text(f"कारण: {AWKWARD}")
    expect(b.page.get_by_label("गाड़ी, नाम या शब्द")).to_have_value(AWKWARD)
    b.check_layout_and_access()
    b.press("English")
    expect(b.page.get_by_role("heading", name="Train Signal Register")).to_be_visible()
    b.page.set_viewport_size(DESKTOP)


def test_the_register_is_live_and_a_correction_strikes_through(desks):
    a, b = desks
    a.press("Register")
    a.page.get_by_label("Train, name or words").fill("half typed")
    b.act("remark", text="Rain at km 4")
    row = a.page.locator("tr.red", has_text="Rain at km 4")
    expect(row).to_contain_text("From Bela Ghat")
    expect(a.page.get_by_label("Train, name or words")).to_have_value("half typed")
    a.press(f"Amend entry {row.locator('td').first.text_content()}")
    a.fill({"What it should have said": "km 5"})
    a.affirm("km 5")
    a.send()
    expect(row.locator("s")).to_contain_text("Message: Rain at km 4")
    a.page.get_by_label("Day", exact=True).fill("2001-01-01")
    a.page.get_by_role("button", name="Show").click()
    expect(a.page.get_by_text("No entry was found.")).to_be_visible()


def test_the_sheet_shows_only_used_numbers_and_every_paper_is_linked(desks):
    a, b = desks
    b.press("PN sheet")
    a.act("ask", train="117")
    b.act("grant", train="117", gates=GATES)
    for act, fields in (("ticket", {}), ("deliver", {"to": "Practice Pilot"}), ("departed", {})):
        a.act(act, train="117", **fields)
    b.act("t1410", train="117", reception_line="2")
    own = [row for row in b.client.register(newest=2000) if row["by"] == "B"]
    used = [row["pn"] for row in own if row["kind"] in ("grant", "pn-skipped", "t1410")]
    expect(b.page.locator(".numbers s")).to_have_text([str(number) for number in used])
    expect(b.page.locator(".numbers .unused").first).to_have_text(re.compile(rf"^{len(used) + 1}••not used$"))
    b.check_layout_and_access()

    def papers(desk):
        links = desk.page.locator("a[href^='/papers/']").evaluate_all("links => links.map(link => link.href)")
        return {link.split("?")[0].rpartition("/")[2]: link for link in reversed(links)}

    linked = papers(b)
    for desk in (b, a):
        desk.press("Register")
        expect(desk.page.locator("table.register")).to_be_visible()
        linked = papers(desk) | linked
    assert set(linked) == {"pn-sheet", "register", "enquiries", "replies", "t1410"}
    for link in linked.values():
        assert a.page.request.get(link).body().startswith(b"%PDF"), link
    b.home()
    typed = {"Train Intact Arrival Register T/1410": True, "Private Number received": "61"}
    b.do("Report arrival", typed, "T/1410 61")
