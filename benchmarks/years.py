"""Years of trains between A and B, written quickly: every entry signed and judged, but many to a commit."""

import contextlib
import time
from collections import deque

from benchmarks.common import request
from lineclear_keys.credentials import MAX_SHEET_SIZE
from lineclear_keys.sheet import random_numbers
from lineclear_node.admin.railway.inspector import Inspector, RailwayFolder
from lineclear_node.admin.railway.masters import PRACTICE_MASTERS, PRACTICE_PASSPHRASE
from lineclear_node.register.store import Register
from lineclear_node.station.act_context import ActContext
from lineclear_node.station.clock import Clock
from lineclear_node.station.executor import Executor
from lineclear_node.station.station import Station

_FAR = {"A": "B", "B": "A"}
_ENTRY_MS = 100_000  # between entries: a train every ten minutes
_TRAINS_A_COMMIT = 100
_STEPS = [
    (True, "ask", {}),
    (False, "grant", {}),
    (True, "ticket", {}),
    (True, "deliver", {"to": "Loco Pilot"}),
    (True, "departed", {}),
    (False, "arrived", {"proof": "tail-lamp"}),
]


class Years:
    """It ends two days ago, once each register has `most_entries`."""

    def __init__(self, railway: RailwayFolder, most_entries: int) -> None:
        self._railway = railway
        self._now_ms = time.time_ns() // 10**6 - (most_entries + 3000) * _ENTRY_MS
        inspector = Inspector.unlock(railway, PRACTICE_PASSPHRASE)
        for code in _FAR:
            for number in range(3, 4 + most_entries // 11 // MAX_SHEET_SIZE):
                inspector.issue_sheet(code, number, random_numbers(MAX_SHEET_SIZE))
        inspector.deliver()

    def write_up_to(self, entries: int) -> None:
        in_flight: deque[tuple[str, bytes]] = deque()
        clock = Clock(lambda: self._now_ms)

        def carry() -> None:
            while in_flight:
                far, wire = in_flight.popleft()
                executors[far].station.receive(wire)
                executors[far].station.flush()

        def greet() -> None:
            for executor in executors.values():
                executor.station.channels[_FAR[executor.station.code]].challenge()
                carry()

        with contextlib.ExitStack() as stack:
            executors = {}
            for code in _FAR:
                folder = self._railway.station(code)
                register = stack.enter_context(Register(folder.register_file))
                executors[code] = Executor(
                    Station(folder, register, lambda *sent: in_flight.append(sent), clock)
                )
                stack.callback(executors[code].station.close)
            greet()
            for code, executor in executors.items():
                signing_on = request("sign-on", name=PRACTICE_MASTERS[0], passphrase=PRACTICE_PASSPHRASE)
                executor.perform(signing_on, executor.unlock(PRACTICE_MASTERS[0], PRACTICE_PASSPHRASE))
                executor.perform(request("suspend", _FAR[code], reason="Benchmark", last="NIL", clear=True))
                carry()
            while (left := entries - executors["A"].station.ledger.state.n) > 0:
                self._write_trains(executors, min(_TRAINS_A_COMMIT, left // len(_STEPS) + 1))
                greet()

    def _write_trains(self, executors: dict[str, Executor], count: int) -> None:
        drafts = {code: executor.station.draft() for code, executor in executors.items()}
        for number in range(count):
            here = "AB"[number % 2]
            for by_sender, act, fields in _STEPS:
                code = here if by_sender else _FAR[here]
                far, executor = _FAR[code], executors[code]
                self._now_ms += _ENTRY_MS
                drafts[code].now_ms = drafts[far].now_ms = self._now_ms
                # As in a preview, a ticket waits for no echo.
                ctx = ActContext(executor.station, drafts[code], act, far, executor.session, previewing=True)
                request(act, far, train=f"{number}", **fields).write(ctx)
                drafts[far].receive(executors[far].station.signer(), drafts[code].made[-1].entry)
        for code, executor in executors.items():
            executor.station.transactions.commit(drafts[code])
