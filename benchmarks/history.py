"""A long register: its audit against bare Ed25519, and a daemon on it against one on a new register."""

import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from benchmarks.common import SPAWN, Figures, corridor, memory_mib, percentile, timed_ms
from benchmarks.faces import exchange_ms
from benchmarks.years import Years
from lineclear_node.admin.audit.auditor import audit
from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import RunningRailway
from lineclear_node.admin.railway.inspector import RailwayFolder
from lineclear_node.admin.railway.setup import create_railway


def run(scratch: Path, shrink: int) -> Figures:
    new, old = (create_railway(scratch / name, corridor("AB")) for name in ("new", "old"))
    Years(new, 0).write_up_to(0)
    years, figures = Years(old, 1_000_000 // shrink), {}
    for entries in (100_000 // shrink, 1_000_000 // shrink):
        years.write_up_to(entries)
        with ProcessPoolExecutor(1, SPAWN) as alone:  # so that the memory measured is the audit's
            found = alone.submit(_audit, old, shrink).result()
        figures |= {f"audit_{entries}_{name}": value for name, value in found.items()}
    for label, railway in (("new", new), ("long", old)):
        figures |= {f"{label}_register_{name}": value for name, value in _daemon(railway, shrink).items()}
    return figures


def _audit(railway: RailwayFolder, shrink: int) -> Figures:
    cores = os.cpu_count() or 1
    started = time.perf_counter()
    verdict = audit([railway.station("A").path], railway.public_key_file)
    seconds = time.perf_counter() - started
    if not verdict.clean:
        raise ValueError(verdict.faults[0])
    helpers_mib = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    with ProcessPoolExecutor(cores, SPAWN) as pool:
        bare = sum(pool.map(_bare_verifications_per_s, [20_000 // shrink] * cores)) / cores
    rate = verdict.registers[0].signatures / seconds / cores
    return {
        "seconds": seconds,
        "entries_per_s_per_core": verdict.registers[0].last / seconds / cores,
        "signatures_per_s_per_core": rate,
        "bare_per_s_per_core": bare,
        "over_bare": rate / bare,
        "largest_process_mib": max(memory_mib("self", "VmHWM"), helpers_mib),
    }


def _bare_verifications_per_s(count: int) -> float:
    key, text = Ed25519PrivateKey.generate(), bytes(400)
    public, signature = key.public_key(), key.sign(text)
    return count / timed_ms(lambda: [public.verify(signature, text) for _ in range(count)]) * 1000


def _daemon(railway: RailwayFolder, shrink: int) -> Figures:
    with RunningRailway(railway, mosquitto=True) as running:
        starts = []
        for _ in range(max(1, 5 // shrink)):
            running.stop("A")
            starts.append(timed_ms(running.start, "A"))
        running.wait_for_links("AB")
        crew, client = Crew(running.client), running.client("A")
        for code in "AB":
            crew.sign_on(code)
        exchanges = [exchange_ms(crew) for _ in range(100 // shrink)]
        today = client.status()["time"][:10]
        pages = [timed_ms(client.register, day=today, newest=200) for _ in range(max(1, 20 // shrink))]
    measured = {"start": starts, "exchange": exchanges, "page": pages}
    return {f"{name}_p50_ms": percentile(samples, 0.5) for name, samples in measured.items()}
