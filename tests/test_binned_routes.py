"""The blend and the doubly robust estimator give one answer by every fast route."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from matrices import TWISTS, build, make_cells

import distnn_lit as dn
from distnn_lit._engine import workers
from distnn_lit._engine.averages import borrowing
from distnn_lit._engine.distances import binned
from distnn_lit._engine.distances.donors import MOST_DONORS

T = (np.arange(20) + 0.5) / 20
METHODS = [dn.complete_blend, dn.complete_doubly_robust]
NEVER = 1e12
ROUTES = {  # the costs that force it: TERM_COST, SEARCH_COST and PAIR_COST
    "tiles, read by rows": (NEVER, NEVER, NEVER),
    "terms, written out": (0, NEVER, 0),
    "terms, searched": (0, 0, 0),
}


@pytest.mark.parametrize("twist", ["none", "offset"])
@pytest.mark.parametrize("method", METHODS)
def test_every_route_gives_the_same_estimates(method, twist, monkeypatch):
    nested = make_cells(4, (14, 9), p=0.45)
    nested[3] = nested[8]  # twins, at a distance of exactly 0
    nested[5] = [np.empty(0)] * 9
    Y = build(nested, TWISTS[twist])
    monkeypatch.setattr(binned, "TILE", 4)
    found = []
    for term_cost, search_cost, pair_cost in ROUTES.values():
        monkeypatch.setattr(binned, "TERM_COST", term_cost)
        monkeypatch.setattr(binned, "SEARCH_COST", search_cost)
        monkeypatch.setattr(borrowing, "PAIR_COST", pair_cost)
        found.append(method(Y, cells="all").quantiles(T))
    for other in found[1:]:
        np.testing.assert_allclose(other, found[0], rtol=1e-14, atol=1e-9)


def nearest(Y, i, j, allowed):
    rho = np.where(allowed, dn.row_distances(Y, i, j), np.inf)
    order = np.argsort(rho, kind="stable")[:MOST_DONORS]
    return order[np.isfinite(rho[order])]


@pytest.mark.parametrize("shape", [(500, 12), (12, 500), (110, 110)])
def test_only_the_nearest_donors_on_each_side_are_used(shape):
    rng = np.random.default_rng(0)
    values = rng.exponential(size=shape)
    seen = rng.random(shape) < 0.7
    Y = dn.DistMatrix.from_array(values[..., None], seen)
    wanted = np.zeros(shape, dtype=bool)
    wanted[:8] = ~seen[:8]
    c = dn.complete_doubly_robust(Y, cells=wanted, eta=(np.inf, np.inf), bounds=(0, 99))
    for i, j in rng.permutation(np.argwhere(wanted))[:12]:
        u = nearest(Y, i, j, seen[:, j])
        v = nearest(Y.T, j, i, seen[i] & seen[u].any(axis=0))
        guesses = values[i, v] + values[u, j][:, None] - values[np.ix_(u, v)]
        mean = guesses[seen[np.ix_(u, v)]].mean()
        assert c[i, j].mean() == pytest.approx(max(mean, 0))


@pytest.mark.parametrize("method", METHODS)
def test_fitting_a_sparse_matrix_holds_no_table_of_all_its_rows(method):
    rng = np.random.default_rng(0)
    shape = (5000, 100)
    Y = dn.DistMatrix.from_array(rng.normal(size=(*shape, 1)), rng.random(shape) < 0.01)
    tracemalloc.start()
    try:
        method(Y, cells=np.eye(*shape, dtype=bool))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    one_full_table = 8 * shape[0] ** 2
    assert peak < one_full_table / 4


@pytest.mark.parametrize(
    "work",
    [*METHODS, partial(dn.prediction_bands, method=dn.complete_blend, level=0.5)],
)
def test_slow_work_shows_progress_unless_told_not_to(work, monkeypatch):
    labels = []

    def bar(items, desc, **options):
        labels.append(desc)
        return items

    monkeypatch.setattr(workers, "PATIENCE", -1)
    monkeypatch.setattr("tqdm.auto.tqdm", bar)
    shape = (2, 2) if isinstance(work, partial) else (8, 6)
    Y = build(make_cells(0, shape, p=1))
    work(Y, progress=False)
    assert not labels
    work(Y)
    assert labels
