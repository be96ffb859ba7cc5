"""Backtest the flights and a simulated earnings panel of the paper's size, or else a long table of yours.

python benchmarks/backtests.py
python benchmarks/backtests.py FILE ROW=CUTOFF ...    (FILE has the columns row, col, value and time)
"""

import argparse
import tempfile
import time
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from measure import header, line, machine

import distnn_lit as dn
from distnn_lit.toolbox.analysts import simulate_ibes


def compare(Y: dn.DistMatrix, cutoffs: Mapping[Hashable, str]) -> None:
    """A line for each row: the median W₂² of the three forecasts, and of three variations on them."""
    variations = ("Even blend", "Dist-NN, not cut back", "All earlier rows")
    header("Row", "Cut-off", "Cells", "Samples in", "Dist-NN", "Blend", *variations)
    for row, cutoff in cutoffs.items():
        scores = dn.backtest(Y, row, cutoff).scores()
        others = [
            dn.backtest(Y, row, cutoff, weight=0.5).scores()["median_w2_squared"][
                "blend"
            ],
            dn.backtest(Y, row, cutoff, cut_back=False).scores()["median_w2_squared"][
                "Dist-NN"
            ],
            dn.backtest(Y, row, cutoff, eta=np.inf, weight=0).scores()[
                "median_w2_squared"
            ]["Dist-NN"],
        ]
        medians = [f"{x:.3g}" for x in (*scores["median_w2_squared"], *others)]
        line(row, cutoff, scores["cells"].iloc[0], *medians)


@contextmanager
def stopwatch(work: str) -> Iterator[None]:
    wall, processor = time.perf_counter(), time.process_time()
    yield
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(f"{work} took {wall:.1f} s ({processor:.1f} s of processor time)")


def earnings() -> None:
    """Time the reader and one backtest on 60 quarters × 2,000 companies, and print its relative errors."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        simulate_ibes(60, 2000).to_csv(path, index=False)
        with stopwatch("\nReading the simulated export"):
            Y = dn.read_ibes(path)
    with stopwatch("The backtest"):
        result = dn.backtest(Y, "2024Q4", "2024-11-15")
    print(f"{Y!r}, {Y.counts.sum():,} estimates")
    print(f"{result!r}; {result.scores()['cells'].iloc[0]} targets had a sample in")
    header("Forecast", "Median W₂²", "Mean", "Median", "Standard deviation", "VaR (5%)")
    for method, scores in result.scores().iterrows():
        line(
            method,
            f"{scores['median_w2_squared']:.4f}",
            *(f"{x:.1%}" for x in scores.filter(like="rel_")),
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("file", nargs="?")
    parser.add_argument("cutoffs", nargs="*", metavar="ROW=CUTOFF")
    args = parser.parse_args()
    print(machine())
    if args.file is None:
        flights = dn.DistMatrix.from_frame(
            dn.load_flights(), "month", "dest", "delay", "time"
        )
        compare(flights, {month: f"2013-{month:02}-06" for month in (9, 10, 11, 12)})
        earnings()
        return
    Y = dn.read_table(args.file, row="row", col="col", value="value", time="time")
    labels, pairs = (
        {str(row): row for row in Y.rows},
        [text.partition("=") for text in args.cutoffs],
    )
    if not pairs or not all(row in labels and cutoff for row, _, cutoff in pairs):
        parser.error(
            f"give one or more ROW=CUTOFF, where ROW is one of {', '.join(labels)}"
        )
    compare(Y, {labels[row]: cutoff for row, _, cutoff in pairs})


if __name__ == "__main__":
    main()
