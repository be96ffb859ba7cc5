"""Backtest the flights and a simulated earnings panel, or else a long table of yours.

python benchmarks/backtests.py
python benchmarks/backtests.py FILE ROW=CUTOFF ...

FILE has the columns row, col, value and time.
"""

import argparse
import tempfile
import time
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measure import header, line, machine

import distnn_lit as dn
from distnn_lit.toolbox.analysts import simulate_ibes

SCORE = "median_w2_squared"
FLIGHT_CUTOFFS: dict[Hashable, str] = {
    month: f"2013-{month:02}-06" for month in (9, 10, 11, 12)
}
QUARTERS = 60  # the size of the paper's panel
COMPANIES = 2000


class Variation(NamedTuple):
    """Options for `backtest`, and which of its forecasts to report."""

    options: dict[str, Any]
    forecast: str


VARIATIONS = {
    "Even blend": Variation({"weight": 0.5}, "blend"),
    "Dist-NN, not cut back": Variation({"cut_back": False}, "Dist-NN"),
    "All earlier rows": Variation({"eta": np.inf, "weight": 0}, "Dist-NN"),
}


def pooled_score(result: dn.Backtest) -> float:
    """The median W₂² of `complete_pooled`, from the same samples, on the same cells."""
    pooled = dn.complete_pooled(result.seen, progress=False)
    scored = result.baselines.keys() & result.estimates.keys()
    errors = [dn.w2_squared(pooled[result.row, c], result.finals[c]) for c in scored]
    return float(np.median(errors))


def compare(Y: dn.DistMatrix, cutoffs: Mapping[Hashable, str]) -> None:
    """A line for each row: the median W₂² of the three forecasts and the variations."""
    forecasts = ["Samples in", "Dist-NN", "Blend", *VARIATIONS, "Pooled"]
    header("Row", "Cut-off", "Cells", *forecasts)
    for row, cutoff in cutoffs.items():
        result = dn.backtest(Y, row, cutoff)
        scores = result.scores()
        medians = scores[SCORE].tolist()
        for options, forecast in VARIATIONS.values():
            varied = dn.backtest(Y, row, cutoff, **options).scores()
            medians.append(varied[SCORE][forecast])
        medians.append(pooled_score(result))
        cells = scores["cells"].iloc[0]
        line(row, cutoff, cells, *(f"{median:.3g}" for median in medians))


@contextmanager
def stopwatch(work: str) -> Iterator[None]:
    """Print how long the block took."""
    wall_start = time.perf_counter()
    processor_start = time.process_time()
    yield
    wall = time.perf_counter() - wall_start
    processor = time.process_time() - processor_start
    print(f"{work} took {wall:.1f} s ({processor:.1f} s of processor time)")


def earnings(companies: int = COMPANIES) -> None:
    """Time the reader and one backtest on a simulated panel, and print its errors."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        simulate_ibes(QUARTERS, companies).to_csv(path, index=False)
        with stopwatch("\nReading the simulated export"):
            Y = dn.read_ibes(path)
    with stopwatch("The backtest"):
        result = dn.backtest(Y, "2024Q4", "2024-11-15")
    table = result.scores()
    print(f"{Y!r}, {Y.counts.sum():,} estimates")
    print(f"{result!r}; {table['cells'].iloc[0]} targets had a sample in")
    header("Forecast", "Median W₂²", "Mean", "Median", "Standard deviation", "VaR (5%)")
    for method, scores in table.iterrows():
        relative_errors = [f"{error:.1%}" for error in scores.filter(like="rel_")]
        line(method, f"{scores[SCORE]:.4f}", *relative_errors)


def read_cutoffs(
    parser: argparse.ArgumentParser, texts: list[str], Y: dn.DistMatrix
) -> dict[Hashable, str]:
    """Each row's cut-off, from the arguments ROW=CUTOFF."""
    rows = {str(row): row for row in Y.rows}
    advice = f"give one or more ROW=CUTOFF, where ROW is one of {', '.join(rows)}"
    if not texts:
        parser.error(advice)
    cutoffs = {}
    for text in texts:
        name, _, cutoff = text.partition("=")
        if name not in rows or not cutoff:
            parser.error(advice)
        cutoffs[rows[name]] = cutoff
    return cutoffs


def main() -> None:
    """Backtest what the command line names."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("file", nargs="?")
    parser.add_argument("cutoffs", nargs="*", metavar="ROW=CUTOFF")
    options = parser.parse_args()
    print(machine())
    if options.file is None:
        flights = dn.load_flights()
        Y = dn.DistMatrix.from_frame(flights, "month", "dest", "delay", "time")
        compare(Y, FLIGHT_CUTOFFS)
        earnings()
    else:
        Y = dn.read_table(options.file, "row", "col", "value", time="time")
        compare(Y, read_cutoffs(parser, options.cutoffs, Y))


if __name__ == "__main__":
    main()
