"""A thousand stations on one Mosquitto, many to a process, and a train in every section at once."""

import asyncio
import contextlib
import os
import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from threading import Barrier

from benchmarks.common import (
    PATIENCE_S,
    SPAWN,
    Figures,
    corridor,
    memory_mib,
    open_sections,
    quiet,
    reaches,
    request,
    serving,
    spread,
    until,
)
from lineclear_node.admin.audit.auditor import audit
from lineclear_node.admin.railway.inspector import RailwayFolder
from lineclear_node.admin.railway.setup import create_railway
from lineclear_node.broker import Broker
from lineclear_node.ui.api.service import Service

_WINDOW_S = 60  # the enquiries fall at random in it


def run(scratch: Path, shrink: int) -> Figures:
    codes = [f"S{number:04}" for number in range(1000 // shrink)]
    railway, processes = create_railway(scratch, corridor(codes), sheet_size=16), max(2, os.cpu_count() or 1)
    with (
        Broker(railway.broker, mosquitto=True) as broker,
        SPAWN.Manager() as manager,
        ProcessPoolExecutor(processes, SPAWN) as pool,
    ):
        together = manager.Barrier(processes, timeout=PATIENCE_S)
        shares = [codes[first::processes] for first in range(processes)]  # no neighbours share a process
        working = [pool.submit(_work, railway, share, together, _WINDOW_S / shrink) for share in shares]
        results = [future.result() for future in working]
        broker_mib = memory_mib(broker.pid, "VmHWM")
    verdict = audit([railway.station(code).path for code in codes], railway.public_key_file)
    return spread("zone_exchange", [ms for samples, _ in results for ms in samples]) | {
        "zone_stations": len(codes),
        "zone_tickets": sum(register.tickets for register in verdict.registers),
        "zone_audit_faults": len(verdict.faults),
        "zone_cores_busy": sum(busy for _, busy in results),
        "zone_broker_mib": broker_mib,
    }


def _work(
    railway: RailwayFolder, codes: list[str], together: Barrier, window_s: float
) -> tuple[list[float], float]:
    """The time of each exchange, and the share of a core that this process used meanwhile."""

    async def work() -> tuple[list[float], float]:
        async with contextlib.AsyncExitStack() as stack:
            services = [await stack.enter_async_context(serving(railway.station(code))) for code in codes]
            await asyncio.gather(*map(open_sections, services))
            ends = [(service, far) for service in services for far in service.station.channels]
            sending = [(service, far) for service, far in ends if service.station.code < far]
            receiving = [end for end in ends if end not in sending]
            await asyncio.to_thread(together.wait)
            started_s, used_s, chance = time.monotonic(), time.process_time(), random.Random(codes[0])
            samples, _ = await asyncio.gather(
                asyncio.gather(*(_send(*end, chance.uniform(0, window_s)) for end in sending)),
                asyncio.gather(*(_receive(*end) for end in receiving)),
            )
            busy = (time.process_time() - used_s) / (time.monotonic() - started_s)
            await asyncio.to_thread(together.wait)  # every section now holds a train
            for service, far in receiving:
                await service.act(request("arrived", far, train=far, proof="tail-lamp", wait_s=0))
            for service, far in sending:
                await reaches(service, far, "clear")
            for service, far in ends:
                await until(service, lambda channel=service.station.channels[far]: not channel.unreceipted)
            await asyncio.to_thread(together.wait)
        return samples, busy

    quiet()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    return asyncio.run(work())


async def _send(service: Service, far: str, after_s: float) -> float:
    await asyncio.sleep(after_s)
    train, started = service.station.code, time.perf_counter()
    service.executor.perform(request("ask", far, train=train))
    await reaches(service, far, "holding")
    taken_ms = (time.perf_counter() - started) * 1000
    for act, fields in (("ticket", {}), ("deliver", {"to": "Loco Pilot"}), ("departed", {})):
        await service.act(request(act, far, train=train, **fields))
    return taken_ms


async def _receive(service: Service, far: str) -> None:
    await reaches(service, far, "called")
    service.executor.perform(request("grant", far, train=far))
    await reaches(service, far, "coming")
