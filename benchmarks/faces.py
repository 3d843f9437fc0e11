"""The same exchange through two real daemons' HTTP API, and an act from the command line."""

import subprocess
import sys
from pathlib import Path

from benchmarks.common import Figures, corridor, percentile, spread, timed_ms
from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import RunningRailway
from lineclear_node.admin.railway.setup import create_railway


def exchange_ms(crew: Crew) -> float:
    """Each act returns once the far end has it on disk. The line is left clear."""

    def enquiry_and_grant() -> None:
        crew.act("A", "ask", far="B", train="101")
        if not crew.act("B", "grant", far="A", train="101")["received"]:
            raise TimeoutError("the grant was not received")

    taken_ms = timed_ms(enquiry_and_grant)
    crew.act("A", "cancel", far="B", train="101", reason="Benchmark")
    crew.act("B", "ack", far="A", train="101")
    return taken_ms


def run(scratch: Path, shrink: int) -> Figures:
    plan = corridor("AB")
    with RunningRailway(create_railway(scratch, plan), mosquitto=True) as running:
        crew = Crew(running.client)
        crew.open(plan.sections)
        exchanges, looks = [], []
        for _ in range(500 // shrink):
            exchanges.append(exchange_ms(crew))
            looks.append(timed_ms(running.client("A").status))
        program = Path(sys.executable).with_name("lineclear")
        acts, starts = [], []
        for _ in range(max(1, 20 // shrink)):
            command = [program, "ask", "B", "101", "--station", running.railway.station("A").path]
            acts.append(timed_ms(subprocess.run, command, check=True, capture_output=True))
            starts.append(timed_ms(subprocess.run, [sys.executable, "-c", "pass"], check=True))
            crew.act("B", "refuse", far="A", train="101", reason="Benchmark")
    return (
        spread("api_exchange", exchanges)
        | {"api_status_p50_ms": percentile(looks, 0.5)}
        | {"command_line_act_p50_ms": percentile(acts, 0.5), "python_start_p50_ms": percentile(starts, 0.5)}
    )
