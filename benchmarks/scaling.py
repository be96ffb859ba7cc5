"""How time and memory grow, on simulated matrices."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from joblib import Parallel, delayed, parallel_config
from measure import (
    chosen_parts,
    header,
    in_new_process,
    line,
    machine,
    peak_megabytes,
    seconds,
    timed,
)
from workloads import LARGE, MEDIUM, REAL_SHAPES, Array, Shape, Threshold

import distnn_lit as dn

GROWTH = 10
LONG_CELLS = (Shape(1000, 10, 500, p=1), Shape(10_000, 10, 500, p=1))
LONG_CELLS_ETA = 0.2  # cells of 500 samples have a low noise floor
SHORT_CELLS = Shape(300, 50, 20)
SHORT_CELLS_ETA = 5.0  # and cells of 20 a high one
HUGE_CELL = 1_000_000
TALL = Shape(20_000, 60, 100)
FEW_HELD_OUT = 5
SHARING_SHAPES = (MEDIUM, Shape(1000, 30, 30), LARGE)
SHARING_SEEDS = 3
SCORED_ROWS = 200  # tuning each of them is the slow part
WORKER_SHAPES = (MEDIUM, Shape(1000, 50, 100), LARGE, REAL_SHAPES["tall"])
# Otherwise a Dask worker on Linux asks the system afresh for every temporary array.
KEEP_FREED_MEMORY = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}
SCORED_LEVELS = (np.arange(200) + 0.5) / 200


def growth(base: Shape = MEDIUM) -> None:
    """Multiply the rows, the columns and the samples, one at a time."""
    header("Matrix", "Seconds", "Against the first", "Peak MB", "Against the first")
    shapes = [
        base,
        base._replace(rows=GROWTH * base.rows),
        base._replace(cols=GROWTH * base.cols),
        base._replace(n=GROWTH * base.n),
    ]
    times = []
    peaks = []
    for shape in shapes:
        work = partial(shape.draw().quantiles, shape.eta)
        times.append(seconds(work))
        peaks.append(peak_megabytes(work))
        line(
            shape,
            f"{times[-1]:.3g}",
            f"{times[-1] / times[0]:.0f}×",
            f"{peaks[-1]:,.0f}",
            f"{peaks[-1] / peaks[0]:.0f}×",
        )


def one_cell(shapes: tuple[Shape, ...] = LONG_CELLS) -> None:
    """Estimate one cell, and tune one row."""
    header("One cell of", "`dist_nn` (s)", "`tune_eta` (s)")
    for shape in shapes:
        Y = shape.draw().matrix()
        estimating = seconds(partial(dn.dist_nn, Y, 0, 0, LONG_CELLS_ETA))
        tuning = seconds(partial(dn.tune_eta, Y, 0))
        line(shape, f"{estimating:.3g}", f"{tuning:.3g}")


def _summarise(cells: list[list[Array | None]]) -> object:
    """From nested cells to the table of their completion."""
    Y = dn.DistMatrix.from_cells(cells)
    return dn.complete(Y, SHORT_CELLS_ETA, progress=False).summary()


def huge_cell(shape: Shape = SHORT_CELLS, huge: int = HUGE_CELL) -> None:
    """Show what one huge cell among small ones costs."""
    header(f"{shape}, to `summary()`", "Seconds", "Peak MB")
    samples, mask = shape.draw()
    cells = [
        [samples[i, j] if mask[i, j] else None for j in range(shape.cols)]
        for i in range(shape.rows)
    ]
    first_cell_sizes = {"as it is": shape.n, f"with one cell of {huge:,} samples": huge}
    for name, size in first_cell_sizes.items():
        cells[0][0] = np.random.default_rng(0).normal(size=size)
        work = partial(_summarise, cells)
        line(name, f"{seconds(work):.3g}", f"{peak_megabytes(work):,.0f}")


def _draw_and_time(shape: Shape) -> float:
    """The seconds that a shape takes at a given η."""
    return seconds(partial(shape.draw().quantiles, shape.eta))


def tall(shape: Shape = TALL) -> None:
    """Measure a whole process on a matrix whose distances would not fit at once."""
    header("Matrix", "Seconds", "Peak GB of the whole process, input included")
    took, peak = in_new_process(partial(_draw_and_time, shape))
    line(shape, f"{took:.0f}", f"{peak:.2f}")


def subsample(shape: Shape = LARGE) -> None:
    """Show what tuning on fewer of a row's cells saves, and what it loses."""
    headings = ("Seconds", "Mean W₂² to the true laws", "Against all cells")
    header(f"{shape}, tuned on", *headings)
    sim = dn.simulate.heteroscedastic(shape.rows, shape.cols, shape.n, p=shape.p)
    truth = sim.true_quantiles(SCORED_LEVELS)
    notes = {shape.cols: " (all)", None: " (the default)", FEW_HELD_OUT: ""}
    errors = []
    for tune_on, note in notes.items():
        work = partial(dn.complete, sim.Y, tune_on=tune_on, progress=False)
        took, completion = timed(work)
        gaps = completion.quantiles(SCORED_LEVELS) - truth
        errors.append(np.mean(gaps[completion.imputed] ** 2))
        assert completion.tuning is not None
        held_out = completion.tuning["held_out"].mean()
        line(
            f"{held_out:.0f} cells a row{note}",
            f"{took:.3g}",
            f"{errors[-1]:.4f}",
            f"{errors[-1] / errors[0]:.2f}×",
        )


def _shared_over_own(shape: Shape, seed: int) -> float:
    """The first rows' error with a shared η, over that with an η for each."""
    rows, cols, n, p, *_ = shape
    sim = dn.simulate.heteroscedastic(rows, cols, n, p=p, seed=seed)
    scored = ~sim.Y.observed
    scored[SCORED_ROWS:] = False
    truth = sim.true_quantiles(shape.every_level)[scored]

    def error(eta: Threshold) -> float:
        completion = dn.complete(sim.Y, eta, cells=scored, progress=False)
        found = completion.quantiles(shape.every_level)[scored]
        return float(np.mean((found - truth) ** 2))

    return error("shared") / error(None)


def sharing(shapes: tuple[Shape, ...] = SHARING_SHAPES) -> None:
    """Compare the accuracy of a shared η with the default's, on the same cells."""
    header("Matrix", "Error with a shared η over the default's, for each seed")
    for shape in shapes:
        ratios = [_shared_over_own(shape, seed) for seed in range(SHARING_SEEDS)]
        line(shape, ", ".join(f"{ratio:.2f}" for ratio in ratios))


def _wall_seconds(Y: dn.DistMatrix, n_jobs: int | None) -> float:
    """How long a tuned completion keeps its caller waiting."""
    work = partial(dn.complete, Y, n_jobs=n_jobs, progress=False)
    took, _ = timed(work, clock=time.perf_counter)
    return took


def _in_processes(Y: dn.DistMatrix) -> float:
    """The same in two of joblib's processes, once they have started."""
    with parallel_config("loky"):
        Parallel(2)(delayed(dn.DistMatrix.from_cells)([[0]]) for _ in range(2))
        return _wall_seconds(Y, 2)


def _on_dask(Y: dn.DistMatrix) -> float:
    """The same on a local cluster of two workers, once it has started."""
    if not find_spec("distributed"):
        return np.nan
    distributed = import_module("distributed")  # it has no types
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        import_module("dask").config.set(KEEP_FREED_MEMORY),
        distributed.Client(n_workers=2, **options) as client,
        parallel_config("dask"),
    ):
        client.run(dn.DistMatrix.from_cells, [[0]])  # each worker imports the package
        return _wall_seconds(Y, None)


def workers(shapes: tuple[Shape, ...] = WORKER_SHAPES) -> None:
    """Time two workers against one. It needs two idle cores, and one BLAS thread."""
    kinds = ("One worker", "Two threads", "Two processes", "Two Dask workers")
    header("Tuned", *(f"{kind} (s)" for kind in kinds))
    for shape in shapes:
        Y = shape.draw().matrix()
        times = [
            _wall_seconds(Y, 1),
            _wall_seconds(Y, 2),
            _in_processes(Y),
            _on_dask(Y),
        ]
        line(shape, *(f"{took:.3g}" for took in times))


PARTS: dict[str, Callable[[], None]] = {
    "growth": growth,
    "one_cell": one_cell,
    "huge_cell": huge_cell,
    "subsample": subsample,
    "sharing": sharing,
    "workers": workers,
    "tall": tall,
}


def main() -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    choices = f"any of {', '.join(PARTS)} (default: all)"
    parser.add_argument("parts", nargs="*", metavar="PART", help=choices)
    names = chosen_parts(parser, parser.parse_args().parts, PARTS)
    print(machine())
    for name in names:
        PARTS[name]()


if __name__ == "__main__":
    main()
