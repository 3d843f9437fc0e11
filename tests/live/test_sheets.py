"""The Inspector's mistakes with PN sheets, on real daemons."""

import shutil

import pytest

from rigs.by_command import opened_railway
from rigs.live import lineclear
from rigs.plans import corridor


@pytest.fixture
def railway(tmp_path):
    with opened_railway(tmp_path / "railway", corridor()) as railway:
        yield railway


def sheets_become(railway, code, numbers):
    railway.until(
        lambda: [s["number"] for s in railway.status(code)["sheets"]] == numbers, f"sheets {numbers}"
    )


def cancel_sheets(railway, code):
    for number in (1, 2):
        railway.do(f"inspector revoke {code} --sheet {number} --reason Lost")


def test_neighbours_are_not_issued_sheets_that_are_one_number_apart(railway, tmp_path):
    numbers = [25, 32, 25, 41, 41, 57, 66, 18, 73, 90]
    for code, printed in (("A", numbers), ("B", [*numbers[:6], 67, *numbers[7:]])):
        (tmp_path / f"{code}.csv").write_text("\n".join(map(str, ["PN", *printed])))
        cancel_sheets(railway, code)
    railway.do(f"inspector sheet A --from {tmp_path / 'A.csv'}")
    railway.refuses(f"inspector sheet B --from {tmp_path / 'B.csv'}", "nearly, the numbers of sheet 3 of A")
    sheets_become(railway, "A", [3])
    sheets_become(railway, "B", [])


def test_an_old_copy_of_the_inspectors_folder_issues_nothing_until_it_has_caught_up(railway, tmp_path):
    cancel_sheets(railway, "B")
    backup = shutil.copytree(railway.path / "inspector", tmp_path / "backup")
    railway.do("inspector sheet B")
    sheets_become(railway, "B", [3])
    shutil.rmtree(railway.path / "inspector")
    shutil.copytree(backup, railway.path / "inspector")

    railway.refuses("inspector sheet B", "is an old copy", status=2)
    railway.work("101")
    assert "taken back: 1" in railway.do(f"inspector catch-up {railway.folder('A')} {railway.folder('B')}")
    railway.do("inspector sheet B")
    sheets_become(railway, "B", [3, 4])


def test_a_sheet_issued_twice_from_another_machine_is_noticed_at_the_station(railway, tmp_path):
    cancel_sheets(railway, "B")
    old = shutil.copytree(railway.path, tmp_path / "old", ignore=shutil.ignore_patterns("stations"))
    railway.do("inspector sheet B")
    sheets_become(railway, "B", [3])

    def issue(command, *arguments):
        lineclear("inspector", command, old, "B", *arguments)
        shutil.copytree(old / "stations", railway.path / "stations", dirs_exist_ok=True)

    issue("sheet")
    railway.until(lambda: "second-sheet" in railway.alarms("B"), "the alarm")
    assert "old copy" in lineclear("doctor", railway.folder("B"), status=1).stdout

    told = lineclear("inspector", "catch-up", old, railway.folder("A"), railway.folder("B")).stdout
    assert "Sheet 3 of B was issued twice" in told
    issue("revoke", "--sheet", 3, "--reason", "Issued twice")
    issue("sheet")
    sheets_become(railway, "B", [4])
    assert "second-sheet" not in railway.alarms("B")
    railway.work("101")
