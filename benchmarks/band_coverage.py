"""How often each 95% simultaneous confidence band holds the truth, and its width.

A run simulates a matrix, hides cell (0, 0), tunes η on its row, and puts every kind of
band around the estimate. Runs whose band carries a caution are counted with the rest.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from experiment import Job, start, true_law, tuned_estimate
from measure import header, line
from scipy import stats

import distnn_lit as dn
from distnn_lit.simulate import (
    Simulation,
    heteroscedastic,
    homoscedastic,
    location_scale,
)

KINDS = ("bootstrap", "normal_bootstrap", "plain_bootstrap", "asymptotic", "kde")
ROWS = 100
COLS = 30
LOGNORMAL: Any = stats.lognorm(1)
STUDENT: Any = stats.t(3)


def ragged(seed: np.random.Generator) -> Simulation:
    """Cells of 5 to 60 samples, with 30% missing."""
    sizes = seed.integers(5, 60, (ROWS, COLS), endpoint=True)
    return heteroscedastic(ROWS, COLS, sizes, p=0.7, seed=seed)


def quirky(seed: np.random.Generator) -> Simulation:
    """Each cell's location has a standard normal part that no other row shares."""
    row_locations = seed.uniform(-5, 5, (ROWS, 1))
    quirks = seed.normal(size=(ROWS, COLS))
    return location_scale(row_locations + quirks, scale=1, n=100, seed=seed)


# Unless it says otherwise, a setting is the paper's: Gaussian cells of 30 samples, in
# 100 rows and 30 columns.
PAPER: dict[str, Callable[..., Simulation]] = {
    "Gaussian": heteroscedastic,
    "uniform": partial(heteroscedastic, family="uniform"),
    "exponential": partial(heteroscedastic, family="expon"),
    "Gaussian, 500 rows": partial(heteroscedastic, rows=500),
    "uniform, 500 rows": partial(heteroscedastic, rows=500, family="uniform"),
    "Gaussian, n = 10": partial(heteroscedastic, n=10),
    "Gaussian, n = 100": partial(heteroscedastic, n=100),
}
HARDER: dict[str, Callable[..., Simulation]] = {
    "Gaussian, 20 rows": partial(heteroscedastic, rows=20),
    "lognormal": partial(heteroscedastic, family=LOGNORMAL),
    "Student's t, 3 degrees": partial(heteroscedastic, family=STUDENT),
    "ragged, 30% missing": ragged,
    "Example 1, dimension 4": partial(homoscedastic, dim=4),
    "cells with quirks": quirky,
}
SETTINGS = PAPER | HARDER


def bands(rng: np.random.Generator, setting: str) -> dict[str, float]:
    """One run, with each kind on its default levels."""
    sim = SETTINGS[setting](seed=rng)
    truth = true_law(sim)
    e = tuned_estimate(sim, min_neighbors=1)
    # σ² ignores location, and the cells of a column share one scale.
    true_laws = [truth] * len(e.neighbors)
    made = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "too few")
        for kind in KINDS:
            laws = true_laws if kind == "asymptotic" else None
            made[kind] = dn.confidence_band(e, kind, seed=rng, laws=laws)
    return {
        "neighbors": len(e.neighbors),
        "caution": bool(made["bootstrap"].caution),
        **{f"{kind} covers": band.covers(truth) for kind, band in made.items()},
        **{f"{kind} width": band.width for kind, band in made.items()},
    }


def report(runs: pd.DataFrame) -> None:
    """Print coverage (mean width) for each setting and kind."""
    header("Setting", "Median k", "Cautioned", *KINDS)
    for setting, group in runs.groupby("setting", sort=False):
        scores = []
        for kind in KINDS:
            covered = group[f"{kind} covers"].mean()
            width = group[f"{kind} width"].mean()
            scores.append(f"{covered:.1%} ({width:.2f})")
        typical_k = group["neighbors"].median()
        cautioned = group["caution"].mean()
        line(setting, f"{typical_k:g}", f"{cautioned:.1%}", *scores)


def coverage(job: Job, name: str, settings: tuple[str, ...]) -> None:
    """Run these settings, save the runs under `name`, and print their table."""
    report(job.sweep(name, bands, setting=settings))


if __name__ == "__main__":
    parts = {
        "paper": partial(coverage, name="coverage-paper", settings=tuple(PAPER)),
        "harder": partial(coverage, name="coverage-harder", settings=tuple(HARDER)),
    }
    start(__doc__, parts, folder="bands", runs=200)
