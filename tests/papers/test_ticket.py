"""The ticket as it is printed, and when it may be printed as an authority."""

import contextlib
import random
import sqlite3
from dataclasses import replace

import pytest
import typst
import zxingcpp
from PIL import ImageFilter

from lineclear_keys import credentials, inspector
from lineclear_node.register.store import StorageError
from lineclear_node.text.labels import pn_in_words
from lineclear_node.ui.papers import typeset
from lineclear_node.ui.papers.checking import verify_code
from lineclear_protocol.errors import InputError
from lineclear_protocol.wire import records
from papers.paper_rig import (
    BLUE,
    MARKUP,
    RED,
    WATERMARK,
    has,
    inspector_of,
    needs_poppler,
    ticket_by_telephone,
    ticket_of,
    where,
)
from rigs.plans import corridor
from rigs.wired import Wired

pytestmark = needs_poppler

AUTHORITY = "you are authorised to proceed"


def test_a_ticket_has_every_field_of_the_form_on_both_copies(wired):
    wired["A"].act("ask", "B", "101", description="Valley Mail", train_class="express")
    wired["B"].act("grant", "A", "101")
    signals = [
        {"type": "starter", "number": "S4", "points": "11, 12"},
        {"type": "ibs", "number": "S9", "gates": "14"},
    ]
    wired["A"].act("ticket", "B", "101", signals=signals, crossing="202")
    pdf, pn = ticket_of(wired["A"]), wired["A"].rows("grant")[0].pn
    fields = [
        "Form T/D 1425",
        "Serial number A-DOWN-1-00001",
        "Reason for issue Instruments failed",
        "From the Station Master of Amrai Bagh",
        "101 Down Valley Mail, mail or express",
        f"The line is clear and {AUTHORITY} on the single line to Bela Ghat",
        "On form T/A 1425, enquiry 1 of the day, by signed message, at 0801 hours on 9 March 2026",
        f"in figures {pn} in words {pn_in_words(pn)}",
        "To cross train 202",
        "at ON, at no more than 15 km/h",
        "Starter S4 11, 12 None Intermediate Starter None None None",
        "Intermediate Block Signal S9 None 14",
        "Station Master's signature (Day Master)",
        "Station stamp",
        "Loco Pilot's signature",
        "PRACTICE",
        "not a means approved by the Commissioner of Railway Safety",
    ]
    for page, copy in zip(pdf.pages, ["Loco Pilot's copy", "Station record"], strict=True):
        assert [field for field in [copy, *fields] if field not in page] == []
    assert "REPRINT" not in pdf.text


@pytest.mark.parametrize(("ends", "form", "points_up"), [("AB", "T/D 1425", False), ("BA", "T/C 1425", True)])
def test_it_is_blue_on_white_with_an_arrow_for_its_direction(wired, ends, form, points_up):
    wired.work(ends=ends, until="ticket")
    pdf = ticket_of(wired[ends[0]], far=ends[1])
    image = pdf.image(page=2, dpi=100)
    assert f"Form {form}" in pdf.text
    assert (has(image, BLUE), has(image, (0, 0, 0)), has(image, RED)) == (True, False, False)
    arrow = where(image, WATERMARK).filter(ImageFilter.MinFilter(3))  # without the letters' soft edges
    left, top, right, bottom = arrow.getbbox()
    _, barb_top, _, barb_bottom = arrow.crop((left, top, left + (right - left) // 8, bottom)).getbbox()
    assert (barb_top + barb_bottom < bottom - top) == points_up


def test_the_code_on_the_page_verifies_even_from_a_poor_print(wired):
    wired.work(until="ticket")
    pdf = ticket_of(wired["A"])
    (code,) = pdf.codes()
    checked = verify_code(code, inspector_of(wired))
    assert (checked.both_signed, checked.train, checked.serial) == (True, "101", "A-DOWN-1-00001")

    worn = pdf.image(dpi=200).convert("L").rotate(4, fillcolor=255).filter(ImageFilter.GaussianBlur(1))
    assert [found.text for found in zxingcpp.read_barcodes(worn)] == [code]


def test_a_ticket_by_telephone_says_whose_signature_it_lacks(wired):
    ticket_by_telephone(wired)
    pdf = ticket_of(wired["A"])
    assert not pdf.lacks(AUTHORITY, "by telephone, at", "the code holds this station's signature only")
    assert not verify_code(*pdf.codes(1), inspector_of(wired)).both_signed


@pytest.mark.parametrize(
    "train",
    [MARKUP, "W" * 64, "W" * 20, "शिवालिक डीलक्स एक्सप्रेस ५२४५१"],
    ids=["markup", "long", "wide", "hindi"],
)
def test_names_come_out_as_typed_and_stay_on_the_page(wired, train):
    wired.work(train, until="grant")
    wired["A"].act("ticket", "B", train, signals=[{"type": "starter", "number": train, "points": train}])
    pdf = ticket_of(wired["A"], train)
    assert not pdf.lacks(f"{train} Down", f"Starter {train} {train} None")
    assert max(box[2] for _, box in pdf.words()) < 551  # the right margin, in points
    assert verify_code("\n".join(pdf.codes()), inspector_of(wired)).train == train


def test_the_longest_hindi_names_and_reason_still_scan(tmp_path):
    chance = random.Random(1)

    def hindi(length):  # दु and हु print rightly, but pdftotext reads each back twice
        return "".join(
            chance.choice("कखगघचछजझटठडतथधनपफबभमयरलवशस") + chance.choice("ाीुूेैो") for _ in range(length // 2)
        )

    names, train, reason = {"A": hindi(64), "B": hindi(64)}, hindi(64), hindi(500)
    wired = Wired(tmp_path / "railway", replace(corridor(), name=hindi(64), stations=names), 960).sign_on()
    wired.declare(reason=reason)
    wired.work(train, until="ticket")
    pdf = ticket_of(wired["A"], train)
    codes, inspector = pdf.codes(), inspector_of(wired)
    wired.close()
    assert not pdf.lacks(*names.values(), train, reason, "Code 2 of 2")
    checked = verify_code("\n".join(codes), inspector)
    assert (len(codes), checked.train, checked.reason, checked.grant.name) == (2, train, reason, names["B"])


def test_a_letter_that_the_fonts_lack_is_named_and_not_left_as_a_box(wired):
    wired.work("த1", until="ticket")
    assert not ticket_of(wired["A"], "த1").lacks("[U+0BA4]1 Down")


def test_the_fonts_have_every_letter_that_is_let_through():
    def set_strictly(text):  # PDF/A refuses a letter that has no shape
        page = b'#set text(font: "Mukta")\n#sys.inputs.text'
        fonts = [typeset.FONTS]
        return typst.compile(
            page,
            font_paths=fonts,
            ignore_system_fonts=True,
            sys_inputs={"text": text},
            pdf_standards="a-2b",
            timestamp=0,
        )

    assert set_strictly(" ".join(c for c in map(chr, range(0x3000)) if not typeset.NO_SHAPE.match(c)))
    with pytest.raises(typst.TypstError, match="could not be displayed"):
        set_strictly("த")


def test_a_real_railways_ticket_is_not_marked_practice(wired):
    wired.work(until="ticket")
    issue(wired, wired["A"].station.ledger.directory.railway.model_copy(update={"practice": False}))
    pdf = ticket_of(wired["A"])
    assert "PRACTICE" not in pdf.text
    assert not pdf.lacks(AUTHORITY, "not a means approved")


def issue(wired, subject):
    keys = inspector.InspectorKeys.unlock(wired.railway.key_file.read_bytes(), "practice")
    wired["A"].folder.credential_file(900).write_bytes(
        credentials.issue(keys.signer, 900, wired.now_ms, subject).wire
    )
    wired.run(2)


def cancel(wired):
    wired["A"].act("cancel", "B", "101", reason="Engine failed")


def cancel_and_send_another(wired):
    cancel(wired)
    wired["B"].act("ack", "A", "101")
    wired.work("103", until="ticket")


def depart(wired):
    wired.work(after="ticket", until="departed")


def come_back(wired):
    wired["A"].act("returned", "B", "101", proof="tail-lamp")


def reopen(wired):
    wired.declare(occupied="101", towards="B")


def withdraw_ahead_of_a_gap(wired):
    wired.cut.add(("B", "A"))
    wired["B"].act("remark", "A", text="This one is lost")
    wired["A"].station.receive(wired["B"].act("withdraw", "A", "101", reason="Cattle").made[0].entry.wire)


def bar(wired):
    station = wired["A"].station
    draft = station.draft()
    draft.add(station.signer(), records.Barred(kind="barred", evidence=b""))
    station.commit(draft)


def restart_unheard(wired):
    wired.sever()
    wired["A"].restart()


def revoke_the_granter(wired):
    issue(
        wired,
        credentials.Revocation(station="B", key=wired["B"].executor.session.signer.public, reason="Stolen"),
    )


ENDINGS = {
    "cancelled": ([cancel], "cancelled", "CANCELLED"),
    "cancelled, and another ticket is out": ([cancel_and_send_another], "cancelled", "CANCELLED"),
    "returned": ([depart, come_back], "cancelled", "CANCELLED"),
    "returned in a later period": ([depart, reopen, come_back], "cancelled", "CANCELLED"),
    "departed": ([depart], "used", "USED"),
    "arrived": ([lambda w: w.work(after="ticket")], "used", "USED"),
    "withdrawn": ([lambda w: w["B"].act("withdraw", "A", "101", reason="Cattle")], "withdrawn", "WITHDRAWN"),
    "withdrawn out of turn": ([withdraw_ahead_of_a_gap], "withdrawn", "WITHDRAWN"),
    "number replaced": ([lambda w: w["B"].act("replace-pn", "A", "101")], "withdrawn", "WITHDRAWN"),
    "danger here": ([lambda w: w["A"].act("danger", "B")], "danger", "DANGER"),
    "danger there": ([lambda w: w["B"].act("danger", "A")], "danger", "DANGER"),
    "period ended": (
        [lambda w: w["B"].act("suspend", "A", reason="Again", last="100", occupied="101", towards="B")],
        "period-ended",
        "NOT VALID",
    ),
    "new period": ([reopen], "period-ended", "NOT VALID"),
    "barred": ([bar], "barred", "NOT VALID"),
    "restarted": ([restart_unheard], "unconfirmed", "NOT VALID"),
    "revoked": ([revoke_the_granter], "revoked", "NOT VALID"),
    "struck": (
        [lambda w: w["A"].act("correct", entry=w["A"].rows("ticket")[0].n, text="S5")],
        "struck",
        "NOT VALID",
    ),
}


@pytest.mark.parametrize(("events", "standing", "mark"), ENDINGS.values(), ids=ENDINGS)
def test_a_ticket_that_is_no_authority_does_not_print_as_one(wired, events, standing, mark):
    wired.work(until="ticket")
    for event in events:
        event(wired)
    pdf = ticket_of(wired["A"])
    assert (pdf.issue.standing, pdf.issue.printing, len(pdf.pages)) == (standing, "copy", 1)
    assert not pdf.lacks(f"{mark}: not an authority to proceed", "A-DOWN-1-00001")
    assert "authorised" not in pdf.text


def test_a_cancelled_ticket_says_so_in_red_and_has_no_code(wired):
    wired.work(until="ticket")
    cancel(wired)
    pdf = ticket_of(wired["A"])
    assert has(pdf.cutting("CANCELLED:"), RED)
    assert not pdf.lacks("Reason: Engine failed")
    assert pdf.codes() == []


def test_it_is_an_authority_again_when_danger_is_over(wired):
    wired.work(until="ticket")
    wired["B"].act("danger", "A")
    wired["B"].act("danger-over", "A")
    assert ticket_of(wired["A"]).issue.printing == "original"


def test_a_train_that_runs_again_has_its_latest_ticket_unless_a_serial_is_named(wired):
    wired.work()
    wired.work(until="ticket")
    latest, earlier = ticket_of(wired["A"]).issue, ticket_of(wired["A"], serial="a-down-1-00001").issue
    assert (latest.serial, latest.standing) == ("A-DOWN-1-00002", "live")
    assert (earlier.serial, earlier.standing) == ("A-DOWN-1-00001", "used")


def test_only_the_station_that_made_out_a_ticket_prints_it(wired):
    wired.work(until="grant")
    with pytest.raises(InputError, match="no ticket made out here for 101 to Bela Ghat"):
        ticket_of(wired["A"])
    wired.work(after="grant", until="ticket")
    with pytest.raises(InputError, match="no ticket made out here for 101 to Amrai Bagh"):
        ticket_of(wired["B"], far="A")


@pytest.mark.parametrize(
    "tampering",
    [
        "DELETE FROM entry WHERE n = :n",
        "UPDATE entry SET wire = substr(wire, 1, length(wire) - 64) || zeroblob(64) WHERE n = :n",
    ],
    ids=["removed", "altered"],
)
def test_nothing_is_printed_from_a_register_that_does_not_verify(wired, tampering):
    wired.work(until="ticket")
    cancel(wired)
    with contextlib.closing(sqlite3.connect(wired["A"].folder.register_file)) as db, db:
        db.execute("DROP TRIGGER entry_is_never_changed")
        db.execute(tampering, {"n": wired["A"].rows("cancel")[0].n})
    with pytest.raises(StorageError, match="Run an audit"):
        ticket_of(wired["A"])
