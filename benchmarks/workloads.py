"""The simulated matrices that are timed, and the work that is done on them.

Earlier commits run this file too, so it uses only the package's public names.
"""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

import distnn_lit as dn

Array: TypeAlias = NDArray[Any]
Threshold: TypeAlias = float | Literal["shared"] | None

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
THREE_LEVELS = (0.05, 0.5, 0.95)
ETA = 1.0  # admits about a tenth of the rows when cells have 100 samples
RAGGED_ETA = 8.0  # the same for cells of 1 to 40, whose distances are noisier
FLIGHTS_ETA = 500.0  # squared minutes
SCALES = (1, 5)  # of the columns, as in the paper's simulation
LOCATIONS = (-5, 5)  # of the rows, likewise


class Workload(NamedTuple):
    """Unsorted samples (rows, cols, n), padded with NaN, and which cells are seen."""

    samples: Array
    mask: Array

    def matrix(self) -> dn.DistMatrix:
        """The matrix of the observed cells."""
        return dn.DistMatrix.from_array(self.samples, self.mask)

    def complete(self, eta: Threshold) -> dn.Completion:
        """Build the matrix and complete it. With no `eta`, each row's is tuned."""
        return dn.complete(self.matrix(), eta, progress=False)

    def quantiles(self, eta: Threshold, levels: ArrayLike = LEVELS) -> Array:
        """The usual timed work: from raw samples to quantiles of every cell."""
        return self.complete(eta).quantiles(levels)


class Shape(NamedTuple):
    """The size of a simulated matrix, and the chance `p` that a cell is observed.

    Cells have `n` samples, or from 1 to `n` if they are `ragged`. Those sizes are
    equally likely, unless they are `skewed`: then their logarithms are.
    """

    rows: int
    cols: int
    n: int
    p: float = 0.7
    ragged: bool = False
    skewed: bool = False

    def __str__(self) -> str:
        cells = f", 1 to {self.n:,} a cell" if self.ragged else f" × {self.n:,}"
        return f"{self.rows:,} × {self.cols:,}{cells}"

    @property
    def eta(self) -> float:
        """The threshold to time it at, where one is given."""
        return RAGGED_ETA if self.ragged else ETA

    @property
    def every_level(self) -> Array:
        """A level inside each step of a cell of `n` samples."""
        return (np.arange(self.n) + 0.5) / self.n

    def _sizes(self, rng: np.random.Generator) -> Array:
        """A size for each ragged cell, as an array (rows, cols, 1)."""
        shape = (self.rows, self.cols, 1)
        if self.skewed:
            return np.floor((self.n + 1) ** rng.random(shape))
        return rng.integers(1, self.n + 1, shape)

    def draw(self) -> Workload:
        """Samples from the paper's simulation, the same at every call."""
        rng = np.random.default_rng(0)
        samples = rng.normal(size=(self.rows, self.cols, self.n))
        samples *= rng.uniform(*SCALES, (self.cols, 1))
        samples += rng.uniform(*LOCATIONS, (self.rows, 1, 1))
        if self.ragged:
            samples[np.arange(self.n) >= self._sizes(rng)] = np.nan
        mask = rng.random((self.rows, self.cols)) < self.p
        return Workload(samples, mask)


SMALL = Shape(100, 30, 100)
MEDIUM = Shape(300, 50, 100)
LARGE = Shape(2000, 60, 100)
WIDE = Shape(60, 2000, 40, p=0.9, ragged=True)
FULL = Shape(100, 30, 100, p=1)

# A shape added here joins the cost of tuning, and the comparison with earlier commits.
SHAPES = {"small": SMALL, "medium": MEDIUM, "large": LARGE, "wide": WIDE}

# Tables as they really come. These are timed to THREE_LEVELS.
REAL_SHAPES = {
    "ragged": Shape(1000, 50, 500, ragged=True, skewed=True),
    "tall": Shape(3000, 24, 100, ragged=True, skewed=True),  # counties by month
    "sparse": Shape(2000, 1000, 10, p=0.02, ragged=True, skewed=True),  # ratings
}


def flights_quantiles(flights: pd.DataFrame, eta: float | None) -> Array:
    """The usual timed work, from the table of flights by month and destination."""
    Y = dn.DistMatrix.from_frame(flights, "month", "dest", "delay")
    return dn.complete(Y, eta, progress=False).quantiles(LEVELS)
