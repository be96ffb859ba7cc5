"""The error split, the bounds and the power-law fit of lesson 12."""

import numpy as np
import pytest
from scipy import stats

import distnn_lit as dn
from distnn_lit import rates, simulate


def test_the_bias_is_the_distance_to_the_neighbours_mean_location_and_scale():
    sim = simulate.location_scale(
        [[0, 0], [1, 0], [5, 0]], [[1, 1], [2, 1], [4, 1]], n=20
    )
    e = dn.dist_nn(sim.Y, 0, 0, np.inf)
    error, bias, variance = rates.split_error(e, sim)
    assert bias == pytest.approx(3**2 + 2**2)
    assert variance == pytest.approx(dn.w2_squared(e, stats.norm(3, 3)))
    assert error == pytest.approx(dn.w2_squared(e, stats.norm()))


def test_the_split_serves_a_discrete_family():
    sim = simulate.location_scale([[0, 0], [2, 0]], 1, family=stats.poisson(3))
    assert rates.split_error(
        dn.dist_nn(sim.Y, 0, 0, np.inf), sim
    ).bias == pytest.approx(4)


def test_an_estimate_from_another_matrix_is_refused():
    sim, other = (simulate.heteroscedastic(6, 6, 5, seed=seed) for seed in (0, 1))
    for Y in other.Y, sim.Y.T:
        with pytest.raises(ValueError, match="not made from this simulation"):
            rates.split_error(dn.dist_nn(Y, 0, 1, np.inf), sim)
    with pytest.raises(TypeError, match="result of dist_nn"):
        rates.split_error(sim.Y[0, 0], sim)
    with pytest.raises(TypeError, match="from dist_nn"):
        rates.split_error(dn.Estimate([1, 2]), sim)


@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 20), (50, 3), (20, 20)])
def test_the_variance_bound_holds_for_a_curved_quantile_function_and_is_not_idle(k, n):
    law = stats.truncexpon(1)  # Q′ rises to e − 1, and Q″ to (e − 1)²
    averages = np.sort(law.rvs((40, k, n), random_state=0)).mean(axis=1)
    measured = np.mean([dn.w2_squared(a, law) for a in averages])
    assert (
        measured < rates.variance_bound(k, n, np.e - 1, (np.e - 1) ** 2) < 10 * measured
    )


def test_the_terms_of_theorem_1():
    terms = rates.error_terms(eta=0.3, cols=16, p=0.5, n=10, k=4)
    assert list(terms.values()) == pytest.approx(
        [0.3, 0.5, 0.025, np.log(10) ** 2 / 100]
    )
    assert rates.error_terms(eta=0, cols=16, p=0, n=10, k=4)["overlap"] == np.inf


@pytest.mark.parametrize(
    ("rows", "p", "share"), [(10, 1, 0.5), (200, 0.7, 0.1), (5000, 0.2, 0.3)]
)
def test_the_neighbour_bound_holds_for_the_exact_binomial(rows, p, share):
    least, chance = rates.neighbor_bound(rows, p, share)
    assert least == pytest.approx(rows * p * share / 2)
    assert stats.binom(rows, p * share).cdf(least) <= chance < 1


def test_the_balanced_number_of_neighbours():
    assert rates.balanced_neighbors(rows=800, n=4, dim=2, p=0.5) == pytest.approx(10)


def test_a_power_law_is_the_least_squares_line_of_the_logarithms():
    x = np.geomspace(1, 100, 8)
    y = 3 * x**-1.5 * np.random.default_rng(0).lognormal(0, 0.2, 8)
    (slope, intercept), covariance = np.polyfit(np.log(x), np.log(y), 1, cov=True)
    fit = rates.fit_power_law(x, y)
    assert fit == pytest.approx((np.exp(intercept), slope, covariance[0, 0] ** 0.5))
    assert fit(10) == pytest.approx(np.exp(intercept) * 10**slope)
    assert rates.fit_power_law([1, 2, 3], [5, 5, 5]) == pytest.approx((5, 0, 0))
    for exponent in np.linspace(-3, 3, 25):
        assert rates.fit_power_law(x, 3 * x**exponent).standard_error < 1e-14


def test_the_experiment_does_not_depend_on_the_units():
    small, large = (
        rates.tuned_errors(
            simulate.heteroscedastic(20, 5, 10, locations=(-c, c), scales=(c, 2 * c))
        )
        for c in (1, 1000)
    )
    assert large == pytest.approx((small.error * 1e6, small.own * 1e6, small.neighbors))


@pytest.mark.parametrize(
    ("call", "saying"),
    [
        (lambda: rates.fit_power_law([1, 2], [1, 2]), "at least 3"),
        (lambda: rates.fit_power_law([1, 2, 3], [1, 0, 2]), "positive"),
        (lambda: rates.fit_power_law([2, 2, 2], [1, 2, 3]), "constant"),
        (lambda: rates.variance_bound(0, 5, 1), "k must"),
        (lambda: rates.variance_bound(1, 5, np.nan), "slope must"),
        (lambda: rates.neighbor_bound(10, 1.5, 0.1), "p must"),
        (lambda: rates.error_terms(eta=-1, cols=3, p=1, n=3, k=3), "eta must"),
    ],
)
def test_bad_input_is_named(call, saying):
    with pytest.raises(ValueError, match=saying):
        call()
