"""Brownian bridges, σ²(t) and the standardised error of lesson 13."""

import numpy as np
import pytest
from scipy import stats

import distnn_lit as dn
from distnn_lit import bridge, simulate


def test_bridges_have_the_right_covariance_at_levels_in_any_order():
    t = np.array([0.9, 0.05, 0.5, 0.05])
    paths = bridge.sample_bridges(t, 20_000)
    products = paths[:, :, None] * paths[:, None, :]
    assert np.all(
        abs(products.mean(axis=0) - np.minimum.outer(t, t) + np.outer(t, t))
        < 4 * stats.sem(products)
    )
    assert np.array_equal(paths[:, 1], paths[:, 3])


def test_bridges_are_pinned_and_seeded():
    paths = bridge.sample_bridges([0, 0.5, 1], 5, seed=1)
    assert not paths[:, [0, 2]].any()
    assert np.array_equal(paths, bridge.sample_bridges([0, 0.5, 1], 5, seed=1))
    assert not np.array_equal(paths, bridge.sample_bridges([0, 0.5, 1], 5, seed=2))


def test_sigma_squared_averages_variances_and_keeps_the_shape_of_t():
    t = np.array([[0.1, 0.5], [0.75, 0.99]])
    laws = (law for law in (stats.uniform(7, 3), stats.expon(scale=2)))
    assert bridge.sigma_squared(laws, t) == pytest.approx(
        (9 * t * (1 - t) + 4 * t / (1 - t)) / 2
    )
    assert bridge.sigma_squared(stats.norm(), 0.5) == pytest.approx(np.pi / 2)
    assert bridge.sigma_squared([stats.dweibull(3)], 0.5) == np.inf


def test_the_standard_error_uses_each_neighbours_own_scale_and_size():
    sizes = np.array([[9, 9], [4, 9], [16, 9]])
    sim = simulate.location_scale(
        [[1, 0], [0, 0], [2, 0]], [[5, 1], [2, 1], [8, 1]], sizes, family="uniform"
    )
    e = dn.dist_nn(sim.Y, 0, 0, np.inf)
    error = np.sqrt(0.25 * (2**2 / 4 + 8**2 / 16)) / 2
    assert bridge.standardized_error(e, sim, 0.5) == pytest.approx(
        (e.quantile(0.5) - 3.5) / error
    )


def test_perfect_neighbours_give_standard_normal_errors():
    sim = simulate.location_scale(
        np.zeros((4, 400)), np.linspace(1, 5, 400), n=501, family="logistic"
    )
    # Any one other column will do for the distances, so leave just two in view.
    z = []
    for j in range(1, 400):
        hidden = np.ones((4, 400), dtype=bool)
        hidden[:, [0, j]] = False
        z.append(
            bridge.standardized_error(
                dn.dist_nn(sim.Y.hide(hidden), 0, j, np.inf), sim, [0.3, 0.5]
            )
        )
    assert np.all(abs(np.mean(z, axis=0)) < 4 / np.sqrt(399))
    assert np.all(abs(np.std(z, axis=0) - 1) < 4 / np.sqrt(2 * 399))


@pytest.mark.parametrize(
    ("call", "saying"),
    [
        (lambda: bridge.sigma_squared([], 0.5), "one or more"),
        (lambda: bridge.sigma_squared([stats.poisson(3)], 0.5), "continuous"),
        (lambda: bridge.sigma_squared(3, 0.5), "continuous"),
        (lambda: bridge.sigma_squared([stats.norm(0, -1)], 0.5), "does not allow"),
        (lambda: bridge.sigma_squared([stats.norm()], [0.5, 1]), "strictly between"),
        (lambda: bridge.sample_bridges([0.5, 1.5], 3), "t must lie between"),
        (lambda: bridge.sample_bridges([0.5], -1), "size must"),
    ],
)
def test_bad_input_is_named(call, saying):
    with pytest.raises(ValueError, match=saying):
        call()
