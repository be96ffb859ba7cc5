"""How the benchmarks measure time and memory, and print their tables.

Times are by the clock on the wall. On a busy machine set BENCH_CLOCK=cpu, with one BLAS
thread, to count processor time instead.
"""

import argparse
import os
import platform
import time
import tracemalloc
from collections.abc import Callable, Collection
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")

MOST_RUNS = 25  # the best of more would be no steadier
PATIENCE = 3.0  # seconds, after which no further run starts
KIBIBYTE = 1024
MEGABYTE = 1e6
GIGABYTE = 1e9


def processor_time() -> float:
    """The processor seconds of this process, and of its children that have ended."""
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


COUNTS_PROCESSOR = os.environ.get("BENCH_CLOCK") == "cpu"
CLOCK = processor_time if COUNTS_PROCESSOR else time.perf_counter


def timed(
    work: Callable[[], Result],
    patience: float = PATIENCE,
    clock: Callable[[], float] = CLOCK,
) -> tuple[float, Result]:
    """The seconds of the best run that starts within `patience`, and the result."""
    times: list[float] = []
    while True:
        start = clock()
        result = work()
        times.append(clock() - start)
        if len(times) == MOST_RUNS or sum(times) > patience:
            return min(times), result


def seconds(work: Callable[[], object], patience: float = PATIENCE) -> float:
    """The same, without the result."""
    best, _ = timed(work, patience)
    return best


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most memory that `work` holds at once, beyond its inputs."""
    tracemalloc.start()
    try:
        work()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    return peak / MEGABYTE


def _process_peak() -> int:
    """The most bytes that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would count the parent's peak too
        after_heading = status.read_text().split("VmHWM:")[1]
        return int(after_heading.split()[0]) * KIBIBYTE
    import resource  # not on Windows

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _with_peak(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result of `work`, and then this process's peak memory in GB."""
    result = work()
    return result, _process_peak() / GIGABYTE


def in_new_process(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result of `work`, and the peak GB of a whole new process that does it."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, work).result()


def chosen_parts(
    parser: argparse.ArgumentParser, given: list[str], known: Collection[str]
) -> list[str]:
    """The parts that a command line names, or all of them if it names none."""
    for name in given:
        if name not in known:
            parser.error(f"no part is called {name!r}: choose from {', '.join(known)}")
    return given or list(known)


def machine() -> str:
    """One line on where this runs."""
    software = f"Python {platform.python_version()}, NumPy {np.__version__}"
    clock = ", processor time" if COUNTS_PROCESSOR else ""
    return f"{platform.machine()}, {os.cpu_count()} cores, {software}{clock}"


def line(*cells: object) -> None:
    """Print one line of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    """Start a Markdown table."""
    print()
    line(*names)
    line(*["---"] * len(names))
