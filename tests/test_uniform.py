"""The closed forms of lesson 11, against the package's distances and barycenters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import distnn_lit as dn
from distnn_lit import uniform

intervals = st.tuples(st.integers(-50, 50), st.integers(1, 20)).map(
    lambda p: (p[0], p[0] + p[1])
)


@pytest.mark.parametrize(
    ("lows", "highs", "n", "expected"),
    [
        ([0, 0], [1, 9], 10, 23 / 66),
        ([0] * 4, [1, 1, 1, 13], 20, 11 / 120),
        ([0, 2, 5], [3, 5, 8], 10, 13 / 220),
    ],
)
def test_the_barycenter_lemma_takes_the_mean_of_the_squared_widths(
    lows, highs, n, expected
):
    assert uniform.expected_barycenter_error(lows, highs, n) == pytest.approx(
        expected, rel=1e-14
    )


def test_the_lemma_describes_the_barycenter_that_the_package_computes():
    rng, law = np.random.default_rng(0), stats.uniform(1, 5)
    errors = [
        dn.w2_squared(dn.barycenter(rng.uniform([0, 2], [1, 11], (4, 2)).T), law)
        for _ in range(600)
    ]
    as_printed = 25 / (6 * 2 * 5) + 25 / (6 * 4 * 5)
    ours = uniform.expected_barycenter_error([0, 2], [1, 11], 4)
    assert (
        abs(np.mean(errors) - ours)
        < 4 * stats.sem(errors)
        < np.mean(errors) - as_printed
    )


@given(intervals, intervals, st.integers(1, 30))
def test_the_distance_between_samples_follows_from_the_beta_laws(first, second, n):
    (a, b), (c, d), r = first, second, np.arange(1, n + 1)
    mean, variance = stats.beta.stats(r, n - r + 1)
    gaps = (a + (b - a) * mean - c - (d - c) * mean) ** 2 + (
        (b - a) ** 2 + (d - c) ** 2
    ) * variance
    assert uniform.expected_sample_distance(a, b, c, d, n) == pytest.approx(gaps.mean())


@given(intervals, intervals)
def test_the_distance_between_laws_is_the_integral(first, second):
    laws = [stats.uniform(low, high - low) for low, high in (first, second)]
    assert uniform.squared_distance(*first, *second) == pytest.approx(
        dn.w2_squared(*laws)
    )


def test_small_integer_types_do_not_wrap_round():
    a, b, c, d = np.array([0, 200, 100, 250], dtype=np.uint8)
    assert uniform.squared_distance(a, b, c, d) == pytest.approx(17_500 / 3)
    assert uniform.expected_sample_error(a, b, np.uint8(200)) == pytest.approx(200 / 6)


def test_a_point_has_no_sampling_error():
    assert uniform.expected_sample_error(3, 3, 5) == 0
    assert (
        uniform.expected_sample_distance(3, 3, 0, 6, 5)
        == uniform.squared_distance(3, 3, 0, 6)
        == 3
    )


@pytest.mark.parametrize(
    ("lows", "highs", "n", "saying"),
    [
        ([0, 0], [1], 5, "lows has 2 entries, but highs has 1"),
        ([2], [1], 5, "must not end before it starts"),
        ([], [], 5, "lows must not be empty"),
        ([0], [np.inf], 5, "highs must be finite"),
        ([0], [1], 0, "n must be a whole number"),
        ([0], [1], 2.5, "n must be a whole number"),
    ],
)
def test_bad_input_is_named(lows, highs, n, saying):
    with pytest.raises(ValueError, match=saying):
        uniform.expected_barycenter_error(lows, highs, n)
