"""Awkward matrices for property tests, and plain references to judge fast code by."""

import numpy as np
from hypothesis import strategies as st

import distnn_lit as dn

SIZES = {
    "single": [1],
    "equal": [5],
    "ragged": [1, 2, 3, 4, 7],
    "outsize": [2, 3, 3, 3, 601, 5003],
}
TWISTS = {
    "none": lambda x, i, j: x,
    "offset": lambda x, i, j: x + 1e9,
    "huge column": lambda x, i, j: x * (1e10 if j == 0 else 1),
    "far groups": lambda x, i, j: x + 1e9 * (i % 2),
    "tenths": lambda x, i, j: x * 0.1,
}


def make_cells(seed, shape, sizes="ragged", tied=False, p=0.75):
    rng = np.random.default_rng(seed)

    def cell(i):
        n = rng.choice(SIZES[sizes]) * (rng.random() < p)
        return rng.integers(0, 3, n).astype(float) if tied else rng.normal(i % 3, 1, n)

    return [[cell(i) for _ in range(shape[1])] for i in range(shape[0])]


def build(cells, twist=TWISTS["none"]):
    return dn.DistMatrix.from_cells(
        [[twist(x, i, j) for j, x in enumerate(row)] for i, row in enumerate(cells)]
    )


def cells(sizes=("single", "equal", "ragged")):
    shapes = st.tuples(st.integers(1, 7), st.integers(1, 5))
    seeds, chances = st.integers(0, 10**6), st.sampled_from([0.5, 0.8, 1])
    return st.builds(
        make_cells, seeds, shapes, st.sampled_from(sizes), st.booleans(), chances
    )


def every_cell(Y):
    return [(row, col) for row in Y.rows for col in Y.cols]


def plain_rho(Y, i, u, j):
    shared = [
        v for v in Y.cols if v != j and Y[i, v] is not None and Y[u, v] is not None
    ]
    return (
        np.mean([dn.w2_squared(Y[i, v], Y[u, v]) for v in shared])
        if shared and u != i
        else np.inf
    )


def estimate_or_none(Y, row, col, eta, min_neighbors=0):
    try:
        return dn.dist_nn(Y, row, col, eta, min_neighbors)
    except dn.NoNeighborsError:
        return None


def plain_loss(Y, rows, eta):
    held = [
        (Y[i, j], estimate_or_none(Y, i, j, eta, 1))
        for i in rows
        for j in Y.cols
        if Y[i, j] is not None
    ]
    return np.mean(
        [
            dn.w2_squared(cell, estimate)
            for cell, estimate in held
            if estimate is not None
        ]
    )


UNITS = {  # each column's scale and offset
    "the same": (np.ones(6), np.zeros(6)),
    "scales": (np.array([0.01, 0.01, 10, 10, 1e4, 1e4]), np.zeros(6)),
    "offsets": (np.array([10, 8, 0.2, 1, 1, 3]), np.array([1000, 0, 0, 0, 50, 0])),
}


def in_units(name):
    """A simulated full matrix whose columns measure one thing, each in its own unit."""
    rng, (scale, offset) = np.random.default_rng(0), UNITS[name]
    samples = 5 + rng.normal(size=(40, 1, 1)) + rng.normal(0, 0.5, (40, 6, 30))
    return dn.DistMatrix.from_array(samples * scale[:, None] + offset[:, None])
