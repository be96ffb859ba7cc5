"""Held-out errors, times and prediction bands on real tables: the flights, and any folders of long tables."""

import argparse
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import header, line, machine
from sklearn.impute import KNNImputer

import distnn_lit as dn

HIDDEN, LEVEL = 0.15, 0.9
SUFFIXES = {".csv", ".tsv", ".parquet", ".xlsx"}


class QuantileImputer:
    """scikit-learn's `KNNImputer`, at its defaults, on each row's cells laid side by side as quantiles."""

    def __init__(self, Y: dn.DistMatrix) -> None:
        quantiles = Y.quantiles((np.arange(200) + 0.5) / 200)
        filled = KNNImputer(keep_empty_features=True).fit_transform(
            quantiles.reshape(len(Y.rows), -1)
        )
        self.Y, self.filled = Y, filled.reshape(quantiles.shape)

    def __getitem__(self, cell: tuple[Hashable, Hashable]) -> dn.Distribution | None:
        i, j = self.Y.locate(*cell)
        return (
            dn.Distribution(self.filled[i, j]) if self.Y.observed[:, j].any() else None
        )


BANDED: dict[str, Callable[[dn.DistMatrix], Any]] = {
    "complete": partial(dn.complete, progress=False),
    "doubly robust": dn.complete_doubly_robust,
    "blend": dn.complete_blend,
}
METHODS = BANDED | {
    "column barycenter": dn.column_barycenter,
    "scalar NN": dn.scalar_nn,
    "KNNImputer": QuantileImputer,
}


def tables(options: argparse.Namespace) -> Iterator[tuple[str, dn.DistMatrix]]:
    if not options.no_flights:
        flights = dn.load_flights()
        for row, col in (("month", "dest"), ("dest", "carrier")):
            yield (
                f"flights, {row} × {col}",
                dn.DistMatrix.from_frame(flights, row, col, "delay"),
            )
    for folder in options.folders:
        paths = [
            path for path in sorted(folder.glob("*")) if SUFFIXES & set(path.suffixes)
        ]
        if not paths:
            sys.exit(
                f"{folder} is not a folder with a table in it ({', '.join(sorted(SUFFIXES))})"
            )
        for path in paths:
            name = path.name.removesuffix("".join(path.suffixes))
            yield (
                name,
                dn.read_table(
                    path, row=options.row, col=options.col, value=options.value
                ),
            )


def shuffled(Y: dn.DistMatrix, seed: int) -> dn.DistMatrix:
    """The same cells, with the rows and the columns in a random order."""
    rng = np.random.default_rng(seed)
    rows, cols = (
        [labels[k] for k in rng.permutation(len(labels))] for labels in (Y.rows, Y.cols)
    )
    cells = [
        [None if (d := Y[row, col]) is None else d.values for col in cols]
        for row in rows
    ]
    return dn.DistMatrix.from_cells(cells, rows=rows, cols=cols)


def score(Y: dn.DistMatrix, seed: int) -> pd.DataFrame:
    """For one draw of hidden cells: each method's mean W₂², unfilled cells and processor seconds."""
    seconds = {}

    def clocked(name: str, seen: dn.DistMatrix) -> Any:
        start = time.process_time()
        completion = METHODS[name](seen)
        seconds[name] = time.process_time() - start
        return completion

    scores = dn.holdout(
        Y, {name: partial(clocked, name) for name in METHODS}, HIDDEN, seed
    )
    return scores.assign(seconds=pd.Series(seconds))


def bands(Y: dn.DistMatrix, name: str, seed: int) -> pd.DataFrame:
    """For each hidden cell that gets a band: whether it lies inside, and the band's mean width."""
    hidden = dn.random_cells(Y, HIDDEN, seed)
    b = dn.prediction_bands(Y.hide(hidden), BANDED[name], LEVEL, seed)
    at = hidden & b.completion.imputed
    lower, actual, upper = b.lower[at], Y.quantiles(b.t)[at], b.upper[at]
    inside = ((lower <= actual) & (actual <= upper)).all(axis=1)
    return pd.DataFrame({"inside": inside, "width": (upper - lower).mean(axis=1)})


def report_errors(matrices: dict[str, dn.DistMatrix], seeds: range) -> None:
    means = {
        table: pd.concat([score(Y, seed) for seed in seeds])
        .groupby("method", sort=False)
        .mean()
        for table, Y in matrices.items()
    }
    errors = pd.DataFrame(
        {table: found["mean_w2_squared"] for table, found in means.items()}
    ).T
    ratios = errors.div(errors["complete"], axis=0).drop(columns="complete")
    header("Mean W₂², and ratios to it", *METHODS)
    for table in matrices:
        line(
            table,
            f"{errors['complete'][table]:.4g}",
            *(f"{x:.3f}" for x in ratios.loc[table]),
        )
    line("geometric mean", "", *(f"{x:.3f}" for x in np.exp(np.log(ratios).mean())))
    for title, column, form in (
        ("Hidden cells left open", "unfilled", ".1f"),
        ("Seconds", "seconds", ".2f"),
    ):
        header(title, *METHODS)
        for table, found in means.items():
            line(table, *(format(x, form) for x in found[column]))


def report_bands(
    matrices: dict[str, dn.DistMatrix], names: list[str], seeds: range
) -> None:
    header(
        f"{LEVEL:.0%} bands",
        "around",
        "cells",
        "coverage",
        "median width",
        "mean width",
    )
    for table, Y in matrices.items():
        for name in names:
            try:
                found = pd.concat([bands(Y, name, seed) for seed in seeds])
            except ValueError as error:
                line(table, name, error, "", "", "")
                continue
            widths = (
                f"{x:.4g}" for x in (found["width"].median(), found["width"].mean())
            )
            line(table, name, len(found), f"{found['inside'].mean():.1%}", *widths)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders", nargs="*", type=Path, help="folders of tables with one sample a line"
    )
    for name in ("row", "col", "value"):
        parser.add_argument(
            f"--{name}",
            default=name,
            help=f"the tables' heading for it (default: {name})",
        )
    parser.add_argument(
        "--seeds",
        type=int,
        default=5,
        help="how many draws of hidden cells (default: 5)",
    )
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--bands",
        nargs="*",
        choices=list(BANDED),
        default=list(BANDED),
        help="default: all",
    )
    parser.add_argument(
        "--shuffle",
        action="store_true",
        help="put rows and columns in a random order first",
    )
    parser.add_argument(
        "--no-flights", action="store_true", help="score only the folders' tables"
    )
    parser.add_argument("--no-errors", action="store_true", help="score only the bands")
    options = parser.parse_args()
    if options.seeds < 1 or options.no_flights and not options.folders:
        parser.error("there is nothing to score: give at least one seed and one table")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    matrices = {
        name: shuffled(Y, 0) if options.shuffle else Y for name, Y in tables(options)
    }
    print(
        f"{machine()}. {HIDDEN:.0%} of cells hidden, seeds {seeds[0]} to {seeds[-1]}."
    )
    if not options.no_errors:
        report_errors(matrices, seeds)
    if options.bands:
        report_bands(matrices, options.bands, seeds)


if __name__ == "__main__":
    main()
