"""The coverage of 90% prediction bands on simulated tables of 3 × 4 cells."""

import argparse

import numpy as np

import distnn_lit as dn

SHAPE = (3, 4)  # eleven cells can be held out, so an exact band would cover 11/12
SAMPLES = 10  # in a cell, all from one normal law
REDRAWS = 100  # of the missing cell's samples, for each table


def coverage(rng: np.random.Generator) -> float:
    """How often one table's band holds the samples that its missing cell might have."""
    observed = np.ones(SHAPE, dtype=bool)
    observed[0, 0] = False
    Y = dn.DistMatrix.from_array(rng.normal(size=(*SHAPE, SAMPLES)), observed)
    bands = dn.prediction_bands(Y, dn.column_barycenter, progress=False)
    redrawn = dn.DistMatrix.from_array(rng.normal(size=(REDRAWS, 1, SAMPLES)))
    actual = redrawn.quantiles(bands.t)
    inside = (bands.lower[0, 0] <= actual) & (actual <= bands.upper[0, 0])
    return float(np.mean(inside.all(axis=-1)))


def main() -> None:
    """Print the mean coverage, and its standard error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=500, help="default: %(default)s")
    rng = np.random.default_rng(1)
    shares = np.array([coverage(rng) for _ in range(parser.parse_args().tables)])
    std_error = shares.std(ddof=1) / np.sqrt(len(shares))
    print(f"{len(shares)} tables: {shares.mean():.1%} ± {std_error:.1%}")


if __name__ == "__main__":
    main()
