"""`Distribution`, against exact fractions and NumPy."""

import pickle

import numpy as np
import pytest
from exact import atoms, distribution, quantile, steps
from hypothesis import given
from hypothesis import strategies as st

from distnn_lit import Distribution


@given(
    atoms,
    st.fractions(0, 1, max_denominator=50),
    st.sampled_from([1, 0.1, 1e-200, 1e100]),
)
def test_quantiles_are_exact_at_and_between_steps_whatever_the_weights_sum_to(
    pairs, t, unit
):
    d = distribution([(x, weight * unit) for x, weight in pairs])
    levels = [t, *(level for _, level in steps(pairs))]
    assert d.quantile(list(map(float, levels))).tolist() == [
        quantile(pairs, level) for level in levels
    ]


@given(atoms)
def test_counts_act_as_repeated_samples_do_in_numpy(pairs):
    d = distribution(pairs)
    x = np.repeat(*np.transpose(pairs))
    at = np.arange(-10, 10, 0.5)
    assert [d.mean(), d.std(), d.median()] == pytest.approx(
        [x.mean(), x.std(), np.median(x)], abs=1e-13
    )
    assert d.cdf(at) == pytest.approx((x <= at[:, None]).mean(axis=1), abs=1e-15)


@given(atoms, st.fractions(0, 1, max_denominator=20))
def test_value_at_risk_is_a_quantile_of_the_loss(pairs, alpha):
    loss = [(-x, weight) for x, weight in pairs]
    assert distribution(pairs).value_at_risk(float(alpha)) == quantile(loss, 1 - alpha)


def test_every_step_of_a_long_weighted_staircase_ends_where_it_should():
    k = np.arange(1, 100_001)
    assert np.array_equal(Distribution(k, np.full(len(k), 0.1)).quantile(k / len(k)), k)


def test_moments_keep_their_digits_far_from_zero():
    d = Distribution(1e15 + np.array([1, 1, 1, 3, 3, 3]))
    assert d.mean() == 1e15 + 2
    assert d.std() == pytest.approx(1)


def test_results_take_the_shape_of_the_argument():
    d = Distribution([1, 2])
    assert np.ndim(d.quantile(0.5)) == np.ndim(d.cdf(1)) == 0
    assert d.quantile(np.ones((2, 3))).shape == (2, 3)
    assert np.array_equal(
        d.cdf([-np.inf, np.nan, np.inf]), [0, np.nan, 1], equal_nan=True
    )


def test_draws_follow_the_weights():
    draws = Distribution([5, 0, 9], [1, 3, 0]).sample(10_000, np.random.default_rng(0))
    standard_error = np.sqrt(0.25 * 0.75 / 10_000)
    assert set(draws) == {0, 5}
    assert abs(np.mean(draws == 5) - 0.25) < 4 * standard_error


def test_it_shares_nothing_with_its_input_and_cannot_be_changed():
    given = np.array([3.0, 1.0])
    d = Distribution(given)
    assert given.tolist() == [3, 1]
    assert not np.shares_memory(given, d.values)
    with pytest.raises(ValueError, match="read-only"):
        d.values[0] = 0
    with pytest.raises(AttributeError, match="cannot be changed"):
        d.values = given
    assert repr(pickle.loads(pickle.dumps(d))) == "Distribution(2 atoms, mean=2, std=1)"


@pytest.mark.parametrize(
    "call, saying",
    [
        (lambda: Distribution(["1"]), "values must be an array of real numbers"),
        (lambda: Distribution([1j]), "values must be an array of real numbers"),
        (lambda: Distribution([[1, 2]]), "values must be one-dimensional"),
        (lambda: Distribution([1, None]), "values must be finite"),
        (lambda: Distribution([1e200]), "to be squared"),
        (lambda: Distribution([1], [0]), "weights must not all be zero"),
        (lambda: Distribution([1]).quantile(95), "t must lie between 0 and 1"),
        (lambda: Distribution([1]).quantile(np.nan), "t must lie between 0 and 1"),
        (lambda: Distribution([1]).value_at_risk(5), "alpha must lie between 0 and 1"),
        (lambda: Distribution([1]).sample(2.5), "size must be a whole number"),
    ],
)
def test_refusals(call, saying):
    with pytest.raises(ValueError, match=saying):
        call()
