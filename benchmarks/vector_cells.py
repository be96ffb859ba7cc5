"""Time the completion of cells of vectors, and score it on the flights' two delays.

python benchmarks/vector_cells.py [speed] [flights] [dependence]
"""

import argparse
import time
from collections.abc import Callable, Hashable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from measure import chosen_parts, header, line, machine, timed

import distnn_lit as dn
from distnn_lit import vectors
from distnn_lit._engine.arrays import Array

SHAPE = (100, 30, 100, 3)  # rows, columns, samples a cell, coordinates
MISSING = 0.3

DELAYS = ["departure_delay", "delay"]
HOUR = 60.5  # delays are whole minutes, so "over an hour" starts at 61
HIDDEN = 0.15
SEEDS = 10
DRAWS = 1000  # from each estimate, for the energy score
JOINT = "Joint"

CORRELATED_SHAPE = (40, 8, 100)  # rows, columns, samples a cell
STRONGEST = 0.9  # the rows' correlations run from minus this to plus this
HIGH = 0.5  # the value that both simulated coordinates must pass


def simulated(shape: tuple[int, int, int, int]) -> vectors.VectorMatrix:
    """Skewed clouds, whose means and roots vary smoothly with one factor a row."""
    n_rows, n_cols, _, d = shape
    rng = np.random.default_rng(0)
    factors = rng.random((n_rows, 1, 1, 1))
    means = factors * rng.normal(size=(n_cols, 1, d))
    roots = np.eye(d) + factors * rng.normal(size=(n_cols, d, d))
    return vectors.VectorMatrix.from_cells(means + rng.exponential(size=shape) @ roots)


def read_every_estimate(V: vectors.VectorMatrix, cells: str) -> int:
    """Complete the matrix and build each cloud. Returns how many there were."""
    c = vectors.complete(V, cells=cells, progress=False)
    for i, j in np.argwhere(c.imputed):
        c[V.rows[i], V.cols[j]]
    return int(c.imputed.sum())


def speed(shape: tuple[int, int, int, int] = SHAPE) -> None:
    """The processor time of tuning, and of building every estimate too."""
    full = simulated(shape)
    holes = np.random.default_rng(0).random(full.shape) < MISSING
    header("Cells", "Estimates", "`complete` (s)", "And every cloud (s)")
    for V, cells in (full.hide(holes), "missing"), (full, "all"):
        search = partial(vectors.complete, V, cells=cells, progress=False)
        read = partial(read_every_estimate, V, cells)
        searching, _ = timed(search, clock=time.process_time)
        reading, count = timed(read, clock=time.process_time)
        line(cells, count, f"{searching:.1f}", f"{reading:.1f}")


def points_of(cloud: vectors.Cloud | None) -> Array:
    """A cell's points. A missing cell has none."""
    return np.empty((0, len(DELAYS))) if cloud is None else cloud.points


class Rivals:
    """Each method's estimates of the hidden cells of one matrix."""

    def __init__(self, V: vectors.VectorMatrix, hidden: Array, seed: int) -> None:
        self.V = V
        self.rng = np.random.default_rng(seed)
        self.joint = vectors.complete(V, cells=hidden, progress=False)
        self.separate = [
            dn.complete(V.coordinate(name), cells=hidden, progress=False)
            for name in V.names
        ]

    def at_levels(self, row: Hashable, col: Hashable, levels: Array) -> Array:
        """Points whose coordinates are the separate estimates' quantiles."""
        marginals = [c[row, col] for c in self.separate]
        pairs = zip(marginals, levels.T, strict=True)
        return np.column_stack([d.quantile(t) for d, t in pairs if d is not None])

    def estimates(self, row: Hashable, col: Hashable) -> dict[str, Array]:
        """Each method's points. Those that need drawing are drawn very many times."""
        many = 20 * DRAWS
        joint = vectors.Cloud(points_of(self.joint[row, col]))
        pooled = np.concatenate([points_of(self.V[u, col]) for u in self.V.rows])
        ranks = pd.DataFrame(pooled).rank(method="first").to_numpy()
        pooled_levels = (ranks - self.rng.random(ranks.shape)) / len(pooled)
        random_levels = self.rng.random((many, len(DELAYS)))
        return {
            JOINT: joint.points,
            "Gaussian": self.rng.multivariate_normal(joint.mean(), joint.cov(), many),
            "Separate, independent": self.at_levels(row, col, random_levels),
            "Separate, column's ranks": self.at_levels(row, col, pooled_levels),
            "Pooled column": pooled,
        }


def cell_scores(
    V: vectors.VectorMatrix, high: float, seed: int
) -> Iterator[dict[str, object]]:
    """Hide cells, and score each method by energy and by the chance to pass `high`."""
    hidden = dn.random_cells(V.coordinate(V.names[0]), HIDDEN, seed)
    rivals = Rivals(V.hide(hidden), hidden, seed)
    for i, j in np.argwhere(rivals.joint.imputed):
        real = points_of(V[V.rows[i], V.cols[j]])
        real_chance = (real > high).all(axis=1).mean()
        for method, points in rivals.estimates(V.rows[i], V.cols[j]).items():
            chance = (points > high).all(axis=1).mean()
            draws = rivals.rng.choice(points, DRAWS)
            yield {
                "seed": seed,
                "method": method,
                "energy": vectors.energy_score(draws, real),
                "miss": 100 * abs(chance - real_chance),
                "chance": 100 * chance,
                "real": 100 * real_chance,
            }


def compare(
    matrices: list[vectors.VectorMatrix], high: float, energy_digits: int
) -> None:
    """Mean scores, and paired gaps with their standard errors. Each matrix is a run."""
    runs = [cell_scores(V, high, seed) for seed, V in enumerate(matrices)]
    scores = pd.DataFrame([entry for run in runs for entry in run])
    by_seed = scores.groupby(["method", "seed"]).mean()

    n_cells = (scores["method"] == JOINT).sum()
    print(f"\n{n_cells:,} cells; the real chance is {scores['real'].mean():.1f}%")
    header("Method", "Energy", "Above joint", "Miss (points)", "Above joint", "Chance")
    for method in scores["method"].unique():
        own = by_seed.loc[method]
        entries = []
        for score, digits in ("energy", energy_digits), ("miss", 2):
            gaps = own[score] - by_seed.loc[JOINT][score]
            entries.append(f"{own[score].mean():.{digits}f}")
            entries.append(f"{gaps.mean():+.{digits}f} ± {gaps.sem():.{digits}f}")
        line(method, *entries, f"{own['chance'].mean():.1f}%")


def flights(seeds: int = SEEDS, destinations: int | None = None) -> None:
    """Compare on the months by the busiest `destinations`, or by all."""
    table = dn.load_flights(departure=True)
    busiest = table["dest"].value_counts().index[:destinations]
    table = table[table["dest"].isin(busiest)]
    V = vectors.VectorMatrix.from_frame(table, "month", "dest", DELAYS)
    compare([V] * seeds, HOUR, energy_digits=2)


def correlated_by_row(seed: int) -> vectors.VectorMatrix:
    """Standard Gaussian marginals in every cell, and a correlation for each row."""
    rng = np.random.default_rng(seed)
    correlations = rng.uniform(-STRONGEST, STRONGEST, (CORRELATED_SHAPE[0], 1, 1))
    first, noise = rng.normal(size=(2, *CORRELATED_SHAPE))
    second = correlations * first + np.sqrt(1 - correlations**2) * noise
    return vectors.VectorMatrix.from_cells(np.stack([first, second], axis=-1))


def dependence(seeds: int = SEEDS) -> None:
    """Compare where the rows differ only in their dependence."""
    compare([correlated_by_row(seed) for seed in range(seeds)], HIGH, energy_digits=3)


def main() -> None:
    """Run the parts that the command line names, or all."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*")
    known: dict[str, Callable[[], None]] = {
        "speed": speed,
        "flights": flights,
        "dependence": dependence,
    }
    parts = chosen_parts(parser, parser.parse_args().parts, known)
    print(machine())
    for name in parts:
        known[name]()


if __name__ == "__main__":
    main()
