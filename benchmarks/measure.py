"""Simulated workloads, and how the speed and scaling benchmarks measure them."""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

import distnn_lit as dn

T = TypeVar("T")
Array = NDArray[Any]
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
ETA = 1.0  # admits about a tenth of the rows when cells have 100 samples
RAGGED_ETA = 8.0  # the same for cells of 1 to 40, whose distances are noisier


def workload(
    rows: int, cols: int, n: int, p: float = 0.7, ragged: bool = False
) -> tuple[Array, Array]:
    """Unsorted samples from the paper's simulation, and a mask. Ragged cells have 1 to n samples."""
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(rows, cols, n))
    samples *= rng.uniform(1, 5, (cols, 1))
    samples += rng.uniform(-5, 5, (rows, 1, 1))
    if ragged:
        samples[np.arange(n) >= rng.integers(1, n + 1, (rows, cols, 1))] = np.nan
    return samples, rng.random((rows, cols)) < p


def quantiles(samples: Array, mask: Array, eta: float | None) -> Array:
    """The work that is timed: from raw samples to five quantiles of every cell."""
    return dn.complete(
        dn.DistMatrix.from_array(samples, mask), eta, progress=False
    ).quantiles(LEVELS)


def timed(work: Callable[[], T], patience: float = 3.0) -> tuple[float, T]:
    """The best of up to 25 runs, stopping once `patience` seconds are spent; and the result."""
    times: list[float] = []
    while True:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
        if len(times) == 25 or sum(times) > patience:
            return min(times), result


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most memory that `work` holds at once, beyond its inputs."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _with_peak(work: Callable[[], T]) -> tuple[T, float]:
    import resource  # not on Windows

    result, status = work(), Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would count the parent's peak too
        return result, int(
            status.read_text().split("VmHWM:")[1].split()[0]
        ) * 1024 / 1e9
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def in_new_process(work: Callable[[], T]) -> tuple[T, float]:
    """The result of `work`, and the peak memory in GB of a whole new process that does it."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, work).result()


def machine() -> str:
    """One line on where this runs."""
    software = f"Python {platform.python_version()}, NumPy {np.__version__}"
    return f"{platform.machine()}, {os.cpu_count()} cores, {software}"


def line(*cells: object) -> None:
    """Print one line of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    """Start a Markdown table."""
    print()
    line(*names)
    line(*["---"] * len(names))
