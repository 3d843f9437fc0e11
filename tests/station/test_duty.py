"""Who is on duty, corrections, and the register's times (GR 14.07, SR 14.07)."""

import sqlite3

import pytest

from rigs.wired import DAY, NIGHT, refused


def test_nothing_but_danger_is_done_with_nobody_on_duty(wire):
    wired = wire()
    with refused("no-duty"):
        wired["A"].act("suspend", "B", reason="r", last="1", clear=True)
    wired["A"].act("danger", "B")
    assert wired["B"].line("A").far_danger
    assert wired["B"].rows("danger")[0].signer is None


def test_signing_on_needs_an_enrolled_name_and_its_passphrase(wire):
    post = wire()["A"]
    with refused("wrong-passphrase"):
        post.act("sign-on", name=DAY, passphrase="not the passphrase")
    with refused("not-enrolled"):
        post.act("sign-on", name="Stranger")
    assert post.status().duty is None
    post.act("sign-on", name="  day   MASTER ")
    assert post.status().duty.name == DAY


def test_one_station_master_is_on_duty_and_signs_every_entry(wired):
    with refused("already-on-duty"):
        wired["A"].act("sign-on", name=NIGHT)
    wired.work("1")
    wired["A"].act("hand-over", name=NIGHT)
    wired.work("2")
    assert [row.signer for row in wired["B"].rows("ticket")] == [DAY, NIGHT]


@pytest.mark.parametrize(
    ("until", "post"), [("ask", "A"), ("grant", "B"), ("departed", "A"), ("departed", "B")]
)
def test_he_stays_on_duty_until_his_train_is_complete(wired, until, post):
    wired.work(until=until)
    with refused("train-outstanding"):
        wired[post].act("sign-off")
    with refused("train-outstanding"):
        wired[post].act("hand-over", name=NIGHT)
    wired.work(after=until)
    wired[post].act("sign-off")
    assert wired[post].status().duty is None
    assert wired[post].executor.session is None


def test_both_sign_the_line_across_the_register(wired):
    with refused("same-master"):
        wired["A"].act("hand-over", name=DAY)
    wired["A"].act("hand-over", name=NIGHT)
    assert [(row.kind, row.signer) for row in wired["A"].rows()[-2:]] == [
        ("hand-over", DAY),
        ("sign-on", NIGHT),
    ]


def test_a_hand_over_with_the_section_still_occupied_is_signed_by_both_and_lists_what_is_open(wired):
    wired.work(until="departed")
    wired["B"].act("hand-over", name=NIGHT, still_occupied="Engine failed")
    occupied = wired["B"].rows("still-occupied")
    assert [row.signer for row in occupied] == [DAY, NIGHT]
    assert occupied[0].words.startswith("Block section still occupied by 101")
    assert "101 Down is in the section, coming from Amrai Bagh" in wired["B"].rows("hand-over")[0].words
    wired.work(after="departed")
    assert wired.audit().clean


def test_taking_over_alone_is_conspicuous_and_changes_no_line(wired):
    wired.work(until="departed")
    wired["B"].act("take-over", name=NIGHT, reason="Taken ill")
    assert wired["B"].rows()[-1].words.startswith("TOOK OVER ALONE from Day Master")
    assert wired["B"].line("A").state == "coming"
    assert [notice.station for notice in wired.audit().notices if notice.code == "take-over"] == ["B"]


def test_a_restart_locks_the_key_and_leaves_him_on_duty(wired):
    wired["A"].restart(sign_on=None)
    assert wired["A"].status().duty.locked
    with refused("locked"):
        wired.work()
    with refused("already-on-duty"):
        wired["A"].act("sign-on", name=NIGHT)


def test_a_correction_strikes_through_an_entry_and_never_changes_who_holds_the_line(wired):
    wired.work(until="departed")
    wrong = wired["A"].rows("departed")[0]
    wired["A"].act("correct", entry=wrong.n, text="It has not left")
    struck = wired["A"].rows("departed")[0]
    assert (struck.words, struck.struck_by) == (wrong.words, [wrong.n + 1])
    assert wired["A"].line("B").state == "sent"
    with refused("no-entry"):
        wired["A"].act("correct", entry=wrong.n + 2, text="Itself")


def test_no_erasure_is_made_in_the_register(wired):
    database = sqlite3.connect(wired["A"].folder.register_file)
    with pytest.raises(sqlite3.IntegrityError, match="no erasure"):
        database.execute("UPDATE entry SET wire = x'00'")
    database.close()


def test_a_late_entry_keeps_both_times_and_part_of_a_minute_counts_as_one(wired):
    wired.work(until="deliver")
    wired.run(10 * 60)
    with refused("in-advance"):
        wired["A"].act("departed", "B", "101", at="0830")
    wired["A"].act("departed", "B", "101", at="8:04")
    row = wired["A"].rows("departed")[0]
    assert (row.at[11:19], row.time[11:19], row.clock) == ("08:04:00", "08:10:01", "0811")


def test_an_act_from_an_out_of_date_screen_is_refused(wired):
    wired.work(until="ask")
    stamp = wired["B"].section("A").stamp
    wired["A"].act("cancel", "B", "101", reason="Put back")
    wired["B"].act("ack", "A", "101")
    wired.work(until="ask")
    with refused("out-of-date"):
        wired["B"].act("grant", "A", "101", expect=stamp)
    wired["B"].act("danger", "A", expect=stamp)
