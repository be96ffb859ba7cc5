"""Rerun the paper's simulation figures at full size.

Each part prints its numbers as a Markdown table, and writes its figure and its runs into the output folder.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from experiment import Job, start
from measure import header, line

import distnn_lit as dn
from distnn_lit.simulate import Simulation, heteroscedastic
from distnn_lit.toolbox.plots import ESTIMATE, OTHERS, SAMPLE, panels, use_style

SIZES = (2, 5, 10, 20, 50, 100, 200, 500)
ROWS = (5, 10, 20, 50, 100, 200, 500, 1000)
FAMILIES = {"Gaussian": "norm", "uniform": "uniform"}
QUANTITIES = ("mean", "median", "std", "VaR(5%)")


def save(job: Job, name: str) -> None:
    plt.savefig(job.out / f"{name}.png", dpi=150, bbox_inches="tight")
    plt.close()


def estimate(sim: Simulation) -> dn.Estimate:
    """Cell (0, 0), hidden and then estimated with a tuned η and at least two neighbours."""
    Y = sim.without(0, 0)
    return dn.dist_nn(Y, 0, 0, dn.tune_eta(Y, 0).eta, min_neighbors=2)


def errors(rng: np.random.Generator, **model: Any) -> Any:
    return dn.rates.tuned_errors(heteroscedastic(**model, seed=rng))


def denoising(job: Job) -> None:
    """Figure 2: the estimate's distribution function beside those of samples of the cell itself."""
    for ax, (name, family) in zip(panels(2), FAMILIES.items(), strict=True):
        rng = job.rng(f"figure-2 {name}")
        sim = heteroscedastic(family=family, seed=rng)
        for at, sample in enumerate(sim.truth(0, 0).rvs((10, 30), random_state=rng)):
            dn.plot_distribution(
                sample, "cdf", ax=ax, lw=0.5, label=None if at else "own samples"
            )
        dn.plot_distribution(estimate(sim), "cdf", ax=ax, lw=2, label="Dist-NN")
        dn.plot_distribution(
            sim.truth(0, 0), "cdf", ax=ax, ls=":", label="true"
        ).set_title(name)
    ax.legend()
    save(job, "figure-2")
    runs = job.sweep(
        "figure-2", errors, family=tuple(FAMILIES.values()), rows=(20, 100)
    )
    header(
        "Figure 2", "Rows", "Mean W₂², own sample / Dist-NN", "Runs that Dist-NN wins"
    )
    for (family, rows), group in runs.groupby(["family", "rows"]):
        ratio, wins = (
            group.own.mean() / group.error.mean(),
            (group.error < group.own).mean(),
        )
        line(family, rows, f"{ratio:.1f}", f"{wins:.0%}")


def plot_fit(ax: Any, x: Any, y: Any, name: str, **style: Any) -> str:
    """Draw points with their power law, and return its exponent as text."""
    fit = dn.rates.fit_power_law(x, y)
    exponent = f"{fit.exponent:.2f} ± {fit.standard_error:.2f}"
    (points,) = ax.loglog(x, y, "o", markersize=4, label=f"{name}: {exponent}", **style)
    ax.loglog(x, fit(x), color=points.get_color(), lw=1)
    return exponent


def scaling(job: Job) -> None:
    """Figure 4: the error against the samples, the rows, and samples × neighbours."""
    by_n = job.sweep("figure-4a", errors, rows=(10, 100, 1000), n=SIZES)
    by_rows = job.sweep("figure-4b", errors, n=(10, 30, 100), rows=ROWS)
    by_both = job.sweep("figure-4c", errors, n=(500,), cols=(10,), rows=ROWS[1:])

    header("Figure 4", "Setting", "Exponent", "Own sample is better at")
    (left, middle, right), own = panels(3, height=3.6), by_n.groupby("n").own.mean()
    for rows, runs in by_n.groupby("rows"):
        mean = runs.groupby("n").error.mean()
        exponent = plot_fit(left, mean.index, mean, f"{rows} rows")
        line(
            "(a) n",
            f"{rows:,} rows",
            exponent,
            f"n in {mean.index[mean > own].tolist()}",
        )
    line(
        "(a) n",
        "own sample",
        plot_fit(left, own.index, own, "own sample", color=SAMPLE),
        "",
    )
    for n, runs in by_rows.groupby("n"):
        mean = runs.groupby("rows").error.mean()
        exponent = plot_fit(middle, mean.index, mean, f"n = {n}")
        middle.axhline(runs.own.mean(), color=middle.lines[-1].get_color(), ls=":")
        line(
            "(b) rows",
            f"n = {n}",
            exponent,
            f"rows in {mean.index[mean > runs.own.mean()].tolist()}",
        )
    mean = by_both.groupby("rows").mean()
    line(
        "(c) nk",
        "each run",
        plot_fit(right, 500 * by_both.neighbors, by_both.error, "runs", alpha=0.3),
        "",
    )
    line(
        "(c) nk",
        "means by rows",
        plot_fit(right, 500 * mean.neighbors, mean.error, "means"),
        "",
    )

    left.set(xlabel="samples $n$", ylabel="$W_2^2$ to the true law")
    middle.set(xlabel="rows", title="dotted: own sample")
    right.set(xlabel="samples × neighbours $nk$")
    for ax in (left, middle, right):
        ax.legend(fontsize=7)
    save(job, "figure-4")


def bands(job: Job) -> None:
    """Figure 5: the asymptotic and bootstrap bands of one run. band_coverage.py measures their coverage."""
    header("Figure 5", "Neighbours", "Asymptotic width", "Plain bootstrap width")
    for ax, (name, family) in zip(panels(2), FAMILIES.items(), strict=True):
        sim = heteroscedastic(family=family, seed=job.rng(f"figure-5 {name}"))
        e = estimate(sim)
        narrow = dn.confidence_band(
            e, "asymptotic", laws=[sim.truth(u, 0) for u in e.neighbors]
        )
        wide = dn.confidence_band(e, "plain_bootstrap", seed=job.seed)
        dn.plot_band(wide, ax=ax, color=OTHERS[0], label="plain bootstrap")
        dn.plot_band(narrow, ax=ax, label="asymptotic")
        dn.plot_distribution(sim.truth(0, 0), ax=ax, lw=1, label="true").set_title(name)
        line(name, len(e.neighbors), f"{narrow.width:.2f}", f"{wide.width:.2f}")
    ax.legend()
    save(job, "figure-5")


def relative_errors(rng: np.random.Generator) -> dict[str, float]:
    sim = heteroscedastic(seed=rng)
    law, result = sim.truth(0, 0), {}
    true = (law.mean(), law.median(), law.std(), -law.ppf(0.05))
    for method, d in ("Dist-NN", estimate(sim)), ("own sample", sim.full[0, 0]):
        found = (d.mean(), d.median(), d.std(), d.value_at_risk(0.05))
        result |= {
            f"{method} {q}": abs(a / b - 1)
            for q, a, b in zip(QUANTITIES, found, true, strict=True)
        }
    return result


def quantities(job: Job) -> None:
    """Figure 6: the relative errors of the mean, median, standard deviation and value at risk."""
    runs = 100 * job.sweep("figure-6", relative_errors)
    header("Figure 6", "Median relative error, Dist-NN", "Own sample")
    for ax, quantity in zip(panels(4, sharey=True), QUANTITIES, strict=True):
        pair = runs[[f"Dist-NN {quantity}", f"own sample {quantity}"]]
        boxes = ax.boxplot(pair, patch_artist=True, medianprops={"color": "black"})[
            "boxes"
        ]
        for box, color in zip(boxes, (ESTIMATE, SAMPLE), strict=True):
            box.set(facecolor=color, alpha=0.6)
        ax.set(
            xticklabels=["Dist-NN", "own sample"],
            title=quantity,
            ylim=(0, 100),
            ylabel="relative error (%)",
        )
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
