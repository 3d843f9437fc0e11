"""The list of a station's own signals in station.toml."""

import re

import pytest

from lineclear_node.admin.doctor import machine
from lineclear_node.admin.railway import stations
from lineclear_node.admin.railway.inspector import Inspector
from lineclear_protocol.errors import InputError
from rigs.plans import corridor
from rigs.railways import copy_railway

HEAD = 'format = 1\ncode = "B"\nbrokers = ["127.0.0.1:8883"]\n'
STARTER = '{ towards = "A", type = "starter", number = "S4" }'


@pytest.fixture
def railway(tmp_path):
    return copy_railway(tmp_path / "railway", corridor("ABC", double=True), sheet_size=20)


@pytest.fixture
def folder(railway):
    return railway.station("B")


def read(folder, text=None):
    if text is not None:
        folder.settings_file.write_text(HEAD + text)
    return [(s.towards, s.line, s.type, s.number, s.points, s.gates) for s in folder.settings().signals]


def listed(*entries):
    return "signals = [\n" + "".join(f"  {entry},\n" for entry in entries) + "]\n"


def test_the_list_is_optional(folder):
    assert read(folder) == []
    assert read(folder, "") == []


def test_the_example_in_a_new_file_works_and_settings_may_follow_it(folder):
    uncommented = re.sub(r"(?m)^# (?=signals| |\])", "", folder.settings_file.read_text())
    folder.settings_file.write_text(uncommented + "heartbeat_s = 1\n")
    assert read(folder) == [
        ("NDG", None, "starter", "S4", "101, 102", None),
        ("PPK", "down", "advanced-starter", "S8", None, "14"),
    ]
    assert folder.settings().heartbeat_s == 1


def test_as_an_engineer_types_it(folder):
    text = '[[signals]]\ntowards = " c"\nline = "Down"\ntype = "Advanced Starter"\nnumber = 8\n'
    assert read(folder, text + 'points = ""\ngates = 14\n') == [
        ("C", "down", "advanced-starter", "8", None, "14")
    ]


def test_one_signal_may_lead_to_two_neighbours(folder):
    assert [signal[0] for signal in read(folder, listed(STARTER, STARTER.replace('"A"', '"C"')))] == [
        "A",
        "C",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (listed(STARTER, STARTER.replace("starter", "home")), "line 6: signals.2.type should be 'starter', "),
        (listed('{ type = "ibs", number = "9" }'), "line 5: signals.1.towards is missing"),
        (listed(STARTER.replace('"A"', '"Amrai Bagh"')), "line 5: signals.1.towards: .* not a station code"),
        (listed(STARTER.replace('"S4"', '""')), "line 5: signals.1.number is empty"),
        (listed(STARTER.replace('"S4"', "true")), "line 5: signals.1.number should be text in quotes"),
        (listed(STARTER.replace(" }", ', gate = "1" }')), "line 5: signals.1.gate is not a known name"),
        (
            listed(STARTER.replace(" }", ', line = "up/dn" }')),
            "line 5: signals.1.line should be a line's name",
        ),
        (
            listed(STARTER, STARTER.replace("S4", "s4")),
            "line 4: signals: entries 1 and 2 are the same signal",
        ),
        (listed(f"{STARTER}\n{STARTER}"), "line 6: .*a list needs a comma after each item"),
        (listed(STARTER.replace('", n', '" n')), "line 5: .*need commas between them"),
        (listed('"S4"'), "line 4: signals.1 should be a group of named values"),
        ('[signals]\ntowards = "A"\n', "line 4: signals should be a list"),
        (
            '[[signals]]\ntowards = "A"\nheartbeat_s = 1\n',
            "line 6: heartbeat_s is read as part of signals. Move",
        ),
        ("```\n", "line 4: .*it is not a setting"),
    ],
)
def test_a_mistake_is_named_with_its_line(folder, text, cause):
    with pytest.raises(InputError, match=cause):
        read(folder, text)


def test_the_doctor_names_a_signal_that_leads_nowhere(folder):
    def findings(*entries):
        read(folder, listed(*entries))
        found = machine.check_signals(machine.read_ledger(folder, "B")[0], folder.settings().signals)
        return [(finding.result, finding.text) for finding in found]

    assert findings() == []
    assert findings(STARTER.replace(" }", ', line = "up" }')) == [
        ("ok", "Signals listed, each towards a neighbour: 1.")
    ]
    assert findings(STARTER.replace('"A"', '"D"'), STARTER.replace(" }", ', line = "single" }')) == [
        ("fault", "Signal S4 is towards D, which is not a neighbour. Neighbours: A, C."),
        ("fault", "Signal S4 is towards A on line single, which that section lacks. Lines: up, down."),
    ]


def test_new_keys_and_readmission_keep_the_signals(railway, folder):
    before = read(folder, listed(STARTER))
    inspector = Inspector.unlock(railway, "practice")
    stations.rotate(inspector, "B", post=True)
    stations.readmit(inspector, "B")
    assert read(folder) == before != []
