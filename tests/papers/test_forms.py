"""T/A 1425, T/B 1425, T/1410, the day's register and the PN sheet."""

from datetime import date

import pytest

from lineclear_node.text.labels import pn_words
from lineclear_node.ui.papers.jobs import Day, Forms, PnSheet
from lineclear_protocol.errors import InputError
from papers.paper_rig import MARKUP, RED, has, needs_poppler, printed, ticket_by_telephone, where
from rigs.wired import NIGHT

pytestmark = needs_poppler

FIRST_DAY = date(2026, 3, 9)
ON_EVERY_PAPER = ("PRACTICE", "not a means approved by the Commissioner of Railway Safety")


def both_forms(wired, **selection):
    return (
        printed(wired["A"], Forms(paper="enquiries", **selection)),
        printed(wired["B"], Forms(paper="replies", **selection)),
    )


def test_the_enquiry_and_the_reply_have_every_item(wire):
    wired = wire(gates=["14"]).open()
    for train in ("99", "101"):
        wired.work(train, until="ask")
        wired.run(60)
        wired["B"].act("grant", "A", train, gates=[{"gate": "14", "pn": 37}])
        wired.work(train, after="grant", until="departed")
        wired.run(600)
        wired.work(train, after="departed")
    enquiry, reply = both_forms(wired, train="101")
    pn = pn_words(wired["B"].rows("grant")[1].pn)
    for form in (enquiry, reply):
        assert not form.lacks(
            *ON_EVERY_PAPER,
            "9 March 2026. By signed message.",
            "From Day Master, Station Master, Amrai Bagh To Day Master, Station Master, Bela Ghat",
            "99 Down, left Amrai Bagh at 0802 hours, reached Bela Ghat at 0812 hours",
            "101 Down, passenger Enquiry 2 of the day, at 0812 hours",
            "Gate 14: Private Number 37, three seven",
            "Not cancelled",
            "serial A-DOWN-1-00002",
            "Station Master's signature",
        )
        assert "Enquiry 1" not in form.text
        assert not has(form.image(), RED)
    assert not enquiry.lacks("Form T/A 1425", "Bela Ghat, at 0813 hours", f"Private Number received {pn}")
    assert not reply.lacks("Form T/B 1425", f"Private Number given {pn}, at 0813 hours")


def test_a_refusal_is_entered_as_typed_at_both_ends(wired):
    wired.work(MARKUP, until="ask")
    wired["B"].act("refuse", "A", MARKUP, reason=f"शंटिंग चल रही है {MARKUP}")
    for form in both_forms(wired):
        assert not form.lacks(f"{MARKUP} Down", f"Refused At 0801 hours. Reason: शंटिंग चल रही है {MARKUP}")


def test_a_cancellation_after_midnight_is_in_red_on_the_form_of_the_day_before(wired):
    wired.work(until="ticket")
    wired.run(16 * 3600)
    wired["B"].act("withdraw", "A", "101", reason="Cattle")
    wired["A"].act("cancel", "B", "101", reason="Withdrawn")
    wired["B"].act("ack", "A", "101")
    for form in both_forms(wired, day=FIRST_DAY):
        assert not form.lacks("Cancelled at 0001 hours on 10 March 2026. Reason: Withdrawn", "Reason: Cattle")
        assert has(form.cutting("Cancelled"), RED)
    with pytest.raises(InputError, match="no enquiry sent on 10 March 2026"):
        both_forms(wired)


def test_a_counter_enquiry_cancels_the_first_and_takes_a_fresh_form(wired):
    wired.work(until="ask")
    wired["B"].act("counter", "A", "101", for_train="202", train_class="express")
    for form in both_forms(wired, train="101"):
        assert not form.lacks("Reason: counter enquiry for the more important train 202 Up.")
    fresh = printed(wired["B"], Forms(paper="enquiries"))
    assert not fresh.lacks("202 Up, mail or express Counter enquiry 1 of the day", "Not cancelled")
    assert "Lapsed" not in fresh.text


def test_the_loser_of_crossed_enquiries_is_entered_as_lapsed(wired):
    wired.sever()
    wired["A"].act("ask", "B", "101")
    wired["B"].act("ask", "A", "202", train_class="express")
    wired.mend()
    assert not both_forms(wired)[0].lacks("lapsed without a reply. It crossed with the enquiry for 202.")
    assert "Lapsed" not in printed(wired["B"], Forms(paper="enquiries")).text


def test_a_train_by_telephone_has_one_form_though_the_links_copies_come_later(wired):
    ticket_by_telephone(wired)
    pn = pn_words(wired["B"].rows("grant")[0].pn)
    for mended in (False, True):
        for form in both_forms(wired):
            assert not form.lacks("By telephone, with spoken codes", "Enquiry 1 of the day", str(pn))
            assert form.text.count("Serial number") == 1
            assert form.text.count("Day Master, Station Master") == 1 + mended
        wired.mend()


def test_each_section_has_its_own_book_and_a_correction_is_on_its_form(wire):
    wired = wire("ABC").open()
    wired.work("202", "BA", until="ask")
    wired.work("101", "BC", until="ask")
    wired["B"].act("correct", entry=wired["B"].rows("ask")[1].n, text="It is a goods train")
    to_a, to_c = printed(wired["B"], Forms(paper="enquiries")).pages
    assert ("202 Up" in to_a, "Correction" in to_a) == (True, False)
    assert "Correction: It is a goods train" in to_c
    assert "202" not in printed(wired["B"], Forms(paper="enquiries", far="C")).text.replace("2026", "")


def test_t1410_goes_out_blank_for_the_guard_and_is_filled_when_he_has_answered(wired):
    wired.work(until="departed")
    wired["B"].act("t1410", "A", "101", reception_line="2 loop")
    blank, pn = printed(wired["B"], Forms(paper="t1410")), pn_words(wired["B"].rows("t1410")[0].pn)
    assert not blank.lacks(
        *ON_EVERY_PAPER,
        "Form T/1410",
        "101 Down, from Amrai Bagh",
        "Standing on line 2 loop",
        f"Station Master's Private Number {pn} 5 Guard's Private Number 6 Arrived complete at Station",
        "Guard's full signature",
    )
    wired["B"].act("arrived", "A", "101", proof="t1410", pn=407)
    assert not printed(wired["B"], Forms(paper="t1410", train="101")).lacks("407, four zero seven", "at 0801")


def test_the_register_has_red_entries_struck_corrections_and_the_duty_line(wire):
    wired = wire("ABC").open()
    wired.run(24 * 3600)
    post = wired["B"]
    post.act("remark", "A", text="STANDING")
    post.act("remark", "A", text="MISTAKEN")
    post.act("correct", entry=post.state.n, text=f"RIGHTED {MARKUP}")
    post.act("remark", "C", text="ELSEWHERE")
    post.act("hand-over", name=NIGHT)
    pdf = printed(post, Day(far="A"))
    assert not pdf.lacks(
        *ON_EVERY_PAPER,
        "10 March 2026",
        f"Struck through: see entry {post.rows('correct')[0].n}.",
        MARKUP,
        "Off duty at 0801: Day Master On duty at 0801: Night Master",
    )
    assert pdf.lacks("ELSEWHERE", "suspended") == ["ELSEWHERE", "suspended"]

    def is_struck(word):
        red = where(pdf.cutting(word), RED)
        return any(red.crop((1, y, red.width - 1, y + 1)).getextrema()[0] for y in range(red.height))

    assert (has(pdf.cutting("STANDING"), RED), has(pdf.cutting("RIGHTED"), RED)) == (True, False)
    assert (is_struck("MISTAKEN"), is_struck("STANDING")) == (True, False)
    assert not printed(post, Day(day=FIRST_DAY)).lacks(*(row.words for row in post.rows("suspend")))
    assert not printed(post, Day(day=date(2020, 1, 1))).lacks("No entry was made on this day.")


def test_the_pn_sheet_scores_out_what_is_used_and_shows_nothing_else(wire, monkeypatch):
    numbers = [47, 47, 83, 59, 71, *[93] * 59]
    monkeypatch.setattr("lineclear_node.admin.railway.setup.random_numbers", lambda size: numbers)
    wired = wire().open()
    wired.work("101")
    wired.work("103", until="grant")
    wired["B"].act("replace-pn", "A", "103")
    pdf = printed(wired["B"], PnSheet())
    assert not pdf.lacks(
        *ON_EVERY_PAPER,
        "4 of 64 numbers are scored out",
        "1 47 101 (A) 09 Mar 2026, 0801",
        "2 47 same as last PN",
        "3 83 103 (A) same as last PN",
        "4 59 103 (A) 09 Mar",
        "5 Not used",
    )
    assert not {"71", "93"} & set(pdf.text.split())
    assert has(pdf.cutting("59"), RED)
    assert not printed(wired["A"], PnSheet()).lacks("0 of 64")  # the numbers that it received are not its own

    wired["B"].act("sheet-lost", sheet=1, reason="Left on a train")
    assert not printed(wired["B"], PnSheet(sheet=1)).lacks("Reason: Left on a train", "4 of 64")
    assert not printed(wired["B"], PnSheet()).lacks("Sheet 2", "0 of 64")
    with pytest.raises(InputError, match=r"no PN sheet 9\. Sheets issued to it: 1, 2"):
        printed(wired["B"], PnSheet(sheet=9))
