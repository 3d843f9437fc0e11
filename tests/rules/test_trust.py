"""Taking in credentials, and finding a Station Master among them."""

import pytest

from lineclear_keys.credentials import verify_credential
from lineclear_node.rules import applying, trust
from rigs.ledgers import ends, night_master, not_authentic, revocation, spare_sheet
from rigs.wired import refused
from spec.railway import ISSUED, issue, public, sheet, station


def credential(subject, serial=20):
    return verify_credential(issue(serial, subject), public("inspector"))


def test_only_a_second_credential_with_the_same_serial_raises_an_alarm():
    a, _ = ends()
    a.take_in(night_master("A"))
    a.take_in(night_master("A"))
    assert a.alarms == []
    a.take_in(night_master("B"))
    assert a.alarms == ["serial-repeated"]


@pytest.mark.parametrize(("series", "alarms"), [(1, []), (2, ["readmitted"])])
def test_a_later_series_begins_with_its_lines_unknown_and_one_alarm_for_each_neighbour(series, alarms):
    ledger = applying.blank("A", series, public("inspector"))
    trust.take_in(ledger, credential(station("A", series=series)))
    for name, so_far in (("B station", []), ("section", alarms), ("B master", alarms)):
        trust.take_in(ledger, verify_credential(ISSUED[name], public("inspector")))
        assert [alarm.code for alarm in ledger.state.alarms] == so_far
    assert ledger.line("B", "main").unknown == bool(alarms)


def test_a_readmitted_neighbour_must_be_told_everything_again():
    a, _ = ends()
    a.book.vacated, a.book.lift_seq = True, 7
    a.take_in(station("B", series=2))
    assert (a.book.vacated, a.book.lift_seq, a.book.owes_reminder) == (False, 0, True)


def test_a_second_sheet_is_another_with_the_number_of_one_in_use():
    a, _ = ends()
    second = credential(sheet("A").subject.model_copy(update={"root": bytes(32)}))
    offered = [*map(credential, (sheet("A").subject, spare_sheet("A").subject, station("A"))), second]
    assert list(trust.second_sheets(a.ledger.directory, offered)) == [second]
    a.take_in(revocation("A", sheet=1))
    assert list(trust.second_sheets(a.ledger.directory, offered)) == []


def test_a_message_that_this_station_s_own_key_signed_is_not_the_neighbour_s():
    a, b = ends()
    message = b.forge_entry("A master", b.forge("remark").body, a.neighbour.received + 1)
    with not_authentic("wrong-signer"):
        trust.address_of(a.ledger, message)


def test_a_station_master_is_found_by_his_own_key_and_a_wrong_name_lists_those_enrolled():
    def enrolled():
        with refused("not-enrolled") as caught:
            trust.master_named(a.ledger.directory, "A", "Nobody")
        return str(caught.value)

    a, _ = ends()
    assert "Enrolled: Day Master." in enrolled()
    with refused("revoked"):
        trust.master_with_key(a.ledger.directory, "A", public("A night"))
    a.take_in(revocation("A", "master"))
    assert "Enrolled: -." in enrolled()


@pytest.mark.parametrize("code", "AC")
def test_a_station_in_its_first_series_or_not_admitted_is_not_readmitted(code):
    with refused("not-readmitted"):
        trust.readmitted_series(ends()[0].ledger.directory, code)
