"""The cases on which `earlier.py` compares two commits.

Run as a script, it measures one case with whichever package Python finds. To add a
case, write a function that prepares its input and returns the work, and list it.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from measure import peak_megabytes, timed
from numpy.typing import ArrayLike
from workloads import (
    FLIGHTS_ETA,
    FULL,
    LARGE,
    LEVELS,
    MEDIUM,
    REAL_SHAPES,
    SHAPES,
    SMALL,
    THREE_LEVELS,
    Array,
    Shape,
    flights_quantiles,
)

import distnn_lit as dn

Work: TypeAlias = Callable[[], Array]  # what is timed; it returns what is compared

SHORTEST_SIDE = 12  # a shrunk matrix still has neighbours to find
WARM_UP_SHRINK = 50  # a case so many times smaller each way takes a moment
BAND_NEIGHBORS = 10  # enough for a band without a caution


def given_eta(shape: Shape, levels: ArrayLike = LEVELS) -> Work:
    """Quantiles of every cell, at a given η."""
    return partial(shape.draw().quantiles, shape.eta, levels)


def tuned(shape: Shape, levels: ArrayLike = LEVELS) -> Work:
    """Quantiles of every cell, with each row's η tuned."""
    return partial(shape.draw().quantiles, None, levels)


def all_quantiles(shape: Shape) -> Work:
    """Every step of every cell, at a given η."""
    return given_eta(shape, shape.every_level)


def summary(shape: Shape) -> Work:
    """The table of every cell's statistics, at a given η."""
    workload = shape.draw()

    def work() -> Array:
        table = workload.complete(shape.eta).summary()
        return table[["mean", "std"]].to_numpy()

    return work


def one_eta(shape: Shape) -> Work:
    """One row's η."""
    workload = shape.draw()
    return lambda: np.array(dn.tune_eta(workload.matrix(), 0).eta)


def one_cell(shape: Shape) -> Work:
    """One cell's estimate, from a matrix that is already built."""
    Y = shape.draw().matrix()
    return lambda: dn.dist_nn(Y, 0, 0, shape.eta, min_neighbors=1).values


def one_band(shape: Shape) -> Work:
    """The default confidence band of an estimate that is already made."""
    e = dn.dist_nn(shape.draw().matrix(), 0, 0, np.inf, max_neighbors=BAND_NEIGHBORS)
    return lambda: dn.confidence_band(e).to_frame().to_numpy()


def by_method(
    method: Callable[[dn.DistMatrix], dn.Completion],
    shape: Shape,
    levels: ArrayLike = LEVELS,
) -> Work:
    """Quantiles of every cell, by another method at its defaults."""
    workload = shape.draw()
    return lambda: method(workload.matrix()).quantiles(levels)


def on_flights(eta: float | None) -> Work:
    """Five quantiles of every month and destination."""
    return partial(flights_quantiles, dn.load_flights(), eta)


class Case(NamedTuple):
    """A function that prepares some work, and the shape it takes, if it takes one."""

    prepare: Callable[..., Work]
    shape: Shape | None = None

    def shrunk_shape(self, shrink: int) -> Shape | None:
        """The shape with its rows and its columns divided by `shrink`."""
        if self.shape is None or shrink == 1:
            return self.shape
        return self.shape._replace(
            rows=max(self.shape.rows // shrink, SHORTEST_SIDE),
            cols=max(self.shape.cols // shrink, SHORTEST_SIDE),
        )

    def work(self, shrink: int) -> Work:
        """The work, with its input made."""
        shape = self.shrunk_shape(shrink)
        return self.prepare() if shape is None else self.prepare(shape)


BINNED: dict[str, Callable[[dn.DistMatrix], dn.Completion]] = {
    "doubly-robust": dn.complete_doubly_robust,
    "blend": dn.complete_blend,
}
CASES = {
    **{f"{name}-given": Case(given_eta, shape) for name, shape in SHAPES.items()},
    **{f"{name}-tuned": Case(tuned, shape) for name, shape in SHAPES.items()},
    **{
        f"{name}-{kind}": Case(partial(prepare, levels=THREE_LEVELS), shape)
        for name, shape in REAL_SHAPES.items()
        for kind, prepare in {"given": given_eta, "tuned": tuned}.items()
    },
    "medium-whole": Case(all_quantiles, MEDIUM),
    "large-whole": Case(all_quantiles, LARGE),
    "flights-given": Case(partial(on_flights, FLIGHTS_ETA)),
    "flights-tuned": Case(partial(on_flights, None)),
    "summary": Case(summary, LARGE),
    "one-eta": Case(one_eta, FULL),
    "one-cell": Case(one_cell, LARGE),
    "one-band": Case(one_band, FULL),
    **{
        kind: Case(partial(by_method, method), SMALL) for kind, method in BINNED.items()
    },
    **{
        f"{name}-{kind}": Case(partial(by_method, method, levels=THREE_LEVELS), shape)
        for name, shape in REAL_SHAPES.items()
        for kind, method in BINNED.items()
    },
}


class Request(NamedTuple):
    """What one process is asked to measure."""

    case: str
    shrink: int
    patience: float
    with_memory: bool


def measure_case(request: Request, out: Path) -> None:
    """Save the case's processor time, peak memory and result, and who did the work."""
    case = CASES[request.case]
    if case.shape is not None:  # so that no time is spent on first imports
        case.work(WARM_UP_SHRINK)()
    work = case.work(request.shrink)
    best, result = timed(work, request.patience, time.process_time)
    peak = peak_megabytes(work) if request.with_memory else np.nan
    np.savez(out, seconds=best, megabytes=peak, result=result, package=dn.__file__)


if __name__ == "__main__":
    _, request_text, out_path = sys.argv
    measure_case(Request(*json.loads(request_text)), Path(out_path))
