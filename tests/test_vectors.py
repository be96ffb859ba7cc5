"""Cells of vectors: against POT, against the plain method, and on awkward input."""

import pickle
import warnings

import numpy as np
import ot
import pandas as pd
import pytest
from notebooks import NOTEBOOKS
from scipy import stats
from scipy.spatial.distance import cdist

import distnn_lit as dn
from distnn_lit import vectors
from distnn_lit.vectors import Cloud, VectorMatrix


def skewed(rng, n, d):
    return rng.exponential(size=(n, d)) @ rng.normal(size=(d, d)) + rng.normal(size=d)


def cov(points):
    return np.atleast_2d(np.cov(np.transpose(points), bias=True))


def ragged(seed, sizes=(1, 12), shape=(8, 5), d=3, missing=0.25):
    """Lists of skewed clouds, whose means and roots follow one factor a row."""
    rng = np.random.default_rng(seed)
    slopes = rng.normal(size=(shape[1], d, d))

    def cell(factor, slope):
        z = rng.exponential(size=(rng.integers(*sizes), d))
        points = z @ (np.eye(d) + factor * slope) + factor * slope[0] - 3
        return None if rng.random() < missing else points

    return [[cell(x, slope) for slope in slopes] for x in rng.random(shape[0])]


def changed(nested, change):
    return [[None if c is None else change(c) for c in row] for row in nested]


def completed(nested, **options):
    return vectors.complete(VectorMatrix.from_cells(nested), cells="all", **options)


def plain_definitions(lesson):
    """The source of a lesson's `plain_rho` and `plain_nn`."""
    starts = ("def plain_rho", "def plain_nn")
    sources = [cell.source for cell in NOTEBOOKS[lesson].cells]
    return "\n\n\n".join(source for source in sources if source.startswith(starts))


@pytest.mark.parametrize("d", [1, 2, 3, 6])
def test_the_distance_the_barycenter_and_the_maps_are_pots(d):
    rng = np.random.default_rng(d)
    clouds = [skewed(rng, n, d) for n in (15, 40, 22, 90)]
    means = np.array([cloud.mean(axis=0) for cloud in clouds])
    covs = np.array([cov(cloud) for cloud in clouds])
    distance = ot.gaussian.bures_wasserstein_distance(*means[:2], *covs[:2])
    assert vectors.bures_squared(*clouds[:2]) == pytest.approx(distance**2, rel=1e-8)

    mean, covariance = ot.gaussian.bures_wasserstein_barycenter(means, covs, eps=1e-11)
    ours = vectors.barycenter(clouds)
    assert np.allclose(ours.mean(), mean)
    assert np.allclose(ours.cov(), covariance, rtol=1e-7)
    carried = []
    for cloud, m, c in zip(clouds, means, covs, strict=True):
        A, b = ot.gaussian.bures_wasserstein_mapping(m, mean, c, covariance)
        carried.append(cloud @ A + b)
    assert np.allclose(ours, np.concatenate(carried), atol=1e-5)


@pytest.mark.parametrize("n", [1, 2, 3, 30])
def test_the_distance_bounds_exact_transport_and_equals_it_for_a_stretch(n):
    rng = np.random.default_rng(n)
    a = skewed(rng, n, 3)
    b = skewed(rng, 7, 3)
    assert vectors.bures_squared(a, b) <= ot.emd2([], [], ot.dist(a, b)) + 1e-9
    assert vectors.bures_squared(a, b) == pytest.approx(vectors.bures_squared(b, a))
    stretched = a @ cov(b) + 1
    exact = ot.emd2([], [], ot.dist(a, stretched))
    assert vectors.bures_squared(a, stretched) == pytest.approx(exact)


@pytest.mark.parametrize("sizes", [(2, 2), (2, 2, 2), (1, 2, 3), (3, 2, 2, 2), (1, 9)])
@pytest.mark.parametrize("seed", range(3))
def test_flat_clouds_have_the_best_barycenter(sizes, seed):
    """POT needs a ridge, so its answer is a close rival that ours must match."""
    rng = np.random.default_rng(seed)
    clouds = [skewed(rng, n, 3) for n in sizes]
    means = np.array([cloud.mean(axis=0) for cloud in clouds])
    covs = np.array([cov(cloud) + 1e-5 * np.eye(3) for cloud in clouds])
    mean, covariance = ot.gaussian.bures_wasserstein_barycenter(means, covs, eps=1e-6)
    arms = np.sqrt(3) * np.linalg.cholesky(covariance).T
    rival = mean + np.vstack([arms, -arms])

    def total(cloud):
        return sum(vectors.bures_squared(cloud, member) for member in clouds)

    ours = total(vectors.barycenter(clouds))
    assert 0.99 * total(rival) < ours <= total(rival) * (1 + 1e-9)


def test_single_points_average_to_their_mean_and_halve_a_spread():
    assert vectors.barycenter([[[0, 2]], [[4, 4]]]).points.tolist() == [[2, 3]] * 2
    cloud = skewed(np.random.default_rng(0), 9, 2)
    assert np.allclose(vectors.barycenter([cloud, [[0, 0]]]).cov(), cov(cloud) / 4)


def test_on_the_line_clouds_of_one_shape_have_lesson_3s_barycenter():
    z = np.random.default_rng(0).exponential(size=(200, 1))
    a, b = 1 + z, 5 + 3 * z
    ours = vectors.barycenter([a, b]).points[:, 0]
    assert dn.w2(ours, dn.barycenter([a[:, 0], b[:, 0]])) < 1e-12
    assert stats.skew(ours) == pytest.approx(stats.skew(z[:, 0]))
    assert vectors.bures_squared(a, b) == pytest.approx(dn.w2_squared(a[:, 0], b[:, 0]))


@pytest.mark.parametrize("eta", [0, 9, np.inf, None])
def test_complete_is_lesson_6s_plain_method(eta):
    source = plain_definitions("06_dist_nn.ipynb")
    assert plain_definitions("21_vectors.ipynb") == source
    exec(source, plain := {"np": np})
    nested = ragged(0, shape=(6, 4))
    c = completed(nested, eta=eta, scale=1)
    assert c.imputed.any() == (eta != 0)
    for i, j in np.ndindex(c.matrix.shape):
        reach = c.etas[i, j] * (1 + 1e-9) if eta is None else eta
        members = plain["plain_nn"](nested, i, j, reach, vectors.bures_squared, list)
        if members:
            assert np.allclose(c[i, j], vectors.barycenter(members))
        else:
            assert c[i, j] is None
            assert "beyond eta" in c.unfilled[i, j]


def test_the_tuned_eta_is_nearly_the_best_for_the_true_bures_loss():
    nested = ragged(1, sizes=(25, 30), shape=(16, 6), d=2, missing=0)
    V = VectorMatrix.from_cells(nested)
    first_row = np.zeros(V.shape, dtype=bool)
    first_row[0] = True

    def loss(eta):
        c = vectors.complete(V, eta, cells=first_row, scale=1)
        if c.unfilled:
            return np.nan
        return np.mean([vectors.bures_squared(c[0, j], V[0, j]) for j in V.cols])

    losses = [loss(eta) for eta in np.geomspace(0.1, 30, 16)]
    assert loss(None) < 1.05 * np.nanmin(losses) < loss(np.inf)


@pytest.mark.parametrize("sizes", [(1, 2), (1, 4), (5, 12)])
def test_each_coordinate_may_have_its_own_units(sizes):
    nested = ragged(2, sizes, shape=(6, 4), missing=0.1)
    factors = np.array([1e-30, 1, -1e12])
    shifts = np.array([-1e-28, -1e3, 0])
    before = completed(nested, bounds=(None, None))
    after = completed(
        changed(nested, lambda c: c * factors + shifts), bounds=(None, None)
    )
    assert before.imputed.all()
    for i, j in np.ndindex(before.matrix.shape):
        assert after[i, j].neighbors == before[i, j].neighbors
        assert np.allclose(
            (after[i, j].points - shifts) / factors, before[i, j], atol=1e-5
        )


def test_units_just_inside_the_limit_keep_the_thin_coordinate():
    rng = np.random.default_rng(0)
    clouds = [skewed(rng, 20, 3) for _ in range(4)]

    def average(factor):
        factors = np.array([1, factor, 1])
        return vectors.barycenter([c * factors for c in clouds]).points / factors

    assert np.allclose(average(1e-5), average(1e-4), atol=1e-3)
    with pytest.raises(ValueError, match="as far as coordinate 1"):
        average(1e-8)


def test_constant_and_repeated_coordinates_stay_so():
    def widened(cell):
        n = len(cell)
        return np.column_stack([cell, np.zeros(n), np.full(n, 0.1), cell.sum(axis=1)])

    c = completed(changed(ragged(3, d=2), widened))
    for i, j in np.argwhere(c.imputed):
        x, y, zero, tenth, total = c[i, j].points.T
        assert not zero.any()
        assert np.allclose(tenth, 0.1)
        assert np.allclose(total, x + y)


def test_an_estimate_owes_nothing_to_a_hidden_cell():
    nested = ragged(4, missing=0)
    mask = np.zeros((8, 5), dtype=bool)
    mask[2, 3] = True
    before = vectors.complete(VectorMatrix.from_cells(nested).hide(mask))
    nested[2][3] = 1000 * nested[2][3]
    after = vectors.complete(VectorMatrix.from_cells(nested).hide(mask))
    assert np.array_equal(before[2, 3], after[2, 3])
    assert np.array_equal(after[0, 0], nested[0][0])


def test_cells_that_nothing_can_serve_have_reasons():
    a = [[1, 2], [3, 1]]
    V = VectorMatrix.from_cells([[a, None, None], [a, a, []], [None, None, None]])
    c = vectors.complete(V)
    assert c[0, 1].neighbors == (1,)
    assert "no other row is observed" in c.unfilled[0, 2]
    assert "shares another column" in c.unfilled[2, 0]
    assert c[2, 0] is None
    assert vectors.complete(VectorMatrix.from_cells([[a]]), cells="all")[0, 0] is None
    with pytest.raises(ValueError, match="no observed cell"):
        vectors.complete(V.hide(V.observed))


def test_bounds_clip_and_their_absence_warns_once():
    a = [[1, 1], [2, 3]]
    tail = [[0, 0], [9, 1], [9, 2], [9, 0], [9, 1]]
    wide = [[0, 1], [0, 0], [0, 2], [0, 1], [40, 1]]
    V = VectorMatrix.from_cells([[a, None], [a, tail], [a, wide]], names="xy")
    c = vectors.complete(V)
    with pytest.warns(dn.BoundsWarning):
        assert c[0, 1].points[:, 0].min() < 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        c[0, 1]
        assert vectors.complete(V, bounds=(0, None))[0, 1].points.min() == 0
    bounded = vectors.complete(V, bounds={"x": (0, 40), "y": (None, None)})[0, 1]
    assert np.array_equal(bounded.points[:, 0], c[0, 1].points[:, 0].clip(0, 40))
    with pytest.raises(ValueError, match=r"cell \(2, 1\) holds 40"):
        vectors.complete(V, bounds={"x": (0, 10)})


@pytest.mark.filterwarnings("error")
def test_a_zero_that_rounds_below_itself_draws_no_warning():
    counts = np.random.default_rng(0).poisson(1, (2, 10, 20, 2))
    c = completed(counts)  # each cell's one neighbour is carried to itself
    for j in range(10):
        assert np.allclose(c[0, j], counts[1, j])


@pytest.fixture
def table():
    return pd.DataFrame(
        {
            "shop": ["W10", "W2", "W10", "W2", "W2"],
            "month": ["Feb", "Jan", "Feb", "Feb", "Jan"],
            "items": pd.array([9, 1, 2, None, 5], dtype="Int64"),
            "spent": [0.5, 7, 8, None, 3],
        },
        index=[7, 7, 3, 1, 0],
    )


def test_a_table_keeps_its_pairs_and_is_left_unchanged(table):
    before = table.copy()
    V = VectorMatrix.from_frame(table, "shop", "month", ["items", "spent"])
    assert table.equals(before)
    assert (V.rows, V.cols) == (("W2", "W10"), ("Jan", "Feb"))
    assert V.counts.tolist() == [[2, 0], [0, 2]]
    assert V["W10", "Feb"].points.tolist() == [[9, 0.5], [2, 8]]
    assert V.T["Jan", "W2"].points.tolist() == [[1, 7], [5, 3]]
    assert V["W2", "Feb"] is None
    assert V.coordinate("spent")["W2", "Jan"].values.tolist() == [3, 7]


@pytest.mark.parametrize(
    ("values", "change", "message"),
    [
        ("spent", {}, "values must be a list"),
        ([], {}, "at least one column"),
        (["spent", "cost"], {}, "'cost' does not"),
        (["spent", "spent"], {}, "'spent' more than once"),
        (["spent", "shop"], {}, "column 'shop' must be an array of real numbers"),
        (["spent", "items"], {"items": 1}, "'spent' is blank at index 1"),
        (["spent"], {"spent": np.inf}, "column 'spent' must be finite"),
        (["spent"], {"spent": pd.Timestamp("2020-01-01")}, "real numbers"),
        (["spent"], {"shop": None}, "column 'shop' is blank"),
    ],
)
def test_a_bad_table_is_refused_by_name(table, values, change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        VectorMatrix.from_frame(table.assign(**change), "shop", "month", values)


@pytest.mark.parametrize(
    ("nested", "message"),
    [
        ([[[1, 2]]], r"nested\[0\]\[0\] must have shape"),
        ([[[[1, 2]], [[1]]]], r"nested\[0\]\[1\] has 1 coordinate"),
        ([[[[1, np.nan]]]], "must be finite"),
        ([[[[1, 2]]], []], r"nested\[1\] has 0 cells"),
        ([[None]], "at least one cell"),
        ({"a": 1}, "list of rows"),
    ],
)
def test_bad_lists_are_refused_by_name(nested, message):
    with pytest.raises(ValueError, match=message):
        VectorMatrix.from_cells(nested)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eta": -1}, "eta must be"),
        ({"scale": "range"}, "scale must be"),
        ({"scale": [1, 2]}, "or 3 of them"),
        ({"scale": 0}, "positive"),
        ({"scale": [1, 1e9, 1]}, "as far as coordinate 1"),
        ({"bounds": {"x": (0, 1)}}, "bounds names 'x'"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        completed(ragged(0), **options)


def test_draws_repeat_but_equal_cells_draw_independently():
    cloud = skewed(np.random.default_rng(0), 50, 2)
    V = VectorMatrix.from_cells([[cloud, cloud]])
    draws = V[0, 0].sample(20)
    assert cdist(draws, cloud).min(axis=1).max() == 0
    assert np.array_equal(draws, V[0, 0].sample(20))
    assert not np.array_equal(draws, V[0, 1].sample(20))
    assert np.array_equal(V[0, 0].sample(20, seed=1), V[0, 1].sample(20, seed=1))
    assert Cloud(cloud).sample(0).shape == (0, 2)
    assert cloud.flags.writeable


def test_a_saved_completion_gives_the_same_clouds():
    c = completed(ragged(5), bounds=(-99, None))
    content = pickle.dumps(c)
    assert b"_engine" not in content
    again = pickle.loads(content)
    for i, j in np.argwhere(c.imputed):
        assert np.array_equal(again[i, j].sample(9), c[i, j].sample(9))
        assert again[i, j].neighbors == c[i, j].neighbors


def test_the_energy_score_on_the_line_is_the_integrated_squared_gap_of_cdfs():
    rng = np.random.default_rng(0)
    estimate = rng.exponential(size=(1500, 1))  # more than one batch
    crps = stats.energy_distance(estimate[:, 0], [0.7]) ** 2 / 2
    assert vectors.energy_score(estimate, [[0.7]]) == pytest.approx(crps)
