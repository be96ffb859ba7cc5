"""The blend: what it fills, what it may not look at, and where each idea works."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import TWISTS, UNITS, build, cells, in_units, make_cells
from scipy.optimize import minimize

import distnn_lit as dn
from distnn_lit._engine.averages.bins import FINE_BINS
from distnn_lit._engine.averages.members import known_cells, twelve_members
from distnn_lit._engine.cells.labelled import cells_of
from distnn_lit._engine.cells.places import places_of
from distnn_lit._engine.resampling.folds import deal_folds
from distnn_lit.blend import convex_weights

T = (np.arange(20) + 0.5) / 20


def members_of(Y, wanted):
    """Each member's estimates of the wanted cells, as an array (cells, bins)."""
    found = {}
    known = known_cells(cells_of(Y), FINE_BINS)
    for name, batches in twelve_members(known, places_of(wanted)):
        numbers, estimates = map(np.concatenate, zip(*batches, strict=True))
        found[name] = estimates[np.argsort(numbers)]
    return found


@settings(max_examples=40)
@given(cells(), st.booleans(), st.sampled_from(list(TWISTS)))
def test_every_cell_with_data_nearby_gets_a_quantile_function_in_range(
    nested, every, twist
):
    Y = build(nested, TWISTS[twist])
    c = dn.complete_blend(Y, cells="all" if every else "missing")
    seen = Y.observed
    for i, j in np.ndindex(Y.shape):
        served = np.delete(seen[i], j).any() or np.delete(seen[:, j], i).any()
        asked = every or not seen[i, j]
        assert c.imputed[i, j] == (asked and served)
        assert ((i, j) in c.unfilled) == (asked and not served)
    assert c.weights.min() >= 0
    assert c.weights.sum() == pytest.approx(1)
    if c.imputed.any():
        found = c.quantiles(T)[c.imputed]
        ends = Y.quantiles([0, 1])[seen]
        assert (np.diff(found) >= 0).all()
        assert ends.min() <= found.min()
        assert found.max() <= ends.max()


@pytest.mark.parametrize("value", [0.0, 0.1, -7e20])
def test_a_constant_matrix_is_completed_with_its_constant(value):
    Y = build(make_cells(0, (5, 4)), lambda x, i, j: np.full(len(x), value))
    assert (dn.complete_blend(Y).quantiles(T) == value).all()


@pytest.mark.parametrize(
    "scale, shift", [(1e-100, 0), (1e100, -3e100), (1.8, 32), (1, 1e7)]
)
@pytest.mark.parametrize("method", [dn.complete_blend, dn.complete_doubly_robust])
def test_units_do_not_matter(method, scale, shift):
    nested = make_cells(1, (9, 7))
    before = method(build(nested)).quantiles(T)
    after = method(build(nested, lambda x, i, j: scale * x + shift)).quantiles(T)
    np.testing.assert_allclose((after - shift) / scale, before, atol=1e-5)


def test_the_seed_alone_decides_the_folds():
    Y = build(make_cells(1, (9, 7)))
    first, again, other = (
        dn.complete_blend(Y, seed).weights for seed in (1, np.random.default_rng(1), 2)
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert np.array_equal(sum(deal_folds(Y.observed, 0)), Y.observed)


def test_an_observed_cell_is_estimated_by_members_that_never_saw_its_fold():
    Y = build(make_cells(2, (8, 6), "equal"))
    c = dn.complete_blend(Y, cells="all")
    fold = deal_folds(Y.observed, 0)[3]
    members = members_of(Y.hide(fold), fold)
    mixed = sum(c.weights[name] * members[name] for name in members)
    np.testing.assert_allclose(c.quantiles(np.arange(1, 6) / 5)[fold], mixed)


def test_the_estimate_is_the_barycenter_with_the_weights_shown():
    Y = build(make_cells(3, (8, 6), "equal"))
    c = dn.complete_blend(Y)
    members = members_of(Y, ~Y.observed)
    for k, (i, j) in enumerate(np.argwhere(~Y.observed)):
        estimates = [members[name][k] for name in c.weights.index]
        assert dn.w2(c[i, j], dn.barycenter(estimates, c.weights)) < 1e-9
    assert f"{c.weights.idxmax()} {c.weights.max():.0%}" in c._repr_html_()


@pytest.mark.parametrize("seed", range(5))
def test_the_weights_agree_with_a_general_optimiser(seed):
    rng = np.random.default_rng(seed)
    E = rng.normal(size=(40, 1)) + rng.normal(size=(40, 6)) * rng.uniform(0.2, 3, 6)
    on_simplex = {
        "bounds": [(0, 1)] * 6,
        "constraints": {"type": "eq", "fun": lambda a: a.sum() - 1},
    }
    best = minimize(
        lambda a: np.mean((E @ a) ** 2), np.full(6, 1 / 6), tol=1e-12, **on_simplex
    )
    np.testing.assert_allclose(convex_weights(E), best.x, atol=1e-4)


def structured(kind, rng):
    """Simulated cell centres that suit one of the blend's ideas."""
    if kind == "log scale":
        return np.exp(rng.normal(size=(24, 1)) + rng.normal(size=16))
    if kind == "near rows":
        return rng.normal(size=(6, 16))[rng.permutation(24) % 6]
    return rng.normal(size=(24, 16)).cumsum(axis=1)


@pytest.mark.parametrize("kind", ["log scale", "near rows", "adjacent columns"])
def test_the_weight_goes_to_the_idea_that_suits_the_table(kind):
    rng = np.random.default_rng(0)
    centres = structured(kind, rng)
    sim = dn.simulate.location_scale(
        centres, 0.05 * (centres if kind == "log scale" else 1), 10, p=0.8, seed=rng
    )
    c = dn.complete_blend(sim.Y)
    assert c.weights.filter(like=kind).sum() > 0.7
    assert kind in c.losses.idxmin()


def test_it_beats_dist_nn_on_the_papers_own_simulation():
    sim = dn.simulate.heteroscedastic(rows=40, cols=15, n=20, p=0.7, seed=0)
    blend, nn = (
        (m(sim.Y).quantiles(T) - sim.true_quantiles(T))[~sim.Y.observed]
        for m in (dn.complete_blend, dn.complete)
    )
    assert np.mean(blend**2) < 0.75 * np.mean(nn**2)


@pytest.mark.parametrize("method", [dn.complete_blend, dn.complete_doubly_robust])
def test_bad_input_and_work_that_cannot_fit_are_refused(method, monkeypatch):
    with pytest.raises(TypeError, match="must be a DistMatrix"):
        method(np.ones((3, 3, 3)))
    with pytest.raises(ValueError, match="cells must be one of"):
        method(build(make_cells(0, (3, 3))), cells="some")
    monkeypatch.setenv("DISTNN_MEMORY_GB", "0.2")
    with pytest.raises(MemoryError, match="each of 5,000 rows"):
        method(dn.DistMatrix.from_array(np.ones((5000, 2, 1))))


@pytest.mark.parametrize("units", list(UNITS))
def test_no_column_is_drowned_by_others_in_other_units(units):
    full = in_units(units)
    hidden = np.indices(full.shape).sum(axis=0) % 5 == 0
    blend, nn = (m(full.hide(hidden)) for m in (dn.complete_blend, dn.complete))
    ours, papers = (
        ((c.quantiles(T) - full.quantiles(T)) ** 2).sum(axis=(0, 2))
        for c in (blend, nn)
    )
    assert (ours < 2 * papers).all()
    assert bool(blend.rescaled) == (units != "the same")


def test_a_constant_column_keeps_its_constant_beside_large_ones():
    Y = build(
        make_cells(0, (12, 4)),
        lambda x, i, j: 1e4 * (x + i) if j else np.full(len(x), 0.1),
    )
    c = dn.complete_blend(Y, cells="all")
    assert c.rescaled == (0,)
    assert c.quantiles(T)[:, 0] == pytest.approx(0.1)
