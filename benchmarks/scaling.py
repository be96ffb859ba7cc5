"""How time and memory grow, on simulated matrices. Name the parts to run, or none for all."""

import argparse
from functools import partial

import numpy as np
from measure import (
    ETA,
    Array,
    header,
    in_new_process,
    line,
    machine,
    peak_megabytes,
    quantiles,
    timed,
    workload,
)

import distnn_lit as dn


def growth() -> None:
    header("Matrix", "Seconds", "Against the first", "Peak MB", "Against the first")
    first = None
    for shape in ((300, 50, 100), (3000, 50, 100), (300, 500, 100), (300, 50, 1000)):
        work = partial(quantiles, *workload(*shape), ETA)
        seconds, peak = timed(work)[0], peak_megabytes(work)
        first = first or (seconds, peak)
        name = " × ".join(f"{size:,}" for size in shape)
        line(
            name,
            f"{seconds:.3g}",
            f"{seconds / first[0]:.0f}×",
            f"{peak:,.0f}",
            f"{peak / first[1]:.0f}×",
        )


def one_cell() -> None:
    header("One cell of", "`dist_nn` (s)", "`tune_eta` (s)")
    for rows in (1000, 10_000):
        Y = dn.DistMatrix.from_array(*workload(rows, 10, 500, p=1))
        given, tuning = (
            timed(partial(dn.dist_nn, Y, 0, 0, 0.2))[0],
            timed(partial(dn.tune_eta, Y, 0))[0],
        )
        line(f"{rows:,} × 10 × 500", f"{given:.3g}", f"{tuning:.3g}")


def _summarise(cells: list[list[Array]]) -> object:
    return dn.complete(dn.DistMatrix.from_cells(cells), 5.0, progress=False).summary()


def huge_cell() -> None:
    header("300 × 50 × 20, to `summary()`", "Seconds", "Peak MB")
    samples, mask = workload(300, 50, 20)
    cells = [
        [x[: 20 * seen] for x, seen in zip(*row, strict=True)]
        for row in zip(samples, mask, strict=True)
    ]
    for name, n in (
        ("as it is", 20),
        ("with one cell of a million samples", 1_000_000),
    ):
        cells[0][0] = np.random.default_rng(0).normal(size=n)
        work = partial(_summarise, cells)
        line(name, f"{timed(work)[0]:.3g}", f"{peak_megabytes(work):,.0f}")


def _tall() -> float:
    return timed(partial(quantiles, *workload(20_000, 60, 100), ETA))[0]


def tall() -> None:
    header("Matrix", "Seconds", "Peak GB of the whole process, input included")
    seconds, peak = in_new_process(_tall)
    line("20,000 × 60 × 100", f"{seconds:.0f}", f"{peak:.2f}")


def subsample() -> None:
    header(
        "2,000 × 60 × 100, tuned on",
        "Seconds",
        "Mean W₂² to the true laws",
        "Against all cells",
    )
    simulation, t = (
        dn.simulate.heteroscedastic(2000, 60, 100, p=0.7),
        (np.arange(200) + 0.5) / 200,
    )
    truth, first = simulation.true_quantiles(t), None
    for most in (60, None, 5):
        seconds, c = timed(
            partial(dn.complete, simulation.Y, tune_on=most, progress=False)
        )
        error = np.mean((c.quantiles(t) - truth)[c.imputed] ** 2)
        first, held = first or error, c.tuning["held_out"].mean()
        name = (
            f"{held:.0f} cells a row"
            + {60: " (all)", None: " (the default)", 5: ""}[most]
        )
        line(name, f"{seconds:.3g}", f"{error:.4f}", f"{error / first:.2f}×")


PARTS = {part.__name__: part for part in (growth, one_cell, huge_cell, subsample, tall)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    print(machine())
    for name in names:
        PARTS[name]()
