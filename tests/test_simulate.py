"""The simulated samples follow the truth that is kept beside them."""

import pickle

import numpy as np
import pytest
from scipy import stats

from distnn_lit import simulate


@pytest.mark.parametrize("model", [simulate.homoscedastic, simulate.heteroscedastic])
@pytest.mark.parametrize(
    "family", ["norm", stats.uniform, stats.gamma(2, 1, 3), stats.t(df=4, scale=2)]
)
def test_samples_follow_the_true_laws(model, family):
    sim = model(2, 2, 4000, family=family)
    t = np.array([0.1, 0.5, 0.9])
    for cell in np.ndindex(2, 2):
        true = sim.truth(*cell).ppf(t)
        assert sim.true_quantiles(t)[cell] == pytest.approx(true)
        assert (abs(sim.Y[cell].cdf(true) - t) < 4 * np.sqrt(t * (1 - t) / 4000)).all()


def test_a_discrete_family_is_stretched_too():
    sim = simulate.location_scale([[10]], 0.5, 100, family=stats.bernoulli(0.3))
    assert set(sim.Y[0, 0].values) == set(sim.truth(0, 0).values) == {10, 10.5}
    assert sim.truth(0, 0).mean() == pytest.approx(10.15)


def test_example_1_has_inner_products_for_locations():
    sim = simulate.homoscedastic(9, 7, 1, dim=3, scale=2)
    assert sim.location == pytest.approx(sim.row_factors @ sim.col_factors.T)
    assert np.linalg.matrix_rank(sim.location) == 3
    assert sim.truth(4, 5).std() == 2


def test_example_2_has_row_locations_and_column_scales():
    sim = simulate.heteroscedastic(200, 100, 1)
    assert (sim.location == sim.row_factors).all()
    assert (sim.scale == sim.col_factors.T).all()
    ends = [sim.location.min(), sim.location.max(), sim.scale.min(), sim.scale.max()]
    assert ends == pytest.approx([-5, 5, 1, 5], abs=0.4)


def test_cells_are_missing_at_random_and_have_their_columns_sizes():
    sim = simulate.heteroscedastic(2000, 3, [1, 4, 2], p=0.3)
    seen = sim.Y.observed
    assert (sim.full.counts == [1, 4, 2]).all()
    assert sim.full.hide(~seen).to_frame().equals(sim.Y.to_frame())
    for share, chance in [
        (seen[:, 0], 0.3),
        (seen[:, 0] & seen[:, 1], 0.09),
        (seen[sim.location > 0], 0.3),
    ]:
        assert abs(share.mean() - chance) < 4 * np.sqrt(
            chance * (1 - chance) / len(share)
        )


def test_a_seed_gives_the_factors_then_the_coins_then_the_samples():
    sim = simulate.heteroscedastic(3, 2, 4, p=0.5, seed=7)
    rng = np.random.default_rng(7)
    locations = rng.uniform(-5, 5, (3, 1, 1))
    scales = rng.uniform(1, 5, (1, 2, 1))
    observed = rng.random((3, 2)) < 0.5
    samples = locations + scales * np.sort(rng.standard_normal((3, 2, 4)))
    assert np.array_equal(sim.Y.observed, observed)
    assert np.array_equal(sim.full.to_frame()["value"], samples.ravel())


def test_a_simulation_survives_pickling():
    sim = simulate.homoscedastic(4, 3, 5, family=stats.gamma(2), p=0.7)
    loaded = pickle.loads(pickle.dumps(sim))
    assert loaded.Y.to_frame().equals(sim.Y.to_frame())
    assert np.array_equal(loaded.true_quantiles(0.9), sim.true_quantiles(0.9))
    assert np.array_equal(loaded.row_factors, sim.row_factors)


def test_without_hides_one_cell():
    assert simulate.homoscedastic(2, 2, 3).without(0, 1).counts.tolist() == [
        [3, 0],
        [3, 3],
    ]


def test_runs_differ_and_do_not_depend_on_how_many_there_are():
    five = simulate.repeat(lambda rng: rng.random(), 5, seed=1)
    assert len(set(five)) == 5
    assert simulate.repeat(lambda rng: rng.random(), 3, seed=1) == five[:3]
    assert simulate.repeat(lambda rng: rng.random(), 5, seed=2) != five


@pytest.mark.parametrize(
    "options, saying",
    [
        ({"rows": 0}, "rows must be a whole number"),
        ({"n": 2.5}, "n must hold whole numbers"),
        ({"n": [1, 2]}, "n of shape"),
        ({"p": 70}, "p must lie between 0 and 1"),
        ({"scales": (-2, -1)}, "scale must be positive"),
        ({"family": "gaussian"}, "family must be a scipy.stats family"),
        ({"family": "beta"}, r"needs its shape \(a, b\)"),
    ],
)
def test_refusals(options, saying):
    with pytest.raises(ValueError, match=saying):
        simulate.heteroscedastic(**options)
