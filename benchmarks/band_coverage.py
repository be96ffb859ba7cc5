"""Measure how often each 95% simultaneous confidence band holds the true quantile function, and its width.

A run simulates a matrix, hides cell (0, 0), tunes η on its row, and puts every kind of band around the
estimate. Runs whose band carries a caution are counted with the rest.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from experiment import Job, start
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


def ragged(seed: np.random.Generator) -> Simulation:
    """Cells of 5 to 60 samples, with 30% missing."""
    return heteroscedastic(n=seed.integers(5, 61, (100, 30)), p=0.7, seed=seed)


def quirky(seed: np.random.Generator) -> Simulation:
    """Each cell's location has a standard normal part of its own, which no other row shares."""
    return location_scale(
        seed.uniform(-5, 5, (100, 1)) + seed.normal(size=(100, 30)), 1, 100, seed=seed
    )


# Unless it says otherwise, a setting is the paper's: Gaussian, 100 rows, 30 columns, 30 samples a cell.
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
    "lognormal": partial(heteroscedastic, family=stats.lognorm(1)),
    "Student's t, 3 degrees": partial(heteroscedastic, family=stats.t(3)),
    "ragged, 30% missing": ragged,
    "Example 1, dimension 4": partial(homoscedastic, dim=4),
    "cells with quirks": quirky,
}


def bands(rng: np.random.Generator, setting: str) -> dict[str, Any]:
    """One run, with each kind on its default levels."""
    sim = (PAPER | HARDER)[setting](seed=rng)
    Y, truth = sim.without(0, 0), sim.truth(0, 0)
    e = dn.dist_nn(Y, 0, 0, dn.tune_eta(Y, 0).eta, min_neighbors=1)
    laws = {
        "asymptotic": [truth] * len(e.neighbors)
    }  # σ² ignores location, and a column shares one scale
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "too few")
        made = {
            kind: dn.confidence_band(e, kind, seed=rng, laws=laws.get(kind))
            for kind in KINDS
        }
    return {
        "neighbors": len(e.neighbors),
        "caution": bool(made["bootstrap"].caution),
        **{f"{name} covers": band.covers(truth) for name, band in made.items()},
        **{f"{name} width": band.width for name, band in made.items()},
    }


def report(runs: pd.DataFrame) -> None:
    """Print coverage (mean width) for each setting and kind."""
    header("Setting", "Median k", "Cautioned", *KINDS)
    for setting, group in runs.groupby("setting", sort=False):
        mean = group.mean(numeric_only=True)
        scores = [
            f"{mean[f'{name} covers']:.1%} ({mean[f'{name} width']:.2f})"
            for name in KINDS
        ]
        line(setting, f"{group.neighbors.median():g}", f"{mean.caution:.1%}", *scores)


def coverage(job: Job, name: str, settings: tuple[str, ...]) -> None:
    report(job.sweep(name, bands, setting=settings))


if __name__ == "__main__":
    parts = {
        "paper": partial(coverage, name="coverage-paper", settings=tuple(PAPER)),
        "harder": partial(coverage, name="coverage-harder", settings=tuple(HARDER)),
    }
    start(__doc__, parts, folder="bands", runs=200)
