"""`--help` is for Station Masters, so it shows no Python type."""

import re
import subprocess
import sys

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from lineclear_node.ui.cli.main import make_app


def commands(command, *path):
    yield path
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, *path, name)


def help_of(*path):
    result = CliRunner().invoke(make_app(), [*path, "--help"], prog_name="lineclear", env={"COLUMNS": "200"})
    assert result.exit_code == 0, result.output
    return " ".join(re.sub(r"\x1b\[[\d;]*m", "", result.output).split())


@pytest.mark.parametrize("path", list(commands(get_command(make_app()))), ids=" ".join)
def test_help_shows_no_type_and_no_doubled_brackets(path):
    assert re.findall(r"<[^<>=]*>|\{[^{}]*\}|list\[|\[\[|\.\.\.\]?\.\.\.", help_of(*path)) == []


def test_a_flag_shows_no_value_and_every_other_option_names_its_value():
    shown = help_of("export")
    assert "Usage: lineclear export [OPTIONS] STATION_FOLDER " in shown
    assert "--json Print JSON." in shown
    assert "--train TRAIN " in shown
    assert "--format jsonl|csv|signed " in shown
    assert "--newest NUMBER " in help_of("register")
    assert "[OPTIONS] DIR [CODE]... " in help_of("inspector", "renew-tls")


def test_an_ordinary_train_is_listed_before_the_rare_acts():
    panels = re.findall("─ (The section|A train|When things go wrong|By telephone) ─", help_of())
    assert panels == ["The section", "A train", "When things go wrong", "By telephone"]


def test_an_option_says_when_it_is_needed():
    assert "Needed with an enquiry." in help_of("hear")
    assert "The train whose ticket is waiting." in help_of("echo")


def test_an_act_starts_without_loading_pydantic_or_the_rules():
    program = (
        "import sys; from lineclear_node.ui.cli.main import make_app; make_app('ticket');"
        "print([name for name in sys.modules if name.startswith(('pydantic', 'lineclear_node.rules'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
