"""How often each 95% simultaneous confidence band holds the truth, and its width.

A run simulates a matrix, hides cell (0, 0), tunes η on its row, and puts every kind of
band around that one estimate. Every run scores our two kinds at the edges of the steps,
and a random half also score all six at the middles. Runs whose band carries a caution
are counted with the rest.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from experiment import Job, start, tuned_estimate
from measure import header, line
from numpy.typing import NDArray
from scipy import stats

import distnn_lit as dn
from distnn_lit.simulate import (
    Simulation,
    heteroscedastic,
    homoscedastic,
    location_scale,
)

Array = NDArray[np.float64]

OURS = ("random_effects", "bootstrap")
PAPERS = ("normal_bootstrap", "plain_bootstrap", "asymptotic", "kde")
ROWS = 100
COLS = 30
WEIGHTED_ROWS = 50  # weighted cells are slower to tune
SHARE_AT_MIDDLES = 0.5  # of the runs: six kinds cost far more than two
TILT = 0.5  # standard deviations by which a survey's draws lean to the high values

_GRID = np.linspace(-9, 9, 20_001)
_TWO_MODES = (stats.norm.cdf(_GRID + 3) + stats.norm.cdf(_GRID - 3)) / 2


class TwoModes(stats.rv_continuous):
    """Half of the normal law around −3, and half of that around 3."""

    def _pdf(self, x: Any, *args: Any) -> Any:
        return np.asarray(stats.norm.pdf(x + 3) + stats.norm.pdf(x - 3)) / 2

    def _ppf(self, q: Any, *args: Any) -> Any:
        return np.asarray(np.interp(q, _TWO_MODES, _GRID))


def ragged(seed: np.random.Generator) -> Simulation:
    """Cells of 5 to 60 samples, with 30% missing."""
    sizes = seed.integers(5, 60, (ROWS, COLS), endpoint=True)
    return heteroscedastic(ROWS, COLS, sizes, p=0.7, seed=seed)


def quirky(seed: np.random.Generator, own_quirk: float = 1) -> Simulation:
    """Each cell's location has a standard normal part that no other row shares."""
    row_locations = seed.uniform(-5, 5, (ROWS, 1))
    quirks = seed.normal(size=(ROWS, COLS))
    quirks[0] *= own_quirk
    return location_scale(row_locations + quirks, scale=1, n=100, seed=seed)


def rows_differ_in_scale(seed: np.random.Generator) -> Simulation:
    """Each row multiplies its columns' scales by a factor from 0.5 to 2."""
    location = seed.uniform(-5, 5, (ROWS, 1)) + np.zeros(COLS)
    scale = seed.uniform(0.5, 2, (ROWS, 1)) * seed.uniform(1, 5, COLS)
    return location_scale(location, scale, seed=seed)


def columns_differ_in_units(seed: np.random.Generator) -> Simulation:
    """Each column multiplies locations and scale alike, by a factor from 1 to 5."""
    units = seed.uniform(1, 5, COLS)
    return location_scale(seed.uniform(-2, 2, (ROWS, 1)) * units, units, seed=seed)


def with_weights(sim: Simulation, lines: pd.DataFrame) -> Simulation:
    """The same true laws, seen through these weighted lines."""
    Y = dn.DistMatrix.from_frame(lines, "row", "col", "value", weight="weight")
    return replace(sim, Y=Y, full=Y)


def weighted(seed: np.random.Generator) -> Simulation:
    """60 samples with exponential weights, which are worth about 30."""
    sim = heteroscedastic(WEIGHTED_ROWS, COLS, 60, seed=seed)
    lines = sim.Y.to_frame()
    return with_weights(sim, lines.assign(weight=seed.exponential(size=len(lines))))


def tilted(seed: np.random.Generator) -> Simulation:
    """40 samples that lean to the high values, with weights that undo the lean."""
    sim = heteroscedastic(WEIGHTED_ROWS, COLS, 40, seed=seed)
    lines = sim.Y.to_frame()
    cell = (lines["row"].to_numpy(int), lines["col"].to_numpy(int))
    lines["value"] += TILT * sim.scale[cell]
    standardized = (lines["value"] - sim.location[cell]) / sim.scale[cell]
    return with_weights(sim, lines.assign(weight=np.exp(-TILT * standardized)))


# Unless it says otherwise, a setting is the paper's: Gaussian cells of 30 samples, in
# 100 rows and 30 columns.
PAPER: dict[str, Callable[..., Simulation]] = {
    "Gaussian": heteroscedastic,
    "uniform": partial(heteroscedastic, family="uniform"),
    "Gaussian, 500 rows": partial(heteroscedastic, rows=500),
    "uniform, 500 rows": partial(heteroscedastic, rows=500, family="uniform"),
    "Gaussian, n = 10": partial(heteroscedastic, n=10),
    "Gaussian, n = 100": partial(heteroscedastic, n=100),
    "Gaussian, 20 rows": partial(heteroscedastic, rows=20),
}
HARDER: dict[str, Callable[..., Simulation]] = {
    "exponential": partial(heteroscedastic, family="expon"),
    "lognormal": partial(heteroscedastic, family=stats.lognorm(1)),
    "Student's t, 3 degrees": partial(heteroscedastic, family=stats.t(3)),
    "two modes": partial(heteroscedastic, family=TwoModes()()),
    "ragged, 30% missing": ragged,
    "random weights": weighted,
    "weights that undo a lean": tilted,
    "rows differ in scale": rows_differ_in_scale,
    "columns differ in units": columns_differ_in_units,
    "Example 1, dimension 4": partial(homoscedastic, dim=4),
    "cells with quirks": quirky,
}
# These are built to break the model behind "random_effects".
AGAINST_THE_MODEL: dict[str, Callable[..., Simulation]] = {
    "our row's quirks doubled": partial(quirky, own_quirk=2),
}
SETTINGS = PAPER | HARDER | AGAINST_THE_MODEL


class Stretched(NamedTuple):
    """The base law's quantiles and densities at fixed levels, for a cell of one scale.

    σ² needs no more, and SciPy would take far longer to give them for each neighbour.
    """

    quantiles: Array
    densities: Array
    scale: float

    def ppf(self, _: Array) -> Array:
        return self.scale * self.quantiles

    def pdf(self, _: Array) -> Array:
        return self.densities / self.scale


def scores(
    sim: Simulation, e: dn.Estimate, kind: str, t: Array, rng: np.random.Generator
) -> tuple[NDArray[np.bool_], Array]:
    """At each level, whether one kind of band holds the truth, and its width."""
    base = sim.family.ppf(t)
    laws = None
    if kind == "asymptotic":
        densities = sim.family.pdf(base)
        scales = sim.scale[np.array(e.neighbors), 0]
        laws = [Stretched(base, densities, scale) for scale in scales]
    band = dn.confidence_band(e, kind, seed=rng, t=t, laws=laws)
    truth = sim.location[0, 0] + sim.scale[0, 0] * base
    return (band.lower <= truth) & (truth <= band.upper), band.upper - band.lower


def quietly(rng: np.random.Generator, setting: str) -> dict[str, float]:
    """One run, without the warnings of bands that have little to go on."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "too few|no sample is negative")
        return bands(rng, setting)


def bands(rng: np.random.Generator, setting: str) -> dict[str, float]:
    """One run. Our kinds are read at their own levels, and all kinds at the paper's."""
    sim = SETTINGS[setting](seed=rng)
    e = tuned_estimate(sim, min_neighbors=1)
    recommended = dn.confidence_band(e, "random_effects", seed=rng)
    edges = recommended.t
    steps = len(edges) + 1
    middles = (np.arange(steps) + 0.5) / steps

    run = {"neighbors": len(e.neighbors), "caution": float(bool(recommended.caution))}

    def record(name: str, held: NDArray[np.bool_], widths: Array) -> None:
        run[f"{name} covers"] = float(held.all())
        run[f"{name} width"] = float(widths.mean())

    held = recommended.contains(sim.truth(0, 0))
    record("edges random_effects", held, recommended.upper - recommended.lower)
    record("edges bootstrap", *scores(sim, e, "bootstrap", edges, rng))
    if rng.random() > SHARE_AT_MIDDLES:
        return run

    for kind in OURS:
        record(f"inner {kind}", *scores(sim, e, kind, middles[1:-1], rng))
    for kind in PAPERS:
        held, widths = scores(sim, e, kind, middles, rng)
        record(f"inner {kind}", held[1:-1], widths[1:-1])
        record(f"all {kind}", held, widths)
    return run


def entry(means: "pd.Series[float]", name: str) -> str:
    """Coverage, with the mean width in brackets."""
    return f"{means[f'{name} covers']:.1%} ({means[f'{name} width']:.2f})"


def report(runs: pd.DataFrame) -> None:
    """Print a table for each set of levels."""
    by_setting = runs.groupby("setting", sort=False)
    means = by_setting.mean()
    typical_k = by_setting["neighbors"].median()
    ratios = means["edges random_effects width"] / means["edges bootstrap width"]

    print("\nAt the inner edges of the steps")
    header("Setting", "Median k", "Cautioned", *OURS, "Ratio of widths")
    for setting in means.index:
        mean = means.loc[setting]
        entries = [entry(mean, f"edges {kind}") for kind in OURS]
        about = [setting, f"{typical_k[setting]:g}", f"{mean['caution']:.1%}"]
        line(*about, *entries, f"{ratios[setting]:.2f}")

    if "all kde covers" not in runs:
        return
    for levels, kinds in ("inner", OURS + PAPERS), ("all", PAPERS):
        print(f"\nAt {levels} middles of the steps")
        header("Setting", *kinds)
        for setting in means.index:
            mean = means.loc[setting]
            line(setting, *(entry(mean, f"{levels} {kind}") for kind in kinds))


def coverage(job: Job, name: str, settings: tuple[str, ...]) -> None:
    """Run these settings, save the runs under `name`, and print their tables."""
    report(job.sweep(name, quietly, setting=settings))


if __name__ == "__main__":
    groups = {"paper": PAPER, "harder": HARDER, "against": AGAINST_THE_MODEL}
    parts = {
        part: partial(coverage, name=f"coverage-{part}", settings=tuple(settings))
        for part, settings in groups.items()
    }
    start(__doc__, parts, folder="bands", runs=300)
