"""`complete_pooled`: spread, shrinkage, units, weights, and awkward tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distnn_lit as dn

T = np.array([0.05, 0.3, 0.5, 0.95])
pytestmark = pytest.mark.filterwarnings("error")


def pooled(Y, **options):
    if isinstance(Y, np.ndarray):
        Y = dn.DistMatrix.from_array(Y)
    return dn.complete_pooled(Y, progress=False, **options)


def skewed(shape=(8, 6, 3), seed=0):
    """Samples with row effects, whose first cell is missing."""
    rng = np.random.default_rng(seed)
    samples = rng.gamma(2, size=shape) + rng.normal(size=(shape[0], 1, 1))
    samples[0, 0] = np.nan
    return samples


def with_first_cell(first, others):
    cells = [list(row) for row in others]
    cells[0][0] = first
    return dn.DistMatrix.from_cells(cells)


def assert_same(a, b, scale=1, shift=0):
    for x, y in ((a, b), (a.predictive, b.predictive)):
        found = (y.quantiles(T) - shift) / scale
        np.testing.assert_allclose(found, x.quantiles(T), atol=1e-6)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_thin_cells_keep_their_spread_and_tails(n):
    samples = np.random.default_rng(n).normal(size=(20, 12, n))
    result = pooled(samples)
    standard_error = 1 / np.sqrt(2 * 240)  # of a spread, with one freedom a cell
    assert result.summary()["std"].mean() == pytest.approx(1, abs=3 * standard_error)
    low, high = result.quantiles([0.05, 0.95]).mean(axis=(0, 1))
    assert (high - low) / 2 == pytest.approx(1.64, rel=4 * standard_error)


def test_the_predictive_law_covers_where_the_doubt_is_most_of_the_spread():
    rng = np.random.default_rng(0)
    places = rng.normal(0, 3, (25, 20, 1))
    samples = places + rng.normal(size=(25, 20, 4))
    hidden = rng.random((25, 20)) < 0.4
    result = pooled(dn.DistMatrix.from_array(samples).hide(hidden))
    new = places[..., 0] + rng.normal(size=(25, 20))

    def covered(completion, at):
        low, high = completion.quantiles([0.05, 0.95])[at].T
        return np.mean((low < new[at]) & (new[at] < high))

    standard_error = np.sqrt(0.9 * 0.1 * (1 / 200 + 1 / 300))  # scored, and fitted
    for at in (hidden, ~hidden):
        assert abs(covered(result.predictive, at) - 0.9) < 3 * standard_error
    assert covered(result, hidden) < 0.6


def test_a_cell_of_one_borrows_and_a_cell_of_many_hardly_moves():
    rng = np.random.default_rng(0)
    others = rng.normal(size=(10, 8, 5))
    assert abs(pooled(with_first_cell([3.0], others))[0, 0].mean()) < 1

    two_humps = rng.choice([-3, 5], 10_000) + rng.normal(size=10_000)
    result = pooled(with_first_cell(two_humps, others))
    second_sample = rng.choice([-3, 5], 10_000) + rng.normal(size=10_000)
    assert dn.w2(result[0, 0], two_humps) < dn.w2(second_sample, two_humps)
    assert result.own_share[0, 0] > 0.99
    assert np.allclose(result.quantiles(T)[0, 0], result[0, 0].quantile(T))


def test_thin_cells_do_not_spoil_large_ones():
    rng = np.random.default_rng(0)
    places = rng.normal(size=(14, 1)) + rng.normal(size=10)
    kinds = rng.choice(["large", "thin", "missing"], places.shape, p=[0.6, 0.2, 0.2])
    sizes = np.select([kinds == "large", kinds == "thin"], [200, 2], 0)
    samples = places[..., None] + rng.normal(size=(14, 10, 200))
    Y = dn.DistMatrix.from_cells(
        [
            [cell[:n] if n else None for cell, n in zip(row, ns, strict=True)]
            for row, ns in zip(samples, sizes, strict=True)
        ]
    )
    truth = places[..., None] + stats.norm.ppf(T)

    def error(result):
        return np.mean((result.quantiles(T) - truth)[kinds != "thin"] ** 2)

    assert error(pooled(Y)) < 1.1 * error(pooled(Y.hide(kinds == "thin")))


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (37.1, -1e6), (1e120, 0)])
@pytest.mark.parametrize("whole", [False, True])
def test_units_do_not_matter(scale, shift, whole):
    samples = np.round(5 * skewed()) if whole else skewed()
    assert_same(pooled(samples), pooled(scale * samples + shift), scale, shift)


def test_counts_give_what_repeated_lines_give():
    rng = np.random.default_rng(0)
    lines = dn.DistMatrix.from_array(skewed()).to_frame()
    lines["count"] = rng.integers(1, 4, len(lines))
    repeated = lines.loc[lines.index.repeat(lines["count"])]
    assert_same(
        pooled(dn.DistMatrix.from_frame(repeated, "row", "col", "value")),
        pooled(dn.DistMatrix.from_frame(lines, "row", "col", "value", count="count")),
    )


def test_weights_set_the_law_and_the_evidence():
    rng = np.random.default_rng(0)
    lines = dn.DistMatrix.from_array(rng.normal(size=(8, 6, 40))).to_frame()
    lines["w"] = np.exp(lines["value"] / 2)  # this tilts N(0, 1) into N(0.5, 1)
    first_cell = (lines["row"] == 0) & (lines["col"] == 0)
    lines.loc[first_cell, "w"] = [1e6] + [1] * 39
    result = pooled(dn.DistMatrix.from_frame(lines, "row", "col", "value", weight="w"))
    assert result.summary()["mean"].mean() == pytest.approx(0.5, abs=0.1)
    assert result.own_share[0, 0] < result.own_share[1, 1] / 5


def test_a_table_of_quantiles_is_taken_as_known():
    lines = pd.DataFrame(
        [
            (i, j, t, i + 2 * j + stats.norm.ppf(t))
            for i in range(6)
            for j in range(5)
            for t in T
            if (i, j) != (2, 2)
        ],
        columns=["row", "col", "t", "value"],
    )
    Y = dn.DistMatrix.from_frame(lines, "row", "col", "value", level="t")
    result = pooled(Y)
    found = result.quantiles(T)
    assert np.allclose(found[Y.observed], Y.quantiles(T)[Y.observed], atol=1e-3)
    assert result[2, 2].mean() == pytest.approx(Y[0, 0].mean() + 6, abs=0.05)


def test_a_new_rating_is_one_that_can_occur():
    rng = np.random.default_rng(0)
    ratings = rng.choice([1.0, 2, 3, 5], (10, 6, 4))
    ratings[0, 0] = np.nan
    values = pooled(ratings).predictive.to_frame()["value"]
    assert set(values) == {1, 2, 3, 5}

    counts = np.round(300 * skewed())
    values = pooled(counts).predictive.to_frame()["value"]
    assert (values == values.round()).all()


def test_bounds_are_kept_and_data_outside_them_refused():
    shares = np.random.default_rng(0).beta(0.3, 0.3, (8, 6, 2))
    result = pooled(shares, bounds=(0, 1))
    for completion in (result, result.predictive):
        assert completion.to_frame()["value"].between(0, 1).all()
    with pytest.raises(ValueError, match="outside the bounds"):
        pooled(shares, bounds=(None, 0.5))


def test_a_column_in_other_units_keeps_them():
    samples = skewed((12, 6, 5)) * np.array([0.01, 1e3, 1e3, 1e3, 1e3, 1e3])[:, None]
    result = pooled(samples)
    for completion in (result, result.predictive):
        assert 0.005 < completion[0, 0].std() < 0.04


def test_cells_that_repeat_the_same_units_are_their_own_laws():
    rng = np.random.default_rng(0)
    countries = rng.normal(0, 5, (1, 8, 3))
    samples = countries + np.arange(15)[:, None, None] + rng.normal(0, 0.05, (15, 8, 3))
    truth = samples[7, 3].copy()
    samples[7, 3] = np.nan
    assert dn.w2(pooled(samples)[7, 3], truth) < 0.2 * truth.std()


def test_which_cells_are_estimated():
    Y = dn.DistMatrix.from_cells([[[1, 2], 4, None], [None] * 3, [3, None, None]])
    result = pooled(Y)
    assert list(result.unfilled) == list(result.predictive.unfilled) == [(1, 2)]
    assert result.imputed.sum() == 8

    only_missing = pooled(Y, cells="missing")
    assert only_missing[0, 0].values.tolist() == [1, 2]
    assert only_missing.predictive[0, 0].values.tolist() == [1, 2]
    assert dn.w2(only_missing[2, 1], result[2, 1]) < 1e-9
    assert not pooled(Y.hide(Y.observed)).imputed.any()
    assert not pooled(Y, cells=np.zeros(Y.shape, dtype=bool)).imputed.any()


@pytest.mark.parametrize(
    ("cells", "mean"),
    [
        ([[5, None]], 5),
        ([[[2, 2], None], [[2, 2, 2], 2]], 2),
        ([[[1, 2, 3], None]], 2),
        ([[1, None, 9], [1, 5, 9], [1, 5, 9], [1, 5, 9]], 5),
    ],
)
def test_tables_with_little_to_go_on(cells, mean):
    result = pooled(dn.DistMatrix.from_cells(cells))
    assert result[0, 1].mean() == pytest.approx(mean, abs=0.1)


def test_prediction_bands_go_around_it():
    Y = dn.DistMatrix.from_array(skewed((6, 5, 4)))
    bands = dn.prediction_bands(Y, dn.complete_pooled, 0.8, progress=False)
    centre = bands.completion.quantiles(bands.t)[0, 0]
    assert (bands.lower[0, 0] < centre).all()
    assert (centre < bands.upper[0, 0]).all()
    assert np.isfinite(bands.upper[0, 0]).all()


def test_holdout_scores_the_predictive_law():
    Y = dn.DistMatrix.from_array(skewed())
    hidden = dn.random_cells(Y)
    result = pooled(Y.hide(hidden))
    cells = [tuple(cell) for cell in np.argwhere(hidden).tolist()]
    scores = dn.holdout(Y, {"pooled": pooled}).loc["pooled"]
    by_crps = [dn.crps(result.predictive[cell], Y[cell]) for cell in cells]
    by_w2 = [dn.w2_squared(result[cell], Y[cell]) for cell in cells]
    assert scores["crps"] == pytest.approx(np.mean(by_crps))
    assert scores["mean_w2_squared"] == pytest.approx(np.mean(by_w2))
    errors = dn.holdout_errors(Y, {"pooled": pooled}, score="crps")
    assert errors["pooled"].tolist() == pytest.approx(by_crps)


def test_crps_agrees_with_the_energy_distance_of_scipy():
    rng = np.random.default_rng(0)
    for _ in range(20):
        d, outcomes = (
            dn.Distribution(1e6 + rng.integers(0, 9, size), rng.random(size))
            for size in rng.integers(1, 12, 2)
        )
        energies = [
            stats.energy_distance(d.values, [y], d.weights) for y in outcomes.values
        ]
        expected = outcomes.weights @ np.square(energies) / 2
        assert dn.crps(d, outcomes) == pytest.approx(expected, abs=1e-12)
    with pytest.raises(ValueError, match="d is None"):
        dn.crps(None, [1])


@pytest.mark.parametrize("method", [dn.complete, dn.complete_blend])
def test_other_methods_say_once_when_their_cells_are_too_thin(method):
    thin = method(dn.DistMatrix.from_array(skewed((8, 6, 4))))
    assert "about 25% too small" in thin.thin_cell_notice
    assert thin._repr_html_().count("complete_pooled") == 1

    thick = method(dn.DistMatrix.from_array(skewed((8, 6, 30))))
    assert thick.thin_cell_notice is None
    assert "complete_pooled" not in thick._repr_html_()


def test_the_notice_goes_by_the_cells_that_are_averaged():
    many = np.arange(50.0)
    Y = dn.DistMatrix.from_cells([[None, 1, 2], [many, 1, 2], [many, 1, 2]])
    assert dn.complete(Y).thin_cell_notice is None
    assert dn.column_barycenter(Y).thin_cell_notice is None
    assert "100%" in dn.complete(Y, by="cols").thin_cell_notice
    assert "100%" in dn.row_barycenter(Y).thin_cell_notice
    assert pooled(Y).thin_cell_notice is None
    assert pooled(Y).predictive.thin_cell_notice is None
