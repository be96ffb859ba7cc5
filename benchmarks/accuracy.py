"""Held-out errors, times and prediction bands on the flights, and on your tables."""

import argparse
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from baselines import Forest, PooledColumn, QuantileImputer
from measure import header, line, machine
from workloads import Array

import distnn_lit as dn
from distnn_lit.evaluation import Lookup

HIDDEN = 0.15  # the share of observed cells that is held out
LEVEL = 0.9  # of the prediction bands
SUFFIXES = {".csv", ".tsv", ".parquet", ".xlsx"}
FLIGHT_AXES = (("month", "dest"), ("dest", "carrier"))
YARDSTICK = "complete"  # the method that the others' errors are divided by

BANDED: dict[str, Callable[[dn.DistMatrix], dn.Completion]] = {
    "complete": partial(dn.complete, progress=False),
    "doubly robust": dn.complete_doubly_robust,
    "blend": partial(dn.complete_blend, progress=False),
    "pooled": partial(dn.complete_pooled, progress=False),
}
METHODS: dict[str, Callable[[dn.DistMatrix], Lookup]] = {
    **BANDED,
    "pooled column": PooledColumn,
    "forest": Forest,
    "column barycenter": dn.column_barycenter,
    "scalar NN": dn.scalar_nn,
    "KNNImputer": QuantileImputer,
}


def table_files(folder: Path) -> list[Path]:
    """The tables in a folder, compressed or not."""
    paths = [path for path in sorted(folder.glob("*")) if SUFFIXES & set(path.suffixes)]
    if not paths:
        suffixes = ", ".join(sorted(SUFFIXES))
        sys.exit(f"{folder} is not a folder with a table in it ({suffixes})")
    return paths


def tables(options: argparse.Namespace) -> Iterator[tuple[str, dn.DistMatrix]]:
    """The name and the matrix of each table that is asked for."""
    if not options.no_flights:
        flights = dn.load_flights()
        for row, col in FLIGHT_AXES:
            Y = dn.DistMatrix.from_frame(flights, row, col, "delay")
            yield f"flights, {row} × {col}", Y
    for folder in options.folders:
        for path in table_files(folder):
            name = path.name.removesuffix("".join(path.suffixes))
            yield name, dn.read_table(path, options.row, options.col, options.value)


def shuffled(Y: dn.DistMatrix, seed: int) -> dn.DistMatrix:
    """The same cells, with the rows and the columns in a random order."""

    def samples(row: Hashable, col: Hashable) -> Array | None:
        cell = Y[row, col]
        return None if cell is None else cell.values

    rng = np.random.default_rng(seed)
    rows = [Y.rows[i] for i in rng.permutation(len(Y.rows))]
    cols = [Y.cols[j] for j in rng.permutation(len(Y.cols))]
    cells = [[samples(row, col) for col in cols] for row in rows]
    return dn.DistMatrix.from_cells(cells, rows=rows, cols=cols)


def score(Y: dn.DistMatrix, names: list[str], seed: int) -> pd.DataFrame:
    """For one draw of hidden cells: each method's scores and processor seconds."""
    seconds = {}

    def clocked(name: str, seen: dn.DistMatrix) -> Lookup:
        start = time.process_time()
        completion = METHODS[name](seen)
        seconds[name] = time.process_time() - start
        return completion

    methods = {name: partial(clocked, name) for name in names}
    scores = dn.holdout(Y, methods, HIDDEN, seed)
    return scores.assign(seconds=pd.Series(seconds))


def mean_scores(Y: dn.DistMatrix, names: list[str], seeds: range) -> pd.DataFrame:
    """Each method's scores, averaged over the draws."""
    draws = pd.concat([score(Y, names, seed) for seed in seeds])
    return draws.groupby("method", sort=False).mean()


def report_ratios(means: dict[str, pd.DataFrame], title: str, column: str) -> None:
    """Print the yardstick's score on each table, and the others' ratios to it."""
    scores = pd.DataFrame({table: found[column] for table, found in means.items()})
    ratios = scores.drop(YARDSTICK) / scores.loc[YARDSTICK]
    header(f"{title}, and ratios to it", YARDSTICK, *ratios.index)
    for table in means:
        yardstick = scores[table][YARDSTICK]
        line(table, f"{yardstick:.4g}", *(f"{x:.3f}" for x in ratios[table]))
    mean_logs = ratios.apply(np.log).mean(axis=1)
    line("geometric mean", "", *(f"{x:.3f}" for x in np.exp(mean_logs)))


def report_column(
    means: dict[str, pd.DataFrame], title: str, column: str, form: str
) -> None:
    """Print one score of every method on every table."""
    scores = pd.DataFrame({table: found[column] for table, found in means.items()})
    header(title, *scores.index)
    for table in means:
        line(table, *(format(x, form) for x in scores[table]))


def report_errors(
    matrices: dict[str, dn.DistMatrix], methods: list[str], seeds: range
) -> None:
    """Print the tables of scores, of cells left open, and of times."""
    names = [name for name in METHODS if name in (YARDSTICK, *methods)]
    means = {table: mean_scores(Y, names, seeds) for table, Y in matrices.items()}
    report_ratios(means, "Mean W₂²", "mean_w2_squared")
    report_ratios(means, "CRPS", "crps")
    report_column(means, "Inside q0.05 to q0.95", "coverage", ".1%")
    report_column(means, "Hidden cells left open", "unfilled", ".1f")
    report_column(means, "Seconds", "seconds", ".2f")


def bands(Y: dn.DistMatrix, method: str, seed: int) -> pd.DataFrame:
    """For each hidden cell that gets a band: whether it is inside, and the width."""
    hidden = dn.random_cells(Y, HIDDEN, seed)
    made = dn.prediction_bands(Y.hide(hidden), BANDED[method], LEVEL, seed)
    scored = hidden & made.completion.imputed
    lower = made.lower[scored]
    upper = made.upper[scored]
    actual = Y.quantiles(made.t)[scored]
    inside = ((lower <= actual) & (actual <= upper)).all(axis=1)
    return pd.DataFrame({"inside": inside, "width": (upper - lower).mean(axis=1)})


def report_bands(
    matrices: dict[str, dn.DistMatrix], methods: list[str], seeds: range
) -> None:
    """Print the coverage and width of the bands around each method."""
    headings = ("around", "cells", "coverage", "median width", "mean width")
    header(f"{LEVEL:.0%} bands", *headings)
    for table, Y in matrices.items():
        for method in methods:
            try:
                cells = pd.concat([bands(Y, method, seed) for seed in seeds])
            except ValueError as error:
                line(table, method, error, "", "", "")
                continue
            line(
                table,
                method,
                len(cells),
                f"{cells['inside'].mean():.1%}",
                f"{cells['width'].median():.4g}",
                f"{cells['width'].mean():.4g}",
            )


def table_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser of the options that choose the tables and the seeds."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("folders", nargs="*", type=Path, help="folders of tables, one sample a line")
    for name in ("row", "col", "value"):
        add(f"--{name}", default=name, help=f"its heading (default: {name})")
    add("--seeds", type=int, default=5, help="draws of hidden cells (default: 5)")
    add("--first-seed", type=int, default=0)
    add("--no-flights", action="store_true", help="score only the folders' tables")
    return parser


def checked_options(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """The command line's options, if they leave something to score."""
    options = parser.parse_args()
    no_tables = options.no_flights and not options.folders
    if options.seeds < 1 or no_tables:
        parser.error("there is nothing to score: give at least one seed and one table")
    return options


def read_options() -> argparse.Namespace:
    """This benchmark's options."""
    parser = table_parser(__doc__)
    add = parser.add_argument
    methods = list(METHODS)
    add("--methods", nargs="+", choices=methods, default=methods, help="default: all")
    banded = list(BANDED)
    add("--bands", nargs="*", choices=banded, default=banded, help="default: all")
    add("--shuffle", action="store_true", help="put rows and columns in random order")
    add("--no-errors", action="store_true", help="score only the bands")
    return checked_options(parser)


def main() -> None:
    """Print the tables that the command line asks for."""
    options = read_options()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    matrices = dict(tables(options))
    if options.shuffle:
        matrices = {name: shuffled(Y, seed=0) for name, Y in matrices.items()}
    draws = f"{HIDDEN:.0%} of cells hidden, seeds {seeds[0]} to {seeds[-1]}"
    print(f"{machine()}. {draws}.")
    if not options.no_errors:
        report_errors(matrices, options.methods, seeds)
    if options.bands:
        report_bands(matrices, options.bands, seeds)


if __name__ == "__main__":
    main()
