"""Every route to the neighbours, and every shortcut in tuning, gives the plain result.

Small matrices would all take one route, so these tests choose it for them.
"""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import TWISTS, build, every_cell, make_cells, plain_loss, plain_rho
from test_completion import LEVELS, assert_equals_dist_nn, assert_summary_describes
from test_weighted_dist_nn import make_lines, read, repeated

import distnn_lit as dn
from distnn_lit._engine.cells.labelled import cells_of
from distnn_lit._engine.distances import bounded, directions, routes
from distnn_lit._engine.distances.coordinates import ColumnCoordinates
from distnn_lit._engine.distances.rows import rho_between
from distnn_lit._engine.tuning import every_row, ranking, shared

# The costs of subtraction and of exact products that lead to each route.
ROUTES = {
    "subtraction": (0, 1),
    "sketch": (1e30, np.inf),
    "sketch, then exact products": (1e30, 0),
}
KINDS = st.sampled_from([None, "weight", "count", "level"])
SIZES = st.sampled_from(["equal", "ragged", "outsize"])


@pytest.fixture(params=ROUTES)
def route(request, monkeypatch):
    subtraction, exact = ROUTES[request.param]
    monkeypatch.setattr(routes, "_subtraction_cost", lambda columns: subtraction)
    monkeypatch.setattr(routes, "_exact_cost", lambda columns: exact)


@pytest.fixture
def always_prune(monkeypatch):
    monkeypatch.setattr(ranking, "WHOLE_SWEEP_LIMIT", 0)
    monkeypatch.setattr(ranking, "FEW_COORDINATES", ranking.N_DIRECTIONS - 1)


def assert_blanks_equal_dist_nn(Y, eta):
    c = dn.complete(Y, eta)
    for i, j in np.argwhere(~Y.observed).tolist():
        row_eta = c.tuning["eta"][i] if eta is None else eta
        try:
            plain = dn.dist_nn(Y, i, j, row_eta, min_neighbors=int(eta is None))
        except dn.NoNeighborsError as error:
            assert str(error).endswith(c.unfilled[i, j])
        else:
            assert (c[i, j].neighbors, c[i, j].eta) == (plain.neighbors, plain.eta)


@pytest.mark.parametrize("twist", TWISTS)
@pytest.mark.parametrize("kind", [None, "weight"])
def test_every_route_decides_ties_as_dist_nn_does(route, kind, twist):
    for seed, sizes in enumerate(["ragged", "outsize"]):
        Y = read(make_lines(seed, (6, 4), sizes, tied=not seed, twist=twist), kind)
        blank = np.argwhere(~Y.observed)[0].tolist()
        tie = np.sort(dn.row_distances(Y, *blank))[1]
        for eta in (tie, np.nextafter(tie, 0), None):
            assert_blanks_equal_dist_nn(Y, eta)


@pytest.mark.parametrize("twist", TWISTS)
@pytest.mark.parametrize("tied", [False, True])
def test_a_glance_decides_ties_as_dist_nn_does(route, monkeypatch, tied, twist):
    monkeypatch.setattr(routes, "suits_a_glance", lambda cells: True)
    monkeypatch.setattr(directions, "GLANCE_WIDTH", 2)
    Y = build(make_cells(0, (7, 4), "equal", tied), TWISTS[twist])
    assert cells_of(Y).one_size > directions.GLANCE_WIDTH
    blank = np.argwhere(~Y.observed)[0].tolist()
    tie = np.sort(dn.row_distances(Y, *blank))[1]
    for eta in (tie, np.nextafter(tie, 0), None):
        assert_blanks_equal_dist_nn(Y, eta)


@pytest.mark.parametrize("scale", [1e-30, 1e-20, 1e14, 1e30])
def test_values_beyond_single_precision_are_no_trouble(route, scale):
    Y = build(make_cells(0, (8, 4)), lambda x, i, j: x * scale)
    assert_blanks_equal_dist_nn(Y, 2 * scale**2)


@pytest.mark.parametrize("twist", TWISTS)
@pytest.mark.parametrize("kind", [None, "weight"])
def test_the_whole_table_has_ten_digits(kind, twist):
    Y = read(make_lines(0, (7, 4), "outsize", twist=twist), kind)
    everyone = np.arange(7)
    subtracted = [rho_between(cells_of(Y), i, everyone) for i in everyone]
    np.testing.assert_allclose(dn.all_row_distances(Y), subtracted, rtol=1e-10)


def test_the_whole_table_of_a_sparse_matrix_is_the_plain_one():
    Y = build(make_cells(0, (12, 30), p=0.2))
    plain = [[plain_rho(Y, i, u, None) for u in Y.rows] for i in Y.rows]
    np.testing.assert_allclose(dn.all_row_distances(Y), plain, rtol=1e-12)


def test_the_slack_holds_when_outsize_cells_nearly_coincide():
    rng = np.random.default_rng(0)
    shapes = [np.sort(rng.lognormal(0, 2, n)) for n in (211, 223, 401, 409)]
    nested = [
        [shapes[i % 4] * (1 + i % 3) + rng.normal(0, 10.0**-i, len(shapes[i % 4]))]
        for i in range(24)
    ]
    Y = dn.DistMatrix.from_cells([*nested, *[[0]] * 500])
    column = ColumnCoordinates(cells_of(Y), 0)
    assert column.outsize.sum() == 24
    x = column.points()[:24]
    _, slack = column.norms_and_slack(column.parts())
    found = ((x[:, None] - x) ** 2).sum(axis=2)
    plain = [[dn.w2_squared(a, b) for (a,) in nested] for (b,) in nested]
    assert (abs(found - plain) <= slack[:24] + slack[:24, None]).all()


@pytest.mark.parametrize("eta", [None, 1.0])
def test_a_sparse_matrix_keeps_a_bit_for_each_donor_only(monkeypatch, eta):
    Y = build(make_cells(0, (22, 9), tied=True, p=0.17))
    assert_equals_dist_nn(Y, eta)
    whole = dn.complete(Y, eta, cells="all")
    columns = whole._estimates.averages["columns"].values()
    assert any("donors" in kept for kept in columns)
    assert_summary_describes(pickle.loads(pickle.dumps(whole)), every_cell(Y)[::7])

    monkeypatch.setattr(bounded, "DISTANCES_A_BLOCK", 100)
    in_blocks = dn.complete(Y, eta, cells="all")
    np.testing.assert_array_equal(in_blocks.quantiles(LEVELS), whole.quantiles(LEVELS))


@pytest.mark.parametrize("twist", TWISTS)
def test_pruning_finds_a_lowest_step(always_prune, twist):
    @settings(max_examples=5)
    @given(st.integers(0, 10**6), KINDS, SIZES, st.booleans())
    def check(seed, kind, sizes, tied):
        Y = read(make_lines(seed, (9, 4), sizes, tied, twist), kind)
        record = dn.complete(Y, cells=np.ones(Y.shape, bool)).tuning
        for row, eta in record.query("not pooled")["eta"].items():
            tuning = dn.tune_eta(Y, row)
            if twist in ("none", "tenths"):
                assert eta == pytest.approx(tuning.eta, rel=1e-9)
            assert tuning.loss_at(eta) == pytest.approx(tuning.loss, rel=1e-5)

    check()


@pytest.mark.parametrize("kind", [None, "weight"])
def test_a_shared_eta_is_the_best_for_all_rows_and_widens(always_prune, kind):
    Y = read(make_lines(0, (8, 4)), kind)
    c = dn.complete(Y, "shared", cells="all")
    (eta,) = set(c.tuning["eta"])
    assert c.tuning["pooled"].all()
    others = [plain_loss(Y, Y.rows, other) for other in np.geomspace(0.3, 30, 6)]
    assert plain_loss(Y, Y.rows, eta) <= min(others) + 1e-12 < max(others)
    for i, j in every_cell(Y):
        assert c[i, j].neighbors == dn.dist_nn(Y, i, j, eta, min_neighbors=1).neighbors


def test_a_shared_eta_is_tuned_on_a_seeded_sample_whichever_cells_are_asked():
    Y = dn.simulate.heteroscedastic(80, 30, 5, p=0.7).Y
    first, again, other = (dn.complete(Y, "shared", seed=s).tuning for s in (0, 0, 1))
    assert first.equals(again)
    assert first["eta"].iloc[0] != other["eta"].iloc[0]
    sampled = first.query("held_out > 0")
    assert len(sampled) == shared.FEWEST_SHARED_ROWS
    assert (sampled["held_out"] == every_row.FEWEST_HELD).all()
    one_row = dn.complete(Y, "shared", cells=np.indices(Y.shape)[0] == 3).tuning
    assert one_row["eta"].tolist() == pytest.approx([first["eta"][3]])


def test_a_sampled_shared_eta_is_the_same_for_counts_and_repeated_lines():
    lines = make_lines(0, (45, 4), "ragged")
    counted = read(lines, "count")
    etas = [dn.complete(Y, "shared").tuning["eta"] for Y in (counted, repeated(lines))]
    assert 0 < etas[0].iloc[0] == pytest.approx(etas[1].iloc[0], rel=1e-9)


@pytest.mark.parametrize("twist", TWISTS)
def test_a_sampled_shared_eta_gives_the_neighbours_of_dist_nn(twist):
    Y = build(make_cells(0, (45, 3), tied=True), TWISTS[twist])
    c = dn.complete(Y, "shared")
    (eta,) = set(c.tuning["eta"])
    for i, j in np.argwhere(c.imputed).tolist():
        assert c[i, j].neighbors == dn.dist_nn(Y, i, j, eta, min_neighbors=1).neighbors


def test_a_shared_eta_is_stretched_by_what_the_coarse_copy_cannot_see():
    # Each cell's one outlier is a quarter of its last bin, so ρ there is a quarter.
    n = 4 * shared.SHARED_BINS
    rng = np.random.default_rng(0)
    outliers = rng.uniform(10, 20, (60, 1)) + rng.normal(size=(60, 6))
    samples = np.zeros((60, 6, n))
    samples[..., -1] = outliers
    long_cells, points = (
        dn.complete(dn.DistMatrix.from_array(x), "shared", cells="all").tuning["eta"][0]
        for x in (samples, outliers[..., None])
    )
    assert long_cells == pytest.approx(points / n)


def test_a_shared_eta_with_nothing_to_score_takes_the_nearest_row():
    c = dn.complete(dn.DistMatrix.from_cells([[1, None], [2, 7], [9, None]]), "shared")
    assert c.tuning["eta"].tolist() == [0, 0]
    assert c[2, 1].mean() == 7


def test_another_word_for_eta_is_refused_with_the_choices():
    with pytest.raises(ValueError, match="eta must be .*'shared'.*'pooled'"):
        dn.complete(build(make_cells(0, (3, 3))), "pooled")
