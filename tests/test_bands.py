"""The bands of lesson 14: their formulas, invariances, cautions and coverage."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from matrices import build, cells, estimate_or_none
from scipy import stats

import distnn_lit as dn
from distnn_lit import simulate
from distnn_lit.bridge import sigma_squared

pytestmark = pytest.mark.filterwarnings("ignore:no sample is negative")

OURS = ("random_effects", "bootstrap")
FROM_DATA = (*OURS, "normal_bootstrap", "plain_bootstrap", "kde")
SIM = simulate.heteroscedastic(30, 6, 20, seed=0)
ESTIMATE = dn.dist_nn(SIM.Y, 0, 0, np.inf, max_neighbors=8)


def average_of(*samples):
    """An estimate whose neighbours hold these samples, and match its row elsewhere."""
    rows = [[0, 0, 0, x] for x in (None, *samples)]
    return dn.dist_nn(dn.DistMatrix.from_cells(rows), 0, 3, 0)


def limits(band):
    return np.array([band.lower, band.center, band.upper])


@pytest.mark.parametrize(("simultaneous", "z"), [(False, 1.644854), (True, 1.959964)])
def test_the_asymptotic_band_divides_each_variance_by_its_own_cells_size(
    simultaneous, z
):
    e, t = average_of(np.arange(5), np.arange(10), np.arange(20)), np.array([0.2, 0.5])
    laws = [stats.uniform(0, width) for width in (5, 10, 20)]
    band = dn.confidence_band(e, "asymptotic", 0.9, simultaneous, t=t, laws=laws)
    margin = z * np.sqrt(t * (1 - t) * (5 + 10 + 20)) / 3
    assert limits(band) == pytest.approx(
        e.quantile(t) + np.outer([-1, 0, 1], margin), abs=1e-5
    )


def test_the_kde_band_approaches_the_asymptotic_one():
    laws, t = [stats.norm(0, s) for s in (1, 2, 6)], [0.25, 0.5, 0.75]
    e = average_of(
        *(
            law.rvs(n, random_state=n)
            for law, n in zip(laws, (4000, 6000, 9000), strict=True)
        )
    )
    known = dn.confidence_band(e, "asymptotic", t=t, laws=laws)
    assert dn.confidence_band(e, "kde", t=t).width == pytest.approx(
        known.width, rel=0.06
    )


def test_the_plain_bootstrap_agrees_with_resampling_by_the_book():
    rng, t = np.random.default_rng(0), np.array([0.1, 0.5, 0.9])
    samples = [rng.normal(u / 5, 1, n) for u, n in enumerate((11, 15, 21, 25, 31, 35))]
    pool = np.concatenate(
        [
            np.quantile(rng.choice(x, (4000, len(x))), t, 1, method="inverted_cdf").T
            for x in samples
        ]
    )
    slow = np.quantile(rng.choice(pool, (20_000, 6)).mean(axis=1), [0.1, 0.9], axis=0)
    e = average_of(*samples)
    quick = np.array(
        [
            limits(dn.confidence_band(e, "plain_bootstrap", 0.8, False, s, t=t))[::2]
            for s in range(20)
        ]
    )
    assert np.all(abs(quick.mean(axis=0) - slow) < 4 * stats.sem(quick) * np.sqrt(2))


def test_the_exact_bootstraps_by_listing_every_resample():
    samples = np.array([[0, 1, 3, 4, 9], [1, 2, 2, 7, 8], [-2, 0, 5, 6, 6]])
    w = np.mean(
        [np.sort(list(product(x, repeat=5))).var(axis=0) for x in samples], axis=0
    )
    s2 = samples.var(axis=0, ddof=1)
    gamma = 1  # there is no scatter elsewhere
    margin = stats.norm.ppf(0.975) * np.sqrt((s2 + w) / 3 + gamma * s2)
    band = dn.confidence_band(average_of(*samples), simultaneous=False)
    assert band.t == pytest.approx([0.2, 0.4, 0.6, 0.8])
    assert band.lower == pytest.approx((samples.mean(axis=0) - margin)[:-1])
    assert band.upper == pytest.approx((samples.mean(axis=0) + margin)[1:])
    normal = dn.confidence_band(
        average_of(*samples), "normal_bootstrap", simultaneous=False
    )
    margin = stats.norm.ppf(0.975) * np.sqrt((samples.var(axis=0) + w) / 3)
    assert limits(normal) == pytest.approx(
        samples.mean(axis=0) + np.outer([-1, 0, 1], margin)
    )


@pytest.mark.parametrize("kind", FROM_DATA)
@pytest.mark.parametrize(("shift", "factor"), [(1e6, 1), (0, 1e-100), (0, 1e100)])
def test_a_band_follows_the_units(kind, shift, factor):
    moved = simulate.location_scale(
        shift + factor * SIM.location, factor * SIM.scale, 20, seed=1
    )
    plain = simulate.location_scale(SIM.location, SIM.scale, 20, seed=1)
    a, b = (
        dn.confidence_band(dn.dist_nn(s.Y, 0, 0, np.inf, max_neighbors=8), kind)
        for s in (moved, plain)
    )
    assert (limits(a) - shift) / factor == pytest.approx(limits(b), abs=1e-6)


@pytest.mark.parametrize("kind", FROM_DATA)
def test_a_stronger_promise_costs_width(kind):
    settings = (0.5, False), (0.95, False), (0.95, True)
    narrow, middling, wide = (
        dn.confidence_band(ESTIMATE, kind, *s).width for s in settings
    )
    assert 0 < narrow < middling < wide


def test_the_seed_fixes_the_plain_bootstrap():
    a, b, c = (
        limits(dn.confidence_band(ESTIMATE, "plain_bootstrap", seed=s))
        for s in (1, 1, 2)
    )
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


@pytest.mark.parametrize("kind", OURS)
def test_the_cells_own_samples_play_no_part(kind):
    unseen = dn.dist_nn(SIM.without(0, 0), 0, 0, np.inf, max_neighbors=8)
    expected = limits(dn.confidence_band(ESTIMATE, kind))
    assert np.array_equal(limits(dn.confidence_band(unseen, kind)), expected)


@pytest.mark.parametrize("by", ["rows", "cols"])
def test_a_completed_cell_has_the_band_of_its_estimate(by):
    Y = SIM.without(2, 3)
    direct = dn.dist_nn(Y, 2, 3, 30) if by == "rows" else dn.dist_nn(Y.T, 3, 2, 30)
    completed = dn.complete(Y, 30, by=by)[2, 3]
    assert limits(dn.confidence_band(completed)) == pytest.approx(
        limits(dn.confidence_band(direct))
    )


@pytest.mark.filterwarnings("ignore:too few")
@given(cells(("equal", "ragged")))
def test_awkward_matrices_give_ordered_limits_or_a_reason(table):
    Y = build(table)
    e = estimate_or_none(Y, 0, 0, np.inf)
    if e is None:
        return
    if all(len(table[u][0]) == 1 for u in e.neighbors):
        with pytest.raises(ValueError, match="too few samples"):
            dn.confidence_band(e)
        return
    bands = {kind: dn.confidence_band(e, kind) for kind in FROM_DATA}
    assert all(
        np.isfinite(limits(b)).all() and (b.lower <= b.upper).all()
        for b in bands.values()
    )
    assert bands["bootstrap"].covers(e)
    for kind in OURS:
        assert (np.diff(limits(bands[kind])) >= 0).all()
        assert (np.diff(limits(bands[kind]), axis=0) >= 0).all()


@pytest.mark.parametrize("kind", FROM_DATA)
@pytest.mark.parametrize(
    ("sizes", "t", "saying"),
    [
        ((30, 30), None, "too few neighbours"),
        ((4, 4, 4, 4), None, "too few samples"),
        ((30, 30, 1, 1, 1, 1, 1), None, "too few samples"),
        ((30, 30, 30), [0.5, 0.99], "outer levels"),
    ],
)
def test_a_band_from_too_little_says_so(kind, sizes, t, saying):
    with pytest.warns(UserWarning, match=saying):
        band = dn.confidence_band(average_of(*(np.arange(n) for n in sizes)), kind, t=t)
    assert saying in band.caution
    assert saying in repr(band)


@pytest.mark.parametrize("kind", FROM_DATA)
def test_enough_data_gives_no_caution(kind):
    assert not dn.confidence_band(average_of(*[np.arange(5)] * 3), kind).caution


def test_a_band_knows_what_it_holds():
    t = np.array([0.25, 0.75])
    band = dn.Band(
        t, np.array([0.0, 2]), np.array([1.0, 3]), np.array([2.0, 6]), 0.9, "toy"
    )
    assert band.width == 3
    assert band.covers([2, 2])
    assert band.covers(stats.uniform(0, 4))
    assert band.contains(dn.Distribution([1, 7])).tolist() == [True, False]
    assert band.to_frame().to_numpy().tolist() == [[0.25, 0, 1, 2], [0.75, 2, 3, 6]]


class Flat:
    """A user's own law, uniform from 0 to 4."""

    def ppf(self, t):
        return 4 * t

    def pdf(self, x):
        return np.full_like(x, 1 / 4)


def test_any_object_with_the_right_methods_is_a_law():
    band = dn.confidence_band(ESTIMATE, "asymptotic", laws=[Flat()] * 8)
    same = dn.confidence_band(ESTIMATE, "asymptotic", laws=[stats.uniform(0, 4)] * 8)
    assert limits(band) == pytest.approx(limits(same))
    assert sigma_squared(Flat(), 0.5) == 4

    around = replace(band, lower=4 * band.t - 0.1, upper=np.minimum(4 * band.t, 2))
    assert np.array_equal(around.contains(Flat()), band.t <= 0.5)
    assert not around.covers(Flat())


@pytest.mark.parametrize(
    ("options", "saying"),
    [
        ({"kind": "jackknife"}, "kind must be one of"),
        ({"level": 95}, "level must"),
        ({"t": [0, 0.5]}, "strictly between"),
        ({"t": []}, "t must not be empty"),
        ({"kind": "asymptotic"}, "needs laws"),
        ({"kind": "asymptotic", "laws": [stats.norm()]}, "8 neighbours"),
        ({"kind": "asymptotic", "laws": [1] * 8}, "continuous frozen"),
        ({"laws": [stats.norm()] * 8}, "only for kind='asymptotic'"),
    ],
)
def test_bad_input_is_named(options, saying):
    with pytest.raises(ValueError, match=saying):
        dn.confidence_band(ESTIMATE, **options)


def test_only_an_estimate_has_a_band():
    with pytest.raises(TypeError, match="not Distribution"):
        dn.confidence_band(SIM.Y[0, 0])
    with pytest.raises(TypeError, match="an estimate from dist_nn"):
        dn.confidence_band(dn.Estimate([1, 2]))
    with pytest.raises(TypeError, match="one cell of the completion"):
        dn.confidence_band(dn.complete(SIM.without(0, 0), np.inf))


def test_a_pickled_band_has_the_same_read_only_limits():
    band = dn.confidence_band(ESTIMATE)
    loaded = pickle.loads(pickle.dumps(band))
    assert np.array_equal(limits(loaded), limits(band))
    assert repr(loaded) == repr(band)
    assert not loaded.lower.flags.writeable


def test_random_effects_undo_each_neighbours_shift_and_stretch():
    shape = np.random.default_rng(0).lognormal(size=20)
    shape -= shape.mean()
    rows = [(0, 1), (5, 2), (9, 3), (-1, 0.5)]
    table = [[10 * v + a + b * shape for v in range(5)] for a, b in rows]
    table[1][2] = None
    e = dn.dist_nn(dn.DistMatrix.from_cells(table), 0, 4, np.inf)
    t = (np.arange(1, 19) + 0.5) / 20
    band = dn.confidence_band(e, "random_effects", t=t)
    assert band.center == pytest.approx(40 + np.sort(shape)[1:19])


def test_with_no_effects_the_band_is_that_of_one_pooled_sample():
    e = average_of(*np.random.default_rng(0).permutation(400).reshape(4, 100))
    band = dn.confidence_band(e, "random_effects", simultaneous=False, t=[0.5])
    # 1.96 standard errors of the level are 19.6 of the 400 ranks.
    assert limits(band).ravel() == pytest.approx([180, 199, 219], abs=3)


def test_quirks_in_our_column_do_not_widen_the_pool():
    samples = np.random.default_rng(0).normal(size=(10, 500))
    e = average_of(*(samples + 10 * np.arange(10)[:, None]))
    band = dn.confidence_band(e, "random_effects", t=stats.norm.cdf([-1, 1]))
    assert np.diff(band.center) == pytest.approx(2, abs=0.1)
    assert band.width > 2 * 1.96 * 30


def test_the_pool_bounds_no_level_beyond_its_last_sample():
    e = average_of(*[np.arange(10)] * 4)
    with pytest.warns(UserWarning, match="outer levels"):
        band = dn.confidence_band(e, "random_effects", t=[0.02, 0.025, 0.975, 0.98])
    assert np.isinf(band.lower).tolist() == [True, False, False, False]
    assert np.isinf(band.upper).tolist() == [False, False, False, True]


def test_random_effects_from_too_few_columns_say_so():
    e = dn.dist_nn(simulate.heteroscedastic(9, 3, 20).Y, 0, 0, np.inf)
    with pytest.warns(UserWarning, match="too few columns"):
        dn.confidence_band(e, "random_effects")
    assert not dn.confidence_band(e).caution


@pytest.mark.filterwarnings("ignore:too few")
@pytest.mark.parametrize("family", ["norm", "uniform", "expon"])
def test_our_bands_cover_with_eta_tuned_and_the_models_is_narrower(family):
    def one(rng):
        sim = simulate.heteroscedastic(100, 30, 30, family=family, seed=rng)
        Y = sim.without(0, 0)
        e = dn.dist_nn(Y, 0, 0, dn.tune_eta(Y, 0).eta, min_neighbors=1)
        bands = [dn.confidence_band(e, kind) for kind in OURS]
        return [(band.covers(sim.truth(0, 0)), band.width) for band in bands]

    runs = 50
    covered, widths = np.sum(simulate.repeat(one, runs, seed=1, progress=False), 0).T
    assert covered.min() >= stats.binom(runs, 0.95).ppf(0.001)
    assert widths[0] < 0.65 * widths[1]
