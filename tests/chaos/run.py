"""Trains on a corridor of three stations while two faults at a time strike it.

    PYTHONPATH=tests python -m chaos.run --out DIR [--mosquitto] [--seed N] [--faults N] [--traversals N]

The seed fixes the faults, their targets, order and lengths, but not where each falls in the traffic.
"""

import argparse
import contextlib
import itertools
import json
import random
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from chaos.faults import BROKER, Faults, small_disk
from chaos.proxy import Proxy
from chaos.watcher import Watcher
from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.railway.setup import create_railway
from lineclear_node.broker import read_settings
from lineclear_node.client import Declined, Unreachable
from lineclear_node.files.timetable import Working
from rigs.live import ForkedRailway, audit_of
from rigs.plans import corridor

CODES = "ABC"
_TRAINS_AT_ONCE, _FAULTS_AT_ONCE = 4, 2
_ACTS_PER_TRAVERSAL = 6


@contextlib.contextmanager
def behind_proxies(railway):
    """Each station is made to dial a proxy of its own."""
    broker_port = read_settings(railway.broker).port
    with contextlib.ExitStack() as stack:
        proxies = {}
        for folder in railway.stations.iterdir():
            proxies[folder.name] = proxy = stack.enter_context(contextlib.closing(Proxy(broker_port)))
            settings = folder / "station.toml"
            settings.write_text(settings.read_text().replace(f':{broker_port}"', f':{proxy.port}"'))
        yield proxies


def logged_faults(folder):
    """A daemon that meets a fault of its own logs it and carries on, so nothing else would show it."""
    lines = (folder / "daemon.log").read_text(errors="replace").splitlines()
    return [f"{folder.name} logged {line}" for line in lines if "Traceback" in line]


class Run:
    def __init__(self, running, proxies, seed, faults, traversals, longest_s):
        self._running, self._seed, self._wanted = running, seed, traversals
        self.faults, self.crew = Faults(running, proxies), Crew(running.client, self._acknowledge)
        self.watcher = Watcher({code: running.railway.station(code).register_file for code in CODES})
        self.acknowledged, self.traversals, self.struck, self.refused = [], [], Counter(), Counter()
        self._numbers, self._on_the_way = itertools.count(10_000), set()
        self._to_come, self._faults = iter(self._draw(faults, longest_s)), faults
        self._acts_between = _ACTS_PER_TRAVERSAL * traversals / faults
        self._locks = {target: threading.Lock() for target in (*CODES, BROKER)}
        self._over = threading.Event()

    def _draw(self, count, longest_s):
        """Each kind comes once in every round. Most are short; a few outlast the link's keep-alive."""
        chance, drawn = random.Random(self._seed), []
        kinds = [*self.faults.of_stations, *self.faults.of_broker]
        while len(drawn) < count:
            for kind in chance.sample(kinds, len(kinds)):
                target = BROKER if kind in self.faults.of_broker else chance.choice(CODES)
                share = chance.uniform(0.3, 1) if kind in ("link slow", "disk full") else chance.random() ** 3
                drawn.append(
                    (kind, target, chance.uniform(0.5, 1.5), chance.random() / 50, share * longest_s)
                )
        return drawn[:count]

    def _acknowledge(self, code, done):
        self.acknowledged += [(code, row) for row in done["entries"]]

    def work(self):
        drivers = [lambda down=n % 2: self._drive(down) for n in range(_TRAINS_AT_ONCE)]
        jobs = [*drivers, *[self._strike] * _FAULTS_AT_ONCE, self._hurry, self._watch]
        with ThreadPoolExecutor(len(jobs)) as pool:
            futures = [pool.submit(self._ending_all_on_failure, job) for job in jobs]
            try:
                for future in futures[: len(drivers)]:
                    future.exception()
            finally:
                self._over.set()
        for future in futures:
            future.result()

    def _ending_all_on_failure(self, job):
        try:
            job()
        except BaseException:
            self._over.set()
            raise

    def _drive(self, down):
        while not self._over.is_set() and (
            len(self.traversals) < self._wanted or self.struck.total() < self._faults
        ):
            route = tuple(CODES if down else CODES[::-1])
            working = Working(str(next(self._numbers)), "", "passenger", route, None)
            for here, far in itertools.pairwise(route):
                self._on_the_way.add(traversal := (working.train, here, far))
                self.crew.traverse(working, here, far)
                self._on_the_way.remove(traversal)
                self.traversals.append(traversal)

    def _strike(self):
        """A fault waits for some acts first, so that it falls on moving traffic."""
        for kind, target, gap, lag_s, lasts_s in self._to_come:
            due = len(self.acknowledged) + gap * self._acts_between
            while len(self.acknowledged) < due:
                if self._over.wait(0.005):
                    return
            time.sleep(lag_s)
            with self._locks[target], (self.faults.of_stations | self.faults.of_broker)[kind](target):
                self._over.wait(lasts_s)
            self.struck[kind] += 1

    def _hurry(self):
        """The crew never acts out of turn, so this tries to: for any train, whoever has the line."""
        chance = random.Random(self._seed)
        while not self._over.wait(0.25):
            for train, here, far in chance.sample(
                waiting := sorted(self._on_the_way.copy()), len(waiting[:1])
            ):
                act = chance.choice(["grant", "ticket", "departed"])
                code, other = (far, here) if act == "grant" else (here, far)
                try:
                    done = self._running.client(code).act(act, far=other, train=train, yes=True, wait_s=0)
                    self._acknowledge(code, done)
                except Declined as declined:
                    self.refused[declined.code or declined.problem["error"]] += 1
                except Unreachable:
                    pass

    def _watch(self):
        while not self._over.wait(0.2):
            self.watcher.look()


def chaos(out, *, mosquitto, seed, faults, traversals, longest_s):
    """Raises Stuck if a train does not get through. `broken` in the result lists every other failure."""
    plan = corridor(CODES)
    railway = create_railway(out.absolute(), plan, sheet_size=min(4096, 256 + 2 * traversals))
    with (
        small_disk(railway.station("B").path) as mounted,
        behind_proxies(railway) as proxies,
        ForkedRailway(railway, mosquitto=mosquitto) as running,
    ):
        run, started_s = Run(running, proxies, seed, faults, traversals, longest_s), time.monotonic()
        run.crew.open(plan.sections)
        run.work()
        running.wait_for_links(CODES)
    verdict = audit_of(running)
    return {
        "broker": "mosquitto" if mosquitto else "embedded",
        "seed": seed,
        "seconds": round(time.monotonic() - started_s),
        "faults": dict(sorted(run.struck.items())),
        "full_disk": "tmpfs at B, RLIMIT_FSIZE at A and C" if mounted else "RLIMIT_FSIZE",
        "full_disks_that_stopped_a_write": run.faults.disks_felt,
        "traversals": len(run.traversals),
        "entries_acknowledged": len(run.acknowledged),
        "acts_out_of_turn_refused": run.refused.total(),
        "audit": verdict.summary(),
        "broken": [
            *run.watcher.judge(run.acknowledged, run.traversals),
            *map(str, verdict.faults),
            *(line for code in CODES for line in logged_faults(railway.station(code).path)),
        ],
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, required=True, help="a new folder for the railway")
    parser.add_argument("--mosquitto", action="store_true")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=207)
    parser.add_argument("--traversals", type=int, default=1000)
    parser.add_argument("--longest-s", type=float, default=15, help="of one fault")
    outcome = chaos(**vars(parser.parse_args()))
    print(json.dumps(outcome))
    sys.exit(bool(outcome["broken"]))
