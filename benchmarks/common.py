"""What the benchmarks share."""

import contextlib
import itertools
import logging
import math
import multiprocessing
import time
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path

import structlog

from lineclear_node.acts.requests import REQUEST, Request
from lineclear_node.admin.railway.masters import PRACTICE_MASTERS, PRACTICE_PASSPHRASE
from lineclear_node.admin.railway.plan import SINGLE_LINE, Plan, section_of
from lineclear_node.register.store import Register
from lineclear_node.station.folder import StationFolder
from lineclear_node.ui.api.service import Service
from lineclear_protocol.line.state import Line

Figures = dict[str, float]

SPAWN = multiprocessing.get_context("spawn")
PATIENCE_S = 600


def quiet() -> None:
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))


def corridor(codes: Sequence[str]) -> Plan:
    sections = [section_of(*ends, SINGLE_LINE, None, None) for ends in itertools.pairwise(codes)]
    return Plan("Benchmark", "Asia/Kolkata", None, {code: code for code in codes}, sections)


def percentile(samples: Sequence[float], part: float) -> float:
    return sorted(samples)[math.ceil(part * len(samples)) - 1]


def spread(name: str, samples_ms: Sequence[float]) -> Figures:
    return {f"{name}_p50_ms": percentile(samples_ms, 0.5), f"{name}_p99_ms": percentile(samples_ms, 0.99)}


def timed_ms(work: Callable[..., object], *arguments: object, **options: object) -> float:
    started = time.perf_counter()
    work(*arguments, **options)
    return (time.perf_counter() - started) * 1000


def memory_mib(pid: int | str, field: str = "VmRSS") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def request(act: str, far: str | None = None, **fields: object) -> Request:
    return REQUEST.validate_python({"act": act, "yes": True} | ({"far": far} if far else {}) | fields)


def line_of(service: Service, far: str) -> Line:
    return service.station.ledger.state.neighbours[far].lines["single"].line


async def until(service: Service, holds: Callable[[], bool]) -> None:
    if not await service.until(holds, PATIENCE_S):
        raise TimeoutError(f"{service.station.code} waited in vain")


async def reaches(service: Service, far: str, state: str) -> None:
    await until(service, lambda: line_of(service, far).state == state)


@contextlib.asynccontextmanager
async def serving(folder: StationFolder) -> AsyncIterator[Service]:
    """A whole station without its HTTP server."""
    with Register(folder.register_file) as register:
        service = Service(folder, register)
        async with service.running():
            yield service


async def open_sections(service: Service) -> None:
    await service.act(request("sign-on", name=PRACTICE_MASTERS[0], passphrase=PRACTICE_PASSPHRASE))
    channels = service.station.channels
    await until(service, lambda: all(channel.confirmed for channel in channels.values()))
    for far in channels:
        await service.act(request("suspend", far, reason="Benchmark", last="NIL", clear=True, wait_s=0))
    await until(service, lambda: all(line_of(service, far).is_open for far in channels))
