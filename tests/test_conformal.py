"""Prediction bands: their coverage, their scale, and what they refuse."""

import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from matrices import UNITS, build, cells, in_units, make_cells

import distnn_lit as dn
from distnn_lit._engine.resampling.folds import deal_folds
from distnn_lit._engine.resampling.hardness import Clues
from distnn_lit.conformal import _profile, _rank_for

QUICK = partial(dn.complete, eta=np.inf)


def inside(bands, full):
    actual = full.quantiles(bands.t)
    return ((bands.lower <= actual) & (actual <= bands.upper)).all(axis=2)


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_coverage_is_as_promised_on_small_tables_with_heavy_tails(level):
    def trial(rng):
        scale = np.exp(rng.normal(size=8))
        n = rng.integers(2, 6, (12, 8))
        sim = dn.simulate.location_scale(
            np.zeros((12, 8)), scale, n, family="laplace", p=0.7, seed=rng
        )
        bands = dn.prediction_bands(sim.Y, QUICK, level, rng)
        return inside(bands, sim.full)[bands.completion.imputed].mean()

    shares = dn.simulate.repeat(trial, 40, seed=0, progress=False)
    assert abs(np.mean(shares) - level) < 4 * np.std(shares) / np.sqrt(len(shares))


def test_a_profile_owes_nothing_to_its_own_row_and_column():
    rng = np.random.default_rng(0)
    row, col = np.indices((3, 4)).reshape(2, -1)
    clues = Clues(row, col, *np.ones((3, 12)))
    errors = rng.exponential(size=(12, 5))
    before = _profile(errors, clues, clues)
    errors[6, 2] = 100
    changed = ~np.isclose(_profile(errors, clues, clues), before).all(axis=1)
    assert np.array_equal(changed, (row != row[6]) & (col != col[6]))


def test_bands_follow_the_spread_and_the_size_of_their_column():
    scale = np.tile([1, 100, 1], 4)
    n = np.tile([100, 100, 4], 4)
    sim = dn.simulate.location_scale(np.zeros((80, 12)), scale, n, p=0.6, seed=0)
    bands = dn.prediction_bands(sim.Y, QUICK)
    plain, spread, small = (
        np.nanmean((bands.upper - bands.lower)[:, k::3]) for k in range(3)
    )
    assert spread > 30 * plain
    assert small > 2 * plain
    assert all(
        inside(bands, sim.full)[:, k::3][~sim.Y.observed[:, k::3]].mean() > 0.75
        for k in range(3)
    )


@pytest.mark.parametrize(
    "method", [dn.complete, dn.complete_doubly_robust, dn.complete_blend]
)
def test_a_band_surrounds_each_estimate_of_the_method_and_nothing_else(method):
    Y = build(make_cells(0, (6, 5)))
    bands = dn.prediction_bands(Y, method)
    c = method(Y)
    for cell in np.ndindex(Y.shape):
        band = bands[cell]
        assert (band is not None) == c.imputed[cell]
        if band is not None:
            np.testing.assert_allclose(band.center, c[cell].quantile(band.t))
            assert isinstance(band, dn.Band)
            assert band.covers(c[cell])
            assert band.width > 0
            assert not band.caution


def test_units_and_the_order_of_levels_do_not_matter_and_a_higher_level_is_wider():
    nested = make_cells(1, (9, 7))
    t = np.array([0.1, 0.5, 0.9])
    bands = dn.prediction_bands(build(nested), QUICK, t=t)
    moved = dn.prediction_bands(
        build(nested, lambda x, i, j: 1e-6 * x + 5), QUICK, t=t[[1, 2, 0]]
    )
    np.testing.assert_allclose(
        (moved.upper - 5) * 1e6, bands.upper[..., [1, 2, 0]], atol=1e-5
    )
    assert (
        np.nanmin(
            bands.upper - dn.prediction_bands(build(nested), QUICK, 0.5, t=t).upper
        )
        > 0
    )
    assert t.flags.writeable


def test_a_band_has_rising_levels_while_the_arrays_keep_the_order_given():
    Y = build(make_cells(1, (9, 7)))
    shuffled = dn.prediction_bands(Y, QUICK, t=[0.9, 0.1, 0.5])
    in_order = dn.prediction_bands(Y, QUICK, t=[0.1, 0.5, 0.9])
    assert shuffled.t.tolist() == [0.9, 0.1, 0.5]
    np.testing.assert_allclose(shuffled.lower, in_order.lower[..., [2, 0, 1]])
    assert shuffled.completion.imputed.any()
    for i, j in np.argwhere(shuffled.completion.imputed):
        found = shuffled[i, j].to_frame()
        np.testing.assert_allclose(found, in_order[i, j].to_frame())
        assert (np.diff(found, axis=0) >= 0).all()


@pytest.mark.filterwarnings("ignore:no sample is negative")
@settings(max_examples=30)
@given(cells())
def test_a_small_matrix_is_refused_only_if_no_held_out_cell_can_be_filled(nested):
    Y = build(nested)
    folds = deal_folds(Y.observed, seed=0)
    fillable = sum((QUICK(Y.hide(fold)).imputed & fold).sum() for fold in folds)
    if fillable:
        bands = dn.prediction_bands(Y, QUICK, 0.5)
        finite = np.isfinite(bands.upper - bands.lower).all(axis=2)
        assert len(bands.scores) == fillable
        assert np.array_equal(finite, bands.completion.imputed)
    else:
        with pytest.raises(ValueError, match="too few cells"):
            dn.prediction_bands(Y, QUICK, 0.5)


@pytest.mark.parametrize("method", [dn.complete_doubly_robust, dn.complete_blend])
def test_bands_and_their_completion_are_pickled_without_the_engine(method):
    bands = dn.prediction_bands(build(make_cells(0, (6, 5))), method)
    saved = pickle.dumps(bands)
    loaded = pickle.loads(saved)
    assert b"_engine" not in saved
    assert loaded.summary().equals(bands.summary())
    assert loaded.completion.losses.equals(bands.completion.losses)
    assert not loaded.lower.flags.writeable


def test_a_method_that_never_errs_gets_bands_of_no_width():
    Y = build(make_cells(0, (6, 5)), lambda x, i, j: np.full(len(x), 2.0))
    assert np.nanmax(np.abs(dn.prediction_bands(Y, QUICK).upper - 2)) < 1e-12


def test_a_row_with_no_data_gets_a_caution():
    Y = build([*make_cells(0, (4, 4), p=1), [[]] * 4])
    assert "no data" in dn.prediction_bands(Y, dn.complete_blend)[4, 0].caution


def test_the_rank_is_not_thrown_by_rounding():
    for percent in range(1, 100):
        assert all(
            _rank_for(percent / 100, m) == -(-percent * (m + 1) // 100)
            for m in range(99, 300)
        )
    assert _rank_for(0.9, 9) == 9
    with pytest.raises(
        ValueError, match="needs 19 that can be held out and filled, and there are 18"
    ):
        _rank_for(0.95, 18)


@pytest.mark.parametrize(
    "options, kind, saying",
    [
        ({"level": 90}, ValueError, "strictly between 0 and 1"),
        ({"level": 0.999}, ValueError, "too few cells"),
        ({"t": []}, ValueError, "at least one level"),
        ({"t": [5, 95]}, ValueError, "t must lie between"),
        ({"method": "blend"}, TypeError, "method must be a function"),
        ({"method": lambda Y: Y}, TypeError, "method must be a function"),
    ],
)
def test_bad_arguments_are_refused(options, kind, saying):
    with pytest.raises(kind, match=saying):
        dn.prediction_bands(
            build(make_cells(0, (5, 4))), **{"method": QUICK, **options}
        )


@pytest.mark.parametrize("units", list(UNITS))
def test_each_columns_band_is_in_its_own_units(units):
    full = in_units(units)
    bands = dn.prediction_bands(
        full.hide(np.indices(full.shape).sum(axis=0) % 5 == 0), QUICK
    )
    widths = np.nanmean(bands.upper - bands.lower, axis=(0, 2)) / UNITS[units][0]
    assert widths.max() < 2 * widths.min()


def test_the_summary_puts_each_limit_beside_its_quantile():
    Y = build(make_cells(0, (9, 7)))
    bands = dn.prediction_bands(Y, QUICK, t=[0.9, 0.25])
    table = bands.summary()
    assert [name for name in table if name.startswith("q0.9")] == [
        "q0.9",
        "q0.9_lower",
        "q0.9_upper",
    ]
    assert table.loc[table["status"] == "observed", "q0.25_lower"].isna().all()
    line = table[table["status"] == "imputed"].iloc[-1]
    band = bands[line["row"], line["col"]]
    assert (line["q0.9_upper"], line["q0.25_lower"]) == (band.upper[1], band.lower[0])


def test_a_completion_in_place_of_its_input_is_explained():
    c = QUICK(build(make_cells(0, (9, 7))))
    with pytest.raises(TypeError, match="not a completion"):
        dn.prediction_bands(c)
    with pytest.raises(TypeError, match=r"c\[row, col\]"):
        dn.confidence_band(c)
