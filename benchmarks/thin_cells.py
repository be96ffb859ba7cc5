"""Cut a real table's large cells down, and score the methods against the whole cells.

It takes the same tables as accuracy.py.
"""

from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd
from accuracy import HIDDEN, checked_options, table_parser, tables
from measure import header, line, machine
from workloads import Array

import distnn_lit as dn

TRUTH_SIZE = 30  # a cell of at least so many samples serves as its own true law
FEWEST_CELLS = 30  # a table with fewer such cells is skipped
THIN_SIZES = (1, 9)  # from 1 to 8
STRAY_SIZES = (1, 4)
STRAY_SHARE = 0.2
LARGE_SIZE = 600
MIXED_SIZES = (1, 3, 10, 30, 100, 300, 1000, 10_000)
MOST_SCORED = 300  # cells; an exact W₂² for each of thousands would take minutes

pooled = partial(dn.complete_pooled, progress=False)


def law(Y: dn.DistMatrix | dn.Completion, i: int, j: int) -> dn.Distribution | None:
    """The cell at a position."""
    return Y[Y.rows[i], Y.cols[j]]


def cut_down(
    truth: dn.DistMatrix, sizes: Array, rng: np.random.Generator
) -> dn.DistMatrix:
    """Each cell as so many independent draws from its own samples."""

    def drawn(i: int, j: int) -> Array | None:
        cell = law(truth, i, j)
        return cell.sample(sizes[i, j], rng) if cell and sizes[i, j] else None

    n_rows, n_cols = truth.shape
    cells = [[drawn(i, j) for j in range(n_cols)] for i in range(n_rows)]
    return dn.DistMatrix.from_cells(cells, rows=truth.rows, cols=truth.cols)


def error(
    filled: dn.DistMatrix | dn.Completion, truth: dn.DistMatrix, at: Array
) -> float:
    """The mean W₂² to the truth, over cells spread evenly through a mask."""
    places = np.argwhere(at)
    scored = places[:: len(places) // MOST_SCORED + 1]
    errors = [dn.w2_squared(law(filled, i, j), law(truth, i, j)) for i, j in scored]
    return float(np.mean(errors)) if errors else np.nan


def spread(filled: dn.DistMatrix | dn.Completion, at: Array) -> float:
    """The mean standard deviation of the cells in a mask."""
    cells = (law(filled, i, j) for i, j in np.argwhere(at))
    return float(np.mean([cell.std() for cell in cells if cell]))


def cut_down_test(truth: dn.DistMatrix, seed: int) -> pd.DataFrame:
    """Hide some cells, and leave a few samples in the rest. Each score has a base."""
    rng = np.random.default_rng(seed)
    hidden = dn.random_cells(truth, HIDDEN, rng)
    Y = cut_down(truth, rng.integers(*THIN_SIZES, truth.shape) * ~hidden, rng)
    nearest = dn.complete(Y, progress=False)
    blend = dn.complete_blend(Y, progress=False)
    ours = pooled(Y)
    at = hidden & nearest.imputed
    yardstick = error(nearest, truth, at)
    true_spread = spread(truth, at)
    scores = {
        "Missing: W₂² ÷ Dist-NN's": (error(ours, truth, at), yardstick),
        "The blend's": (error(blend, truth, at), yardstick),
        "Spread ÷ the truth's": (spread(ours, at), true_spread),
        "Dist-NN's": (spread(nearest, at), true_spread),
        "Observed: W₂² ÷ own samples'": (
            error(ours, truth, Y.observed),
            error(Y, truth, Y.observed),
        ),
    }
    return pd.DataFrame(scores)


def size_test(truth: dn.DistMatrix, seed: int) -> pd.DataFrame:
    """Give the cells very different sizes, and compare each with its own samples."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice(MIXED_SIZES, truth.shape)
    Y = cut_down(truth, sizes, rng)
    ours = pooled(Y)
    masks = {f"{size:,}": Y.counts == size for size in MIXED_SIZES}
    return pd.DataFrame(
        {
            name: (error(ours, truth, at), error(Y, truth, at))
            for name, at in masks.items()
        }
    )


def stray_test(truth: dn.DistMatrix, seed: int) -> pd.DataFrame:
    """Add thin cells to a table of large ones, and compare the others' errors."""
    rng = np.random.default_rng(seed)
    hidden = dn.random_cells(truth, HIDDEN, rng)
    stray = ~hidden & (rng.random(truth.shape) < STRAY_SHARE)
    sizes = np.where(stray, rng.integers(*STRAY_SIZES, truth.shape), LARGE_SIZE)
    Y = cut_down(truth, sizes * ~hidden, rng)
    both = (pooled(Y), pooled(Y.hide(stray)))
    masks = {"Missing": hidden & both[1].imputed, "Large": Y.observed & ~stray}
    return pd.DataFrame(
        {name: [error(c, truth, at) for c in both] for name, at in masks.items()}
    )


TESTS = {"cut-down": cut_down_test, "sizes": size_test, "strays": stray_test}


def report(name: str, truths: dict[str, dn.DistMatrix], seeds: range) -> None:
    """Print a test's scores over their bases, each summed over the seeds."""
    ratios: dict[Hashable, pd.Series[float]] = {}
    for table, truth in truths.items():
        totals = pd.concat([TESTS[name](truth, seed) for seed in seeds])
        means = totals.groupby(level=0).mean()
        if not ratios:
            header(f"The {name} test", *means.columns)
        ratios[table] = means.iloc[0] / means.iloc[1]
        line(table, *(f"{x:.2f}" for x in ratios[table]))
    mean_logs = pd.DataFrame(ratios).apply(np.log).mean(axis=1)
    line("geometric mean", *(f"{x:.2f}" for x in np.exp(mean_logs)))


def main() -> None:
    """Print the tests that the command line asks for."""
    parser = table_parser(__doc__)
    parser.add_argument("--tests", nargs="+", choices=list(TESTS), default=list(TESTS))
    options = checked_options(parser)
    large = {name: Y.hide(Y.counts < TRUTH_SIZE) for name, Y in tables(options)}
    truths = {name: Y for name, Y in large.items() if Y.observed.sum() >= FEWEST_CELLS}
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print(f"{machine()}. Seeds {seeds[0]} to {seeds[-1]}.")
    for name in options.tests:
        report(name, truths, seeds)


if __name__ == "__main__":
    main()
