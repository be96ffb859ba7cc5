"""Rerun the paper's simulation figures at full size.

Each part prints its numbers as a Markdown table, and writes its figure and its runs
into the output folder.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from experiment import Job, start, true_law, tuned_estimate
from matplotlib.axes import Axes
from measure import header, line
from numpy.typing import ArrayLike

import distnn_lit as dn
from distnn_lit.rates import TunedErrors, fit_power_law, tuned_errors
from distnn_lit.simulate import heteroscedastic
from distnn_lit.toolbox.plots import ESTIMATE, OTHERS, SAMPLE, panels, use_style

SIZES = (2, 5, 10, 20, 50, 100, 200, 500)
ROWS = (5, 10, 20, 50, 100, 200, 500, 1000)
FAMILIES = {"Gaussian": "norm", "uniform": "uniform"}
MIN_NEIGHBORS = 2  # the paper insists on two
USUAL_SIZE = 30  # samples a cell, where a figure does not vary them
LARGE_SIZE = 500  # samples a cell in figure 4(c)
OWN_SAMPLES = 10  # drawn in figure 2
RISK = 0.05  # the level of the value at risk
QUANTITIES = ("mean", "median", "std", f"VaR({RISK:.0%})")


def save(job: Job, name: str) -> None:
    """Write the current figure into the output folder."""
    plt.savefig(job.out / f"{name}.png", dpi=150, bbox_inches="tight")
    plt.close()


def errors(rng: np.random.Generator, **model: Any) -> TunedErrors:
    """One run of the paper's experiment. `model` goes to `heteroscedastic`."""
    return tuned_errors(heteroscedastic(**model, seed=rng))


def plot_denoising(ax: Axes, family: str, rng: np.random.Generator) -> None:
    """One run's estimate and true distribution function, over samples of the cell."""
    sim = heteroscedastic(family=family, seed=rng)
    truth = true_law(sim)
    for sample in truth.rvs((OWN_SAMPLES, USUAL_SIZE), random_state=rng):
        dn.plot_distribution(sample, "cdf", ax=ax, lw=0.5)
    ax.lines[-1].set_label("own samples")
    estimate = tuned_estimate(sim, MIN_NEIGHBORS)
    dn.plot_distribution(estimate, "cdf", ax=ax, lw=2, label="Dist-NN")
    dn.plot_distribution(truth, "cdf", ax=ax, ls=":", label="true")


def denoising(job: Job) -> None:
    """Figure 2: the estimate beside samples of the cell itself."""
    for ax, (name, family) in zip(panels(2), FAMILIES.items(), strict=True):
        plot_denoising(ax, family, job.rng(f"figure-2 {name}"))
        ax.set_title(name)
    ax.legend()
    save(job, "figure-2")

    runs = job.sweep("figure-2", errors, family=list(FAMILIES.values()), rows=(20, 100))
    headings = ("Rows", "Mean W₂², own sample / Dist-NN", "Runs that Dist-NN wins")
    header("Figure 2", *headings)
    for setting, group in runs.groupby(["family", "rows"]):
        ratio = group["own"].mean() / group["error"].mean()
        wins = (group["error"] < group["own"]).mean()
        line(*setting, f"{ratio:.1f}", f"{wins:.0%}")


def plot_fit(ax: Axes, x: ArrayLike, y: ArrayLike, name: str, **style: Any) -> str:
    """Draw points with their power law, and return its exponent as text."""
    fit = fit_power_law(x, y)
    exponent = f"{fit.exponent:.2f} ± {fit.standard_error:.2f}"
    (points,) = ax.loglog(x, y, "o", markersize=4, label=f"{name}: {exponent}", **style)
    ax.loglog(x, fit(x), color=points.get_color(), lw=1)
    return exponent


def against_samples(ax: Axes, runs: pd.DataFrame) -> None:
    """Figure 4(a): the error against the samples, with a line for each height."""
    own = runs.groupby("n")["own"].mean()
    for rows, group in runs.groupby("rows"):
        error = group.groupby("n")["error"].mean()
        exponent = plot_fit(ax, error.index, error, f"{rows} rows")
        beaten_at = error.index[error > own].tolist()
        line("(a) n", f"{rows:,} rows", exponent, f"n in {beaten_at}")
    exponent = plot_fit(ax, own.index, own, "own sample", color=SAMPLE)
    line("(a) n", "own sample", exponent, "")
    ax.set(xlabel="samples $n$", ylabel="$W_2^2$ to the true law")


def against_rows(ax: Axes, runs: pd.DataFrame) -> None:
    """Figure 4(b): the error against the rows, with a line for each size of cell."""
    for n, group in runs.groupby("n"):
        error = group.groupby("rows")["error"].mean()
        own = group["own"].mean()
        exponent = plot_fit(ax, error.index, error, f"n = {n}")
        ax.axhline(own, color=ax.lines[-1].get_color(), ls=":")
        beaten_at = error.index[error > own].tolist()
        line("(b) rows", f"n = {n}", exponent, f"rows in {beaten_at}")
    ax.set(xlabel="rows", title="dotted: own sample")


def against_both(ax: Axes, runs: pd.DataFrame) -> None:
    """Figure 4(c): the error against samples × neighbours."""
    runs = runs.assign(nk=runs["n"] * runs["neighbors"])
    exponent = plot_fit(ax, runs["nk"], runs["error"], "runs", alpha=0.3)
    line("(c) nk", "each run", exponent, "")
    means = runs.groupby("rows").mean()
    exponent = plot_fit(ax, means["nk"], means["error"], "means")
    line("(c) nk", "means by rows", exponent, "")
    ax.set(xlabel="samples × neighbours $nk$")


def scaling(job: Job) -> None:
    """Figure 4: the error against the samples, the rows, and samples × neighbours."""
    by_n = job.sweep("figure-4a", errors, rows=(10, 100, 1000), n=SIZES)
    by_rows = job.sweep("figure-4b", errors, n=(10, 30, 100), rows=ROWS)
    by_both = job.sweep("figure-4c", errors, n=[LARGE_SIZE], cols=[10], rows=ROWS[1:])

    header("Figure 4", "Setting", "Exponent", "Own sample is better at")
    left, middle, right = panels(3, height=3.6)
    against_samples(left, by_n)
    against_rows(middle, by_rows)
    against_both(right, by_both)
    for ax in (left, middle, right):
        ax.legend(fontsize=7)
    save(job, "figure-4")


def bands(job: Job) -> None:
    """Figure 5: two bands of one run. band_coverage.py measures their coverage."""
    header("Figure 5", "Neighbours", "Asymptotic width", "Bootstrap width")
    for ax, (name, family) in zip(panels(2), FAMILIES.items(), strict=True):
        sim = heteroscedastic(family=family, seed=job.rng(f"figure-5 {name}"))
        e = tuned_estimate(sim, MIN_NEIGHBORS)
        # σ² ignores location, and the cells of a column share one scale.
        laws = [true_law(sim)] * len(e.neighbors)
        asymptotic = dn.confidence_band(e, "asymptotic", laws=laws)
        resampled = dn.confidence_band(e, "normal_bootstrap")
        dn.plot_band(resampled, ax=ax, color=OTHERS[0], label="bootstrap")
        dn.plot_band(asymptotic, ax=ax, label="asymptotic")
        dn.plot_distribution(true_law(sim), ax=ax, lw=1, label="true")
        ax.set_title(name)
        widths = (f"{band.width:.2f}" for band in (asymptotic, resampled))
        line(name, len(e.neighbors), *widths)
    ax.legend()
    save(job, "figure-5")


def relative_errors(rng: np.random.Generator) -> dict[str, float]:
    """One run: how far out each quantity is, for Dist-NN and for the own sample."""
    sim = heteroscedastic(seed=rng)
    law = true_law(sim)
    true_values = (law.mean(), law.median(), law.std(), -law.ppf(RISK))
    own = sim.full[0, 0]
    assert own is not None
    estimates = {"Dist-NN": tuned_estimate(sim, MIN_NEIGHBORS), "own sample": own}
    result = {}
    for method, d in estimates.items():
        values = (d.mean(), d.median(), d.std(), d.value_at_risk(RISK))
        for name, value, true in zip(QUANTITIES, values, true_values, strict=True):
            result[f"{method} {name}"] = abs(value / true - 1)
    return result


def quantities(job: Job) -> None:
    """Figure 6: the relative errors of four quantities."""
    percentages = 100 * job.sweep("figure-6", relative_errors)
    header("Figure 6", "Median relative error, Dist-NN", "Own sample")
    colors = {"Dist-NN": ESTIMATE, "own sample": SAMPLE}
    axes = panels(len(QUANTITIES), sharey=True)
    for ax, quantity in zip(axes, QUANTITIES, strict=True):
        pair = percentages[[f"{method} {quantity}" for method in colors]]
        drawn = ax.boxplot(pair, patch_artist=True, medianprops={"color": "black"})
        for box, color in zip(drawn["boxes"], colors.values(), strict=True):
            box.set(facecolor=color, alpha=0.6)
        ax.set(xticklabels=list(colors), title=quantity)
        ax.set(ylim=(0, 100), ylabel="relative error (%)")
        ax.label_outer()
        line(quantity, *(f"{median:.1f}%" for median in pair.median()))
    save(job, "figure-6")


if __name__ == "__main__":
    plt.switch_backend("agg")
    use_style()
    parts = {
        "denoising": denoising,
        "scaling": scaling,
        "bands": bands,
        "quantities": quantities,
    }
    start(__doc__, parts, folder="paper", runs=50)
