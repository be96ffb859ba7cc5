"""`barycenter`: exact, optimal, and indifferent to units and order."""

import numpy as np
import pandas as pd
import pytest
from exact import atoms, distribution, merged
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from distnn_lit import Distribution, barycenter, w2, w2_squared

members = st.lists(st.tuples(atoms, st.integers(1, 4)), min_size=1, max_size=4)


def unpack(members):
    items = [distribution(pairs) for pairs, _ in members]
    shares = [share for _, share in members]
    return items, shares


@given(members)
def test_exact_fractions(members):
    found = barycenter(*unpack(members))
    table = merged(*(pairs for pairs, _ in members))
    assert found.weights == pytest.approx(
        [float(width) for width, _ in table], abs=1e-15
    )
    assert found.values == pytest.approx(
        np.average([x for _, x in table], 1, unpack(members)[1]), abs=1e-13
    )


@given(members, atoms)
def test_a_rival_is_worse_by_its_distance_to_the_barycenter(members, rival):
    items, shares = unpack(members)
    rival = distribution(rival)
    best = barycenter(items, shares)
    ours, theirs = (
        np.average([w2_squared(d, item) for item in items], weights=shares)
        for d in (best, rival)
    )
    assert theirs - ours == pytest.approx(w2_squared(rival, best), abs=1e-11)


@given(members, st.sampled_from([(0, 1e-9), (1e6, 1), (3, -2)]))
def test_shift_scale_and_order(members, change):
    def move(d):
        return Distribution(change[0] + change[1] * d.values, d.weights)

    items, shares = unpack(members)
    assert w2(
        barycenter(map(move, items[::-1]), shares[::-1]),
        move(barycenter(items, shares)),
    ) < 1e-7 * abs(change[1])


def test_an_item_of_no_weight_adds_no_steps():
    assert barycenter([[1, 2], [0, 5, 9]], [1, 0]).values.tolist() == [1, 2]


def test_many_sizes_lose_no_accuracy():
    rng = np.random.default_rng(0)
    items = [Distribution(rng.normal(size=n)) for n in range(1, 300)]
    t = rng.random(500)
    plain = np.mean([d.quantile(t) for d in items], axis=0)
    assert barycenter(items).quantile(t) == pytest.approx(plain, abs=1e-13)


@pytest.mark.parametrize(
    "items, weights, saying",
    [
        ([], None, "items must not be empty"),
        ([[1], None], None, r"items\[1\] is None"),
        ([[1], []], None, r"items\[1\] must not be empty"),
        ([stats.norm()], None, "continuous law"),
        ({0: [5]}, None, "not a dict"),
        (pd.DataFrame([[5]]), None, "not a DataFrame"),
        ([[1], [2]], [1], "weights has 1 entries, but items has 2"),
        ([[1], [2]], [2, -1], "weights must not be negative"),
    ],
)
def test_refusals(items, weights, saying):
    with pytest.raises(ValueError, match=saying):
        barycenter(items, weights)
