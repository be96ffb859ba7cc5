"""Time `read_table` on simulated files of one and ten million lines, beside pandas on the same file."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import header, in_new_process, line, machine

import distnn_lit as dn


def write(path: Path, millions: int, sep: str, decimal: str) -> None:
    rng, size = np.random.default_rng(0), 1_000_000
    days = pd.date_range("2020-01-01", periods=200).strftime("%Y-%m-%d")
    shops = [f"shop {k}" for k in range(500)]
    frame = pd.DataFrame(
        {"day": rng.choice(days, size), "shop": rng.choice(shops, size)}
    )
    frame["price"] = rng.lognormal(3, 1, size).round(2)
    title, lines = frame.to_csv(sep=sep, decimal=decimal, index=False).split("\n", 1)
    path.write_text(f"{title}\n{lines * millions}")


def with_pandas(path: Path, sep: str, decimal: str) -> dn.DistMatrix:
    return dn.DistMatrix.from_frame(
        pd.read_csv(path, sep=sep, decimal=decimal), "day", "shop", "price"
    )


def load(read: Callable[[], dn.DistMatrix]) -> tuple[float, float]:
    """The seconds taken, and a checksum of the matrix."""
    start = time.perf_counter()
    Y = read()
    return time.perf_counter() - start, float(np.nansum(Y.quantiles([0.5])))


def main() -> None:
    print(machine())
    header(
        "File",
        "`read_table` (s)",
        "Against `read_csv` and `from_frame`",
        "Peak GB, ours / theirs",
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, sep, decimal in (("clean", ",", "."), ("decimal commas", ";", ",")):
            for millions in (1, 10):
                write(path := Path(folder, "prices.csv"), millions, sep, decimal)
                read = partial(dn.read_table, path, "day", "shop", "price")
                (ours, total), peak = in_new_process(partial(load, read))
                (theirs, check), other = in_new_process(
                    partial(load, partial(with_pandas, path, sep, decimal))
                )
                np.testing.assert_allclose(total, check)
                line(
                    f"{millions} million lines, {name}",
                    f"{ours:.1f}",
                    f"{ours / theirs:.1f}×",
                    f"{peak:.2f} / {other:.2f}",
                )


if __name__ == "__main__":
    main()
