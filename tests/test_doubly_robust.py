"""The doubly robust estimator against its definition, written out as loops."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import TWISTS, build, cells, every_cell, make_cells, plain_rho

import distnn_lit as dn
from distnn_lit._engine.averages.isotonic import project

T = (np.arange(84) + 0.5) / 84  # 84 is a multiple of every cell size used here


def plain_projection(curve):
    total = np.r_[0, np.cumsum(curve)]
    n = len(curve)
    a, b = np.ogrid[:n, :n]
    means = (total[b + 1] - total[a]) / np.maximum(b + 1 - a, 1)
    return np.array([means[: m + 1, m:].min(axis=1).max() for m in range(n)])


def plain(Y, i, j, eta, widen=False):
    Q = Y.quantiles(T)
    rows = {u: plain_rho(Y, i, u, j) for u in Y.rows if Y.observed[u, j]}
    cols = {v: plain_rho(Y.T, j, v, i) for v in Y.cols if Y.observed[i, v]}
    pairs = [
        (u, v)
        for u in rows
        for v in cols
        if Y.observed[u, v] and rows[u] + cols[v] < np.inf
    ]
    for side, rho in enumerate((rows, cols)):
        reach = max(
            eta[side], min((rho[pair[side]] for pair in pairs), default=0) * widen
        )
        pairs = [pair for pair in pairs if rho[pair[side]] <= reach * (1 + 1e-9)]
    guesses = [Q[i, v] + Q[u, j] - Q[u, v] for u, v in pairs]
    return (
        plain_projection(np.mean(guesses, axis=0)) if pairs else np.full(len(T), np.nan)
    )


@pytest.mark.filterwarnings("ignore:no sample is negative")
@settings(max_examples=25)
@given(
    cells(("single", "ragged")),
    st.sampled_from([None, (np.inf, np.inf), (1.0, 2.0), (0.0, np.inf)]),
)
def test_every_estimate_is_the_projected_mean_of_its_rectangles(nested, eta):
    Y = build(nested)
    c = dn.complete_doubly_robust(Y, cells="all", eta=eta)
    found = c.quantiles(T)
    for cell in every_cell(Y):
        np.testing.assert_allclose(
            found[cell], plain(Y, *cell, c.eta, widen=eta is None), atol=1e-9
        )
        assert (cell in c.unfilled) == (c[cell] is None) == np.isnan(found[cell][0])


def test_the_tuned_thresholds_have_the_least_leave_one_out_loss():
    Y = build(make_cells(0, (5, 4), "single", p=0.9))
    c = dn.complete_doubly_robust(Y)
    Q = Y.quantiles(T)
    for eta in (
        c.eta,
        (0.0, 0.0),
        (c.losses.index[3], c.losses.columns[2]),
        (np.inf, np.inf),
    ):
        errors = [
            (plain(Y, i, j, eta, widen=True) - Q[i, j]) ** 2
            for i, j in np.argwhere(Y.observed)
        ]
        assert c.losses.loc[eta] == pytest.approx(np.nanmean(errors))
    assert c.losses.loc[c.eta] == pytest.approx(c.losses.min(axis=None))


def test_the_projection_weighs_steps_by_width_and_keeps_rows_apart():
    rng = np.random.default_rng(0)
    curves = rng.normal(size=(30, 6))
    widths = rng.integers(1, 4, 6)
    for curve, found in zip(curves, project(curves, widths), strict=True):
        np.testing.assert_allclose(
            found.repeat(widths), plain_projection(curve.repeat(widths))
        )


def test_additive_effects_are_recovered_exactly_even_beyond_the_other_cells():
    rng = np.random.default_rng(0)
    full = (
        np.sort(rng.normal(size=(6, 1, 4)))
        + np.sort(rng.normal(size=(5, 4)))
        + 9 * np.arange(6)[:, None, None]
    )
    c = dn.complete_doubly_robust(
        dn.DistMatrix.from_array(full, ~np.eye(6, 5, -1, dtype=bool))
    )
    np.testing.assert_allclose(c.quantiles(np.arange(1, 5) / 4), full)


def test_a_cell_owes_nothing_to_its_own_samples_however_large():
    nested = make_cells(2, (6, 5), p=1)
    wild = build(nested, lambda x, i, j: x * (1e9 if (i, j) == (3, 2) else 1))
    tame, loud = (
        dn.complete_doubly_robust(Y, cells="all", eta=(2, 2))[3, 2]
        for Y in (build(nested), wild)
    )
    assert dn.w2(tame, loud) < 1e-9


@pytest.mark.parametrize("twist", TWISTS)
def test_awkward_values_give_finite_rising_estimates(twist):
    Y = build(make_cells(3, (6, 5), "outsize", tied=True), TWISTS[twist])
    found = dn.complete_doubly_robust(Y).quantiles(T)
    assert np.isfinite(found).all()
    assert (np.diff(found) >= 0).all()


def test_an_open_cell_says_why():
    Y = dn.DistMatrix.from_cells([[1, None, None], [3, 9, None], [None, None, None]])
    reasons = dn.complete_doubly_robust(Y, eta=(1, 1)).unfilled
    assert "within eta" in reasons[0, 1]
    assert "this column" in reasons[0, 2]
    assert "this row" in reasons[2, 0]


@pytest.mark.parametrize("eta", [1.0, (1, 2, 3), (1, -1), (np.nan, 1), "ab", (1, None)])
def test_bad_thresholds_are_refused(eta):
    with pytest.raises(ValueError, match="eta must be"):
        dn.complete_doubly_robust(build(make_cells(0, (3, 3))), eta=eta)
