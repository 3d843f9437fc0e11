"""Enquiry to verified grant between two station processes on Mosquitto, in turns with the floor."""

import asyncio
import multiprocessing
import sys
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks import floor
from benchmarks.common import (
    SPAWN,
    Figures,
    corridor,
    line_of,
    open_sections,
    quiet,
    reaches,
    request,
    serving,
    spread,
    timed_ms,
    until,
)
from lineclear_node.admin.railway.setup import create_railway
from lineclear_node.broker import Broker
from lineclear_node.station.folder import StationFolder

_BLOCKS, _BLOCK = 100, 20


def run(scratch: Path, shrink: int) -> Figures:
    railway = create_railway(scratch / "stations", corridor("AB"), sheet_size=4096)
    granter = SPAWN.Process(target=_grant_all, args=(railway.station("B"),), daemon=True)
    with (
        Broker(railway.broker, mosquitto=True),
        floor.exchanging(scratch / "floor") as bare_exchange,
    ):
        granter.start()
        try:
            ours, floors = asyncio.run(_ask_all(railway.station("A"), bare_exchange, _BLOCKS // shrink))
        finally:
            granter.kill()
    figures = spread("exchange", ours) | spread("floor", floors)
    return figures | {"exchange_over_floor": figures["exchange_p50_ms"] / figures["floor_p50_ms"]}


async def _ask_all(
    folder: StationFolder, bare_exchange: Callable[[], None], blocks: int
) -> tuple[list[float], list[float]]:
    ours, floors = [], []
    ask, cancel = request("ask", "B", train="101"), request("cancel", "B", train="101", reason="Benchmark")
    async with serving(folder) as service:
        await open_sections(service)
        for _ in range(1 + blocks):
            for _ in range(_BLOCK):
                started = time.perf_counter()
                service.executor.perform(ask)
                await reaches(service, "B", "holding")
                ours.append((time.perf_counter() - started) * 1000)
                service.executor.perform(cancel)
                await reaches(service, "B", "clear")
                await asyncio.sleep(0.002)  # the last receipt is not part of the next exchange
            floors += [timed_ms(bare_exchange) for _ in range(_BLOCK)]
    return ours[_BLOCK:], floors[_BLOCK:]  # the first block warms up


def _grant_all(folder: StationFolder) -> None:
    replies = {"called": request("grant", "A", train="101"), "cancelled": request("ack", "A", train="101")}

    async def answer() -> None:
        async with serving(folder) as service:
            asyncio.get_running_loop().add_reader(multiprocessing.parent_process().sentinel, sys.exit)
            await open_sections(service)
            while True:
                await until(service, lambda: line_of(service, "A").state in replies)
                service.executor.perform(replies[line_of(service, "A").state])

    quiet()
    asyncio.run(answer())
