"""The checker by itself. In a whole run an earlier check usually fires before these last ones can."""

import ast
import sys
from pathlib import Path

import pytest

from simulation import track, watch, world
from simulation.track import Ticket, Train
from simulation.world import Violation, World

LINE = "A-B single"


def write(railway, station, kind, train, **more):
    railway.asked_at[station] = railway.moment
    railway.written(
        station, "AB".replace(station, ""), {"kind": kind, "line": "single", "train": train} | more
    )


@pytest.fixture
def railway():
    """B has given Line Clear for 101 with the number 25."""
    railway = World([Train("101", "AB"), Train("102", "BA")])
    write(railway, "B", "grant", "101", pn={"number": 25})
    return railway


@pytest.mark.parametrize("module", [track, world, watch])
def test_it_imports_nothing_from_the_product(module):
    tree = ast.parse(Path(module.__file__).read_text())
    imported = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    imported |= {name.name for node in ast.walk(tree) if isinstance(node, ast.Import) for name in node.names}
    imported -= {"simulation.track", "simulation.world", "msgpack"}
    assert imported <= sys.stdlib_module_names


def test_a_second_ticket_for_a_line_is_a_violation(railway):
    write(railway, "A", "grant", "102", pn={"number": 47})
    write(railway, "A", "ticket", "101", pn=25, serial="A-1")
    with pytest.raises(Violation, match="two-authorities"):
        write(railway, "B", "ticket", "102", pn=47, serial="B-1")


def test_a_ticket_in_the_pilots_hand_cannot_be_cancelled(railway):
    write(railway, "A", "ticket", "101", pn=25, serial="A-1")
    write(railway, "A", "deliver", "101")
    with pytest.raises(Violation, match="not-detained"):
        write(railway, "A", "cancel", "101")
    railway.give_up_ticket(railway.trains["101"])
    write(railway, "A", "cancel", "101")
    assert railway.holders(LINE) == []


@pytest.mark.parametrize(("train", "pn"), [("101", 26), ("102", 25)])
def test_a_ticket_needs_its_own_grant(railway, train, pn):
    with pytest.raises(Violation, match="no-grant"):
        write(railway, "A", "ticket", train, pn=pn, serial="A-1")


def test_a_ticket_under_danger_is_a_violation(railway):
    write(railway, "A", "danger", None, number=1)
    with pytest.raises(Violation, match="under-danger"):
        write(railway, "A", "ticket", "101", pn=25, serial="A-1")


def test_two_trains_on_a_line_are_a_violation(railway):
    one, other = railway.trains.values()
    one.ticket, other.ticket = Ticket("A-1", LINE, "101"), Ticket("B-1", LINE, "102")
    railway.start(one)
    with pytest.raises(Violation, match="collision"):
        railway.start(other)


@pytest.mark.parametrize(
    ("other", "is_shared"),
    [
        ("A-D single", True),
        ("B-D single", True),
        ("A-B up", True),
        ("A-C single", True),
        ("B-C single", False),
    ],
)
def test_lines_share_track_by_where_they_lie(other, is_shared):
    assert track.share_track(LINE, other) == track.share_track(other, LINE) == is_shared
    assert not track.share_track("A-B up", "A-B down")


def test_a_ticket_on_paper_for_part_of_an_occupied_track_is_a_violation(railway):
    write(railway, "A", "ticket", "101", pn=25, serial="A-1")
    with pytest.raises(Violation, match="two-authorities"):
        railway.give_paper_ticket("B", "B-D single", railway.trains["102"])


def test_a_danger_that_was_received_and_is_not_shown_is_a_violation(railway):
    write(railway, "A", "danger", None, number=1)
    railway.danger_shown("B", "A", LINE, None)
    with pytest.raises(Violation, match="hidden-danger"):
        railway.danger_shown("B", "A", LINE, None, is_receipted=True)


def test_in_the_calm_an_in_report_for_a_train_that_has_not_run_is_a_violation(railway):
    write(railway, "B", "arrived", "101")
    railway.is_calm = True
    with pytest.raises(Violation, match="false-entry"):
        write(railway, "B", "arrived", "101")
