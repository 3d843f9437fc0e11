"""The demo and the drill."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path

from lineclear_node.client import Client
from lineclear_node.processes import start_process, stop_process
from rigs.live import lineclear, lineclear_json

CORRIDOR = Path(__file__).parents[2] / "examples" / "corridor"


def processes_in(folder):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if str(folder) in (process / "cmdline").read_text() + str((process / "cwd").readlink()):
                found.append(process.name)
    return found


def test_the_demo_works_a_train_stays_up_and_leaves_nothing_behind():
    demo = start_process(
        [sys.executable, "-u", "-m", "lineclear_node", "demo", "--json"], stdout=subprocess.PIPE
    )
    try:
        told = []
        while "desks" not in (said := json.loads(demo.stdout.readline())):
            told.append(said["kind"])
        railway = Path(said["railway"])
        assert [kind for kind in told if kind != "pn-skipped"][-6:] == [
            *("ask", "grant", "ticket", "deliver", "departed", "arrived")
        ]
        assert said["audit"]["clean"]
        assert Client(railway / "stations" / "AMB").act("ask", far="NDG", train="2", wait_s=60)["received"]
        assert len(processes_in(railway)) == 4
    finally:
        status = stop_process(demo, timeout_s=60)
        demo.stdout.close()
    assert (status, processes_in(railway), railway.exists()) == (0, [], False)


def test_the_drill_works_every_train_through_every_section(tmp_path):
    outcome = lineclear_json("drill", CORRIDOR, "--out", tmp_path / "drill", "--double")
    assert (outcome["stations"], outcome["traversals"], outcome["audit"]["clean"]) == (5, 22, True)
    assert sum(register["tickets"] for register in outcome["audit"]["registers"]) == 22
    assert processes_in(tmp_path) == []
    assert "is not empty" in lineclear("drill", CORRIDOR, "--out", tmp_path / "drill", status=2).stderr
