"""Dist-NN on cells with weights, counts or levels, against POT and the plain forms."""

import pickle

import numpy as np
import ot
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import TWISTS, every_cell, make_cells, plain_loss
from test_completion import LEVELS, assert_equals_dist_nn, assert_summary_describes

import distnn_lit as dn
from distnn_lit._engine.tuning import every_row

KINDS = ["weight", "count", "level"]
SEEDS = st.integers(0, 10**6)


def make_lines(seed, shape=(6, 4), sizes="ragged", tied=False, twist="none"):
    """A long table with a column for each kind of weighing, and times."""
    rng = np.random.default_rng(seed)
    nested = make_cells(seed, shape, sizes, tied, p=0.85)
    nested[0][0] = np.zeros(1)  # so that the table is never empty
    filled = [(i, j) for i, j in np.ndindex(shape) if len(nested[i][j])]
    values = [np.sort(TWISTS[twist](nested[i][j], i, j)) for i, j in filled]
    lengths = [len(x) for x in values]
    n_lines = sum(lengths)
    rows, cols = np.repeat(filled, lengths, axis=0).T
    columns = {
        "row": pd.Categorical(rows, range(shape[0])),
        "col": pd.Categorical(cols, range(shape[1])),
        "value": np.concatenate(values),
        "weight": rng.lognormal(0, 2, n_lines),
        "count": rng.integers(1, 5, n_lines),
        "level": np.concatenate([(np.arange(n) / n) ** 2 for n in lengths]),
        "time": rng.integers(0, 10, n_lines),
    }
    return pd.DataFrame(columns)


def read(lines, kind=None):
    option = {kind: kind} if kind else {}
    time = None if kind == "level" else "time"
    return dn.DistMatrix.from_frame(lines, "row", "col", "value", time, **option)


def repeated(lines):
    return read(lines.loc[lines.index.repeat(lines["count"])])


def pot_rho(Y, i, u):
    pairs = [(Y[i, j], Y[u, j]) for j in Y.cols]
    terms = [
        ot.wasserstein_1d(a.values, b.values, a.weights.copy(), b.weights.copy(), p=2)
        for a, b in pairs
        if a is not None and b is not None and i != u
    ]
    return np.mean(terms) if terms else np.inf


@pytest.mark.parametrize("sizes", ["ragged", "outsize"])
@pytest.mark.parametrize("kind", KINDS)
def test_distances_agree_with_pot(kind, sizes):
    Y = read(make_lines(1, sizes=sizes), kind)
    expected = [[pot_rho(Y, i, u) for u in Y.rows] for i in Y.rows]
    np.testing.assert_allclose(dn.all_row_distances(Y), expected, rtol=1e-9)
    i, j = np.argwhere(~Y.observed)[0].tolist()
    np.testing.assert_allclose(dn.row_distances(Y, i, j), expected[i], rtol=1e-9)


@pytest.mark.parametrize("twist", TWISTS)
@settings(max_examples=6)
@given(seed=SEEDS, kind=st.sampled_from(KINDS), tied=st.booleans())
def test_complete_equals_dist_nn_tuned_and_on_a_tie(twist, seed, kind, tied):
    Y = read(make_lines(seed, (5, 3), tied=tied, twist=twist), kind)
    distances = np.unique([[0, *dn.row_distances(Y, i, j)] for i, j in every_cell(Y)])
    tie = distances[seed % len(distances)]
    for eta in (tie, np.nextafter(tie, 0), None):
        assert_equals_dist_nn(Y, eta)


@pytest.mark.parametrize("twist", TWISTS)
@pytest.mark.parametrize("sizes", ["ragged", "outsize"])
def test_the_loss_is_the_plain_one_under_cancellation(twist, sizes):
    Y = read(make_lines(0, (7, 4), sizes, twist=twist), "weight")
    tuning = dn.tune_eta(Y, 1)
    assert tuning.loss == pytest.approx(plain_loss(Y, [1], tuning.eta), rel=1e-5)
    record = dn.complete(Y, cells="all").tuning
    assert tuning.loss_at(record["eta"][1]) == pytest.approx(tuning.loss, rel=1e-5)


@pytest.mark.parametrize("by", ["rows", "cols"])
@pytest.mark.parametrize("sizes", ["ragged", "outsize"])
@pytest.mark.parametrize("kind", KINDS)
def test_summaries_describe_each_cell_and_survive_a_pickle(kind, sizes, by):
    Y = read(make_lines(2, sizes=sizes), kind)
    c = dn.complete(Y, by=by, cells="all")
    assert_summary_describes(c, every_cell(Y))
    assert pickle.loads(pickle.dumps(c)).summary().equals(c.summary())


def test_a_tall_table_of_quantiles_agrees():
    Y = read(make_lines(0, (1500, 2), "equal"), "level")
    c = dn.complete(Y, 1)
    assert_summary_describes(c, map(tuple, np.argwhere(~Y.observed)[::50].tolist()))


@settings(max_examples=25)
@given(SEEDS, st.booleans())
def test_counts_give_what_repeated_lines_give(seed, tied):
    lines = make_lines(seed, tied=tied)
    counted = read(lines, "count")
    plain = repeated(lines)
    rho = dn.row_distances(plain, 0, 0)
    etas = [None, 2.0]
    if tied:  # whole numbers give the same bits, so even a tie goes the same way
        assert dn.row_distances(counted, 0, 0).tolist() == rho.tolist()
        etas.append(rho.min())
    for eta in etas:
        ours, theirs = (dn.complete(Y, eta, cells="all") for Y in (counted, plain))
        pd.testing.assert_frame_equal(ours.summary(), theirs.summary(), atol=1e-7)


def test_counts_hold_out_the_cells_that_repeated_lines_do(monkeypatch):
    lines = make_lines(0, (12, 40))
    monkeypatch.setattr(every_row, "EFFORT", 30_000)
    ours = dn.complete(read(lines, "count")).tuning
    assert (ours["held_out"] > every_row.FEWEST_HELD).all()
    assert (ours["held_out"] < ours["observed"]).all()
    pd.testing.assert_frame_equal(ours, dn.complete(repeated(lines)).tuning)


def test_a_billion_counts_complete_as_their_shares_do():
    lines = make_lines(3)
    billions = lines.assign(count=lines["count"] * 10**9)
    found = dn.complete(read(billions, "count")).quantiles(LEVELS)
    np.testing.assert_allclose(found, dn.complete(repeated(lines)).quantiles(LEVELS))


def test_a_backtest_on_counts_is_that_on_repeated_lines():
    lines = make_lines(4, (9, 5))
    ours = dn.backtest(read(lines, "count"), 8, cutoff=5, fraction=1)
    theirs = dn.backtest(repeated(lines), 8, cutoff=5, fraction=1)
    assert ours.estimates
    pd.testing.assert_frame_equal(ours.cells, theirs.cells)
    pd.testing.assert_frame_equal(ours.errors, theirs.errors)


def test_a_weighted_nowcast_is_dist_nn_at_its_eta():
    Y = read(make_lines(4, (9, 5)), "weight")
    live = dn.nowcast(Y, 8, cols=Y.cols)
    assert len(live.estimates) == len(Y.cols)
    for col, estimate in live.estimates.items():
        plain = dn.dist_nn(Y, 8, col, live.cells["eta"][col], min_neighbors=1)
        assert estimate.neighbors == plain.neighbors
        assert dn.w2(estimate, dn.barycenter(Y[u, col] for u in plain.neighbors)) == 0
