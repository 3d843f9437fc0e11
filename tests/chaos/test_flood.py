import re
from pathlib import Path

import pytest

from chaos.flood import Flood, replays, rubbish
from lineclear_node.admin.doctor.examination import examine
from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import RunningRailway, wait_until
from rigs.live import audit_of, live_railway
from rigs.plans import corridor

MIB = 2**20


def peak_memory_bytes(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024


def disk_bytes(folder):
    return sum(path.stat().st_size for path in folder.iterdir() if path.is_file())


def unheard(view):
    return [alarm["far"] for alarm in view["alarms"] if alarm["code"] == "muted"]


@pytest.mark.parametrize("mosquitto", [False, True], ids=["nats", "mosquitto"])
def test_a_flood_fills_nothing_and_keeps_no_danger_out(tmp_path, mosquitto):
    plan = corridor("ABC")
    with live_railway(tmp_path, plan, mosquitto=mosquitto, runner=RunningRailway) as running:
        crew, b, folder = Crew(running.client), running.client("B"), running.railway.station("B").path
        crew.open(plan.sections)
        running.wait_for_links("ABC")
        running.stop("A")
        before = b.status()["entries"], peak_memory_bytes(running.daemons["B"].pid), disk_bytes(folder)

        with Flood(running, [*rubbish(running.railway), *replays(running.railway) * 10]) as flood:
            wait_until(lambda: "link.muted" in (folder / "daemon.log").read_text(), "B to shut the flood out")
            wait_until(lambda: unheard(b.status()) == ["A"], "the desk to say that A cannot be heard")
            assert crew.act("C", "danger", far="B", wait_s=60)["received"]
            wait_until(lambda: flood.sent > 200_000, "a flood")
            wait_until(
                lambda: "It comes from: A." in examine(folder).model_dump_json(), "the doctor to see it"
            )
            assert flood.is_alive()
        view = b.status()
        assert [alarm["far"] for alarm in view["alarms"] if alarm["code"] == "danger"] == ["C"]
        assert view["dropped"].keys() >= {"cut-short", "bad-signature", "oversize", "repeat"}
        assert view["entries"] == before[0] + 1
        assert peak_memory_bytes(running.daemons["B"].pid) - before[1] < 16 * MIB
        assert disk_bytes(folder) - before[2] < MIB // 4
    assert audit_of(running).clean
