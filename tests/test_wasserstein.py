"""`w2` and `w2_squared`, against exact fractions, POT and closed forms."""

import numpy as np
import ot
import pytest
from exact import atoms, distribution, merged
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from distnn_lit import Distribution, w2, w2_squared


@given(atoms, atoms)
def test_exact_fractions(a, b):
    exact = sum(width * (x - y) ** 2 for width, (x, y) in merged(a, b))
    assert w2_squared(distribution(a), distribution(b)) == pytest.approx(
        float(exact), rel=1e-13, abs=0
    )


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_pot_agrees_on_ragged_samples(weighted, tied):
    rng = np.random.default_rng(0)
    for sizes in rng.integers(1, 300, (40, 2)):
        x, y = (
            rng.integers(0, 5, n).astype(float) if tied else rng.standard_t(3, n)
            for n in sizes
        )
        u, v = (rng.dirichlet(np.ones(n)) if weighted else None for n in sizes)
        theirs = ot.wasserstein_1d(x, y, u, v, p=2)
        assert w2_squared(Distribution(x, u), Distribution(y, v)) == pytest.approx(
            theirs, rel=1e-10
        )


@given(atoms, atoms, atoms)
def test_metric_axioms(first, second, third):
    a, b, c = map(distribution, (first, second, third))
    assert w2(a, b) == w2(b, a)
    assert w2(a, c) <= w2(a, b) + w2(b, c) + 1e-12
    assert (w2(a, b) == 0) == all(x == y for _, (x, y) in merged(first, second))
    assert w2(a, distribution([(x, 0.1 * weight) for x, weight in 3 * first])) == 0


@given(atoms, atoms, st.sampled_from([0, 1e12]), st.sampled_from([1, -1, 1024]))
def test_shift_and_scale(a, b, shift, scale):
    moved = (
        distribution([(shift + scale * x, weight) for x, weight in pairs])
        for pairs in (a, b)
    )
    assert w2(*moved) == pytest.approx(
        abs(scale) * w2(distribution(a), distribution(b)), rel=1e-13
    )


@pytest.mark.parametrize(
    "a, b, expected",
    [
        (stats.norm(1, 2), stats.norm(4, 6), 9 + 16),
        (stats.uniform(), stats.uniform(0, 3), 4 / 3),
        (stats.norm, stats.uniform(), 1 + 1 / 3 - 1 / np.sqrt(np.pi)),
        (stats.t(2.5), stats.t(2.5, scale=3), 4 * 5),
        ([0], stats.pareto(2.5), 5),
        ([-1, 1], stats.norm(), 2 - 2 * np.sqrt(2 / np.pi)),
        (1e9 + np.array([-1, 1]), stats.norm(1e9), 2 - 2 * np.sqrt(2 / np.pi)),
        ((np.arange(10) + 0.5) / 10, stats.uniform(), 1 / 1200),
        (Distribution([0, 1], [1, 3]), stats.uniform(), (0.25**3 + 0.75**3) / 3),
        ([0], stats.poisson(3), 3 + 9),
        (stats.bernoulli(0.2), stats.bernoulli(0.7), 0.5),
    ],
)
def test_laws_give_their_closed_forms(a, b, expected):
    assert [w2_squared(a, b), w2_squared(b, a)] == pytest.approx(
        [expected] * 2, rel=1e-7
    )


@pytest.mark.parametrize(
    "b, saying",
    [
        (None, "b is None"),
        ([], "b must not be empty"),
        ([np.nan], "b must be finite"),
        (stats.cauchy(), "b must have a finite variance"),
        (stats.t(2), "b must have a finite variance"),
        (stats.gamma, "b needs its shape"),
        (stats.norm([0, 1]), "b must be one law"),
        (stats.norm(0, -1), "b has parameters that norm does not allow"),
    ],
)
def test_refusals(b, saying):
    with pytest.raises(ValueError, match=saying):
        w2([0], b)
