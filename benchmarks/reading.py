"""Time `read_table` beside pandas, on simulated files of millions of lines."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measure import header, in_new_process, line, machine

import distnn_lit as dn

MILLION = 1_000_000
MILLIONS = (1, 10)
DAYS = 200
SHOPS = 500
COLUMNS = ("day", "shop", "price")  # the row, the column and the value


class Dialect(NamedTuple):
    """How a file separates its fields, and writes its decimals."""

    sep: str
    decimal: str


DIALECTS = {"clean": Dialect(",", "."), "decimal commas": Dialect(";", ",")}


class Reading(NamedTuple):
    """How long a file took to read, and a checksum of its matrix."""

    seconds: float
    checksum: float


def write(path: Path, dialect: Dialect, copies: int, size: int = MILLION) -> None:
    """Write `size` simulated prices, `copies` times over."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2020-01-01", periods=DAYS).strftime("%Y-%m-%d")
    shops = [f"shop {k}" for k in range(SHOPS)]
    frame = pd.DataFrame(
        {
            "day": rng.choice(days, size),
            "shop": rng.choice(shops, size),
            "price": rng.lognormal(mean=3, sigma=1, size=size).round(2),
        }
    )
    text = frame.to_csv(sep=dialect.sep, decimal=dialect.decimal, index=False)
    headings, lines = text.split("\n", 1)
    path.write_text(f"{headings}\n{lines * copies}")


def with_pandas(path: Path, dialect: Dialect) -> dn.DistMatrix:
    """The peer: pandas, which is told the dialect, and then `from_frame`."""
    frame = pd.read_csv(path, sep=dialect.sep, decimal=dialect.decimal)
    return dn.DistMatrix.from_frame(frame, *COLUMNS)


def load(read: Callable[[], dn.DistMatrix]) -> Reading:
    """Read once, as a user would."""
    start = time.perf_counter()
    Y = read()
    took = time.perf_counter() - start
    medians = Y.quantiles([0.5])
    return Reading(took, float(np.nansum(medians)))


def compare(name: str, path: Path, dialect: Dialect) -> None:
    """Print one file's line of the table. Each reader gets a new process."""
    our_reader = partial(dn.read_table, path, *COLUMNS)
    their_reader = partial(with_pandas, path, dialect)
    ours, our_peak = in_new_process(partial(load, our_reader))
    theirs, their_peak = in_new_process(partial(load, their_reader))
    np.testing.assert_allclose(ours.checksum, theirs.checksum)
    line(
        name,
        f"{ours.seconds:.1f}",
        f"{ours.seconds / theirs.seconds:.1f}×",
        f"{our_peak:.2f} / {their_peak:.2f}",
    )


def main() -> None:
    """Print the table."""
    print(machine())
    against = "Against `read_csv` and `from_frame`"
    header("File", "`read_table` (s)", against, "Peak GB, ours / theirs")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        for name, dialect in DIALECTS.items():
            for millions in MILLIONS:
                write(path, dialect, copies=millions)
                compare(f"{millions} million lines, {name}", path, dialect)


if __name__ == "__main__":
    main()
