"""The simulation benchmarks' command line, and their loop over settings and runs."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import chosen_parts, machine
from tqdm.auto import tqdm

import distnn_lit as dn

BUILD = Path(__file__).parents[1] / "build"


@dataclass(frozen=True)
class Job:
    """How many runs a setting gets, on how many workers, and where the results go."""

    runs: int
    workers: int
    seed: int
    out: Path

    def rng(self, label: str) -> np.random.Generator:
        """A generator fixed by the seed and the label, so a part can be rerun alone."""
        return np.random.default_rng([self.seed, *label.encode()])

    def sweep(
        self, label: str, trial: Callable[..., object], **grid: Sequence[float | str]
    ) -> pd.DataFrame:
        """Repeat `trial(rng, **setting)` for each setting in the grid.

        The runs are saved, a line each, and returned.
        """
        frames = []
        combinations = list(product(*grid.values()))
        for values in tqdm(combinations, desc=label, unit="setting"):
            setting = dict(zip(grid, values, strict=True))
            work = partial(trial, **setting)
            rng = self.rng(f"{label} {values}")
            results = dn.simulate.repeat(work, self.runs, seed=rng, n_jobs=self.workers)
            frames.append(pd.DataFrame(results).assign(**setting))
        runs = pd.concat(frames, ignore_index=True)
        runs.to_csv(self.out / f"{label}.csv", index=False)
        return runs


def start(
    about: str, parts: Mapping[str, Callable[[Job], None]], folder: str, runs: int
) -> None:
    """Run the parts that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=about)
    add = parser.add_argument
    choices = f"any of {', '.join(parts)} (default: all)"
    add("parts", nargs="*", metavar="PART", help=choices)
    where = f"output folder (default: build/{folder})"
    add("--out", type=Path, default=BUILD / folder, help=where)
    add("--runs", type=int, default=runs, help="runs a setting (default: %(default)s)")
    add("--jobs", type=int, default=-1, help="workers (default: one a core)")
    add("--seed", type=int, default=0, help="with --runs, fixes every result")
    options = parser.parse_args()

    names = chosen_parts(parser, options.parts, parts)
    if options.runs < 1 or options.jobs == 0 or options.seed < 0:
        parser.error("--runs must be at least 1, --jobs not 0, and --seed not negative")
    job = Job(options.runs, options.jobs, options.seed, options.out)
    try:
        job.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {job.out}: {error.strerror}")

    print(f"{machine()}; {job.runs} runs a setting, seed {job.seed}")
    for name in names:
        parts[name](job)
    print(f"\nThe output is in {job.out}")


def true_law(sim: dn.simulate.Simulation) -> Any:
    """Cell (0, 0)'s frozen scipy.stats law. SciPy has no public type for those."""
    return sim.truth(0, 0)


def tuned_estimate(sim: dn.simulate.Simulation, min_neighbors: int) -> dn.Estimate:
    """Hide cell (0, 0), tune η on its row, and estimate it."""
    Y = sim.without(0, 0)
    return dn.dist_nn(Y, 0, 0, dn.tune_eta(Y, 0).eta, min_neighbors=min_neighbors)
