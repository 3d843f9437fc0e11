"""The Inspector's changes, as running stations meet them."""

from datetime import UTC, datetime

import pytest

from lineclear_keys import tls
from lineclear_keys.sheet import random_numbers
from lineclear_node.admin.maintenance import recovery
from lineclear_node.admin.railway import inventory, masters, sections, sheets, stations
from lineclear_protocol.errors import InputError
from lineclear_protocol.wire import messages
from rigs.wired import DAY, NIGHT, Post, refused


def inspect(wired, work, *arguments, **options):
    inspector = wired.inspector()
    result = work(inspector, *arguments, **options)
    inspector.deliver()
    wired.run(3)
    return result


def test_a_folder_holds_only_its_own_secrets(wire):
    railway = wire("ABC").railway
    secrets = {
        code: {
            path.read_bytes()
            for path in railway.station(code).path.rglob("*")
            if path.suffix in (".key", ".sheet")
        }
        for code in "ABC"
    }
    assert [len(own) for own in secrets.values()] == [6, 6, 6]
    assert len(set().union(*secrets.values(), [railway.key_file.read_bytes()])) == 19
    assert all(path.stat().st_mode & 0o077 == 0 for path in railway.path.rglob("*.key"))


def test_a_revoked_key_closes_at_once_and_its_old_entries_still_verify(wired):
    wired.work("1")
    stolen = wired["B"].executor.session.signer
    inspect(wired, masters.revoke, "B", DAY, "Left the service")
    with refused("revoked"):
        wired["B"].act("remark", "A", text="Still here")
    with refused("not-enrolled"):
        wired["B"].act("sign-on", name=DAY)
    wired["B"].act("take-over", name=NIGHT, reason="Revoked")
    wired.work("2")
    assert wired.audit().clean
    wired["A"].station.receive(wired["B"].forge("A", messages.Remark(kind="remark", text="Stolen"), stolen))
    assert (wired["A"].status().dropped["signer-revoked"], wired["A"].line("B").is_clear) == (1, True)


def test_a_replaced_station_key_cannot_hold_the_section_but_what_was_on_its_way_arrives(wired):
    stolen = wired["B"].station.signer()
    wired.sever()
    wired["B"].act("remark", "A", text="Not yet received")
    wired["B"].act("danger", "A")
    inspect(wired, stations.rotate, "B", post=False)
    wired.mend()
    assert wired["A"].line("B").far_danger
    wired["B"].act("danger-over", "A")
    danger = messages.Danger(kind="danger", line="single", number=10**9)
    wired["A"].station.receive(wired["B"].forge("A", danger, stolen))
    wired.work()


def test_a_neighbour_learns_of_a_revocation_that_the_station_keeps_to_itself(wired):
    wired.sever()
    key = wired["B"].executor.session.signer.public
    inspect(wired, masters.revoke, "B", DAY, "Key stolen")
    assert not wired["A"].station.ledger.directory.holder(key).current


@pytest.mark.parametrize("post", [False, True])
def test_a_key_is_rotated_under_a_train_and_the_neighbour_learns_over_the_link(wired, post):
    wired.work(until="departed")
    carried_to_a = set(wired["A"].folder.credentials())
    inspector = wired.inspector()
    stations.rotate(inspector, "B", post=post)
    inspector.deliver()
    for name in set(wired["A"].folder.credentials()) - carried_to_a:
        (wired["A"].folder.credentials_folder / name).unlink()
    wired.run(2)
    wired.work(after="departed")
    wired.work("102")
    assert [sheet.number for sheet in wired["B"].status().sheets] == ([3, 4] if post else [1, 2])
    assert wired.audit().clean


def test_a_post_holds_two_sheets_at_most_and_none_like_its_neighbours(wired):
    numbers = random_numbers(30)
    with refused("two-sheets-held"):
        inspect(wired, sheets.issue, "B", numbers)
    for code in "AB":
        inspect(wired, sheets.cancel, code, 1, "Lost")
    assert inspect(wired, sheets.issue, "B", numbers) == 3
    with refused("same-sheet"):
        inspect(wired, sheets.issue, "A", numbers[5:])
    wired.work()
    assert [(sheet.number, sheet.left) for sheet in wired["B"].status().sheets] == [(2, 63), (3, 30)]


def test_a_sheet_is_taken_back_only_when_the_register_shows_it_exhausted(wire):
    wired = wire(sheet_size=1).open()
    folder = wired["B"].folder
    with refused("sheet-not-exhausted"):
        inspect(wired, sheets.take_back, folder.sheet_file(1), folder.path)
    wired.work()
    with pytest.raises(InputError, match="not a sheet that B holds"):
        inspect(wired, sheets.take_back, wired["A"].folder.sheet_file(1), folder.path)
    assert inspect(wired, sheets.take_back, folder.sheet_file(1), folder.path).number == 1


def test_a_station_and_a_line_are_added_while_the_others_run(wired):
    inspector = wired.inspector()
    stations.add(inspector, "C", "Chandan Tal")
    sections.join(inspector, "B", "C", sections.Change())
    sections.join(inspector, "A", "B", sections.Change(lines={"second": "both"}))
    with pytest.raises(InputError, match="cannot be turned round"):
        sections.join(inspector, "A", "B", sections.Change(lines={"single": "up"}))
    inspector.deliver()
    wired.posts["C"] = Post(wired, "C")
    wired.run(5)
    wired["C"].act("sign-on", name=DAY)
    wired.declare(ends="BC")
    wired.work("1", "CB")
    assert [line.means for line in wired["A"].section("B").lines] == ["link", "instruments"]
    assert wired.audit().clean


def test_a_readmitted_station_reuses_no_number_or_serial_and_the_train_is_not_forgotten(wired, tmp_path):
    post = wired["A"]
    post.register.copy_to(tmp_path / "old.db")
    wired.work("1", "BA")
    wired.work("2", until="departed")
    post.stop()
    (tmp_path / "old.db").replace(post.folder.register_file)
    with refused("not-readmitted"):
        recovery.set_aside(post.folder)
    post.start()
    assert inspect(wired, stations.readmit, "A") == 2
    assert post.status().barred
    post.stop()
    assert recovery.set_aside(post.folder).exists()
    post.start()
    wired.run(10)
    assert "Ask Bela Ghat what is on the line" in post.alarms()["readmitted"]
    post.act("sign-on", name=DAY)
    assert wired["B"].state.neighbours["A"].lines["single"].said == ()
    for ends, code in (("AB", "line-sent"), ("BA", "line-coming")):
        with refused(code):
            wired[ends[0]].act("suspend", ends[1], reason="Failed", last="1", clear=True)
    wired.declare(last="1", occupied="2", towards="B")
    wired.work("2", after="departed")
    wired.work("3")
    wired.work("4", "BA")
    assert [row.serial for row in wired["B"].rows("ticket") if row.by == "A"] == [
        "A-DOWN-1-00001",
        "A-DOWN-2-00001",
    ]
    assert wired["B"].state.neighbours["A"].pn_place[0] == 3
    assert recovery.set_aside(post.folder) is None
    assert wired.audit().clean


def test_a_certificate_that_is_about_to_lapse_is_marked(wired):
    soon = tls.issue_station(wired.inspector().authority, "B", datetime.now(UTC), days=59)
    wired.railway.certificate_copy("B").write_bytes(soon.cert_pem)
    assert [post.certificate.renew_now for post in inventory.read(wired.railway).stations.values()] == [
        False,
        True,
    ]
