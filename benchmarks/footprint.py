"""One daemon's memory over many messages, and its use of a core when nothing happens."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.common import Figures, corridor, memory_mib
from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import RunningRailway
from lineclear_node.admin.railway.masters import PRACTICE_MASTERS, PRACTICE_PASSPHRASE, change_passphrase
from lineclear_node.admin.railway.setup import create_railway


def run(scratch: Path, shrink: int) -> Figures:
    plan, messages = corridor("ABC"), 100_000 // shrink
    railway = create_railway(scratch, plan)
    # This puts the key under the full cost of Argon2id, as on a real railway.
    change_passphrase(railway.station("B"), PRACTICE_MASTERS[0], PRACTICE_PASSPHRASE, PRACTICE_PASSPHRASE)
    with RunningRailway(railway, mosquitto=True) as running, ThreadPoolExecutor() as pool:
        crew, pid = Crew(running.client), running.daemons["B"].pid
        crew.open(plan.sections)
        figures = {"daemon_at_start_mib": memory_mib(pid)}
        before_s, idle_s = _processor_s(pid), 60 / shrink
        time.sleep(idle_s)
        figures["daemon_idle_percent_of_core"] = (_processor_s(pid) - before_s) / idle_s * 100

        def talk(ends: str) -> None:
            for _ in range(messages // 16):
                crew.act(ends[0], "remark", far=ends[1], text="How is the weather?")

        for quarter in range(1, 5):
            list(pool.map(talk, ("AB", "BA", "BC", "CB")))
            figures[f"daemon_after_{messages * quarter // 4}_messages_mib"] = memory_mib(pid)
        return figures | {"daemon_peak_mib": memory_mib(pid, "VmHWM")}


def _processor_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
