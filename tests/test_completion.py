import pickle
import pickletools
import tracemalloc
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import (
    SIZES,
    TWISTS,
    build,
    cells,
    estimate_or_none,
    every_cell,
    make_cells,
)

import distnn_lit as dn
from distnn_lit._engine import workers
from distnn_lit._engine.distances import bounded

LEVELS = np.array([0, 0.1, 1 / 3, 0.5, 0.9, 1])


def assert_equals_dist_nn(Y, eta):
    c = dn.complete(Y, eta, cells="all")
    quantiles = c.quantiles(LEVELS)
    for i, j in every_cell(Y):
        if eta is None:
            plain = estimate_or_none(Y, i, j, c.tuning["eta"][i], min_neighbors=1)
        else:
            plain = estimate_or_none(Y, i, j, eta)
        if plain is None:
            assert c[i, j] is None
            assert (i, j) in c.unfilled
            assert np.isnan(quantiles[i, j]).all()
        else:
            assert (c[i, j].neighbors, c[i, j].eta) == (plain.neighbors, plain.eta)
            rounding = 1e-13 * np.abs(plain.values).max() + 1e-14
            np.testing.assert_allclose(
                quantiles[i, j], plain.quantile(LEVELS), rtol=0, atol=rounding
            )


@pytest.mark.parametrize("twist", TWISTS)
@settings(max_examples=20)
@given(nested=cells(), pick=st.integers(0, 1000))
def test_complete_equals_dist_nn_with_eta_on_a_tie(twist, nested, pick):
    Y = build(nested, TWISTS[twist])
    distances = np.unique([[0, *dn.row_distances(Y, i, j)] for i, j in every_cell(Y)])
    eta = distances[pick % len(distances)]
    assert_equals_dist_nn(Y, eta)
    assert_equals_dist_nn(Y, np.nextafter(eta, 0))


@pytest.mark.parametrize("twist", TWISTS)
@settings(max_examples=20)
@given(nested=cells())
def test_tuned_complete_equals_widened_dist_nn(twist, nested):
    assert_equals_dist_nn(build(nested, TWISTS[twist]), None)


@pytest.mark.parametrize("twist", TWISTS)
def test_outsize_cells_are_exact(twist):
    Y = build(make_cells(0, (8, 3), "outsize"), TWISTS[twist])
    for eta in (None, *np.sort(dn.row_distances(Y, *np.argwhere(~Y.observed)[0]))[:2]):
        assert_equals_dist_nn(Y, eta)


@pytest.mark.parametrize("twist", TWISTS)
@pytest.mark.parametrize("sizes", SIZES)
def test_all_row_distances_match_the_plain_ones(twist, sizes):
    Y = build(
        [[*row, np.empty(0)] for row in make_cells(0, (9, 4), sizes)], TWISTS[twist]
    )
    np.testing.assert_allclose(
        dn.all_row_distances(Y), [dn.row_distances(Y, i, 4) for i in Y.rows], rtol=1e-10
    )


def assert_summary_describes(c, positions):
    table = c.summary(levels=[0.25], alpha=0.2).set_index(["row", "col"])
    for at in positions:
        d = c[at]
        line = table.loc[at]
        found = line[["mean", "std", "median", "q0.25", "value_at_risk"]].astype(float)
        if d is None:
            assert found.isna().all()
            assert line["status"] == "unfilled"
            assert line["reason"] == c.unfilled[at]
        else:
            expected = [
                d.mean(),
                d.std(),
                d.median(),
                d.quantile(0.25),
                d.value_at_risk(0.2),
            ]
            np.testing.assert_allclose(found, expected, atol=1e-12)
            assert line["status"] == "observed" or line["neighbors"] == len(d.neighbors)


@settings(max_examples=40)
@given(
    cells(list(SIZES)),
    st.sampled_from(["rows", "cols"]),
    st.sampled_from(["missing", "all"]),
)
def test_the_summary_describes_each_cell(nested, by, which):
    Y = build(nested)
    assert_summary_describes(dn.complete(Y, 3, by, which), every_cell(Y))


def test_a_tall_matrix_keeps_heights_and_agrees():
    Y = build(make_cells(0, (1500, 3), "ragged"))
    c = dn.complete(Y, 1)
    columns = c._estimates.averages["columns"]
    assert ["heights" in kept for kept in columns.values()] == [True] * 3
    some_blanks = np.argwhere(~Y.observed)[::40].tolist()
    assert_summary_describes(c, map(tuple, some_blanks))


@given(cells(), st.sampled_from([(0, 0.1), (1000, 1), (-3, 7e-9), (5, 3e8)]))
def test_units_do_not_matter(nested, change):
    shift, scale = change
    moved = dn.complete(build(nested, lambda x, i, j: (x + shift) * scale)).quantiles(
        LEVELS
    )
    np.testing.assert_allclose(
        moved / scale - shift, dn.complete(build(nested)).quantiles(LEVELS), atol=1e-9
    )


@given(cells(), st.integers(0, 100))
def test_order_does_not_matter(nested, seed):
    rng = np.random.default_rng(seed)
    Y = build(nested, TWISTS["tenths"])
    rows = rng.permutation(Y.shape[0])
    cols = rng.permutation(Y.shape[1])
    shuffled = build([[nested[i][j] for j in cols] for i in rows], TWISTS["tenths"])
    expected = dn.complete(Y, cells="all").quantiles(LEVELS)[rows][:, cols]
    np.testing.assert_allclose(
        dn.complete(shuffled, cells="all").quantiles(LEVELS), expected, atol=1e-12
    )


@given(cells())
def test_by_cols_is_by_rows_of_the_transpose(nested):
    Y = build(nested)
    expected = dn.complete(Y.T).quantiles(LEVELS).swapaxes(0, 1)
    np.testing.assert_array_equal(dn.complete(Y, by="cols").quantiles(LEVELS), expected)


def test_each_unfilled_cell_has_its_own_reason():
    Y = dn.DistMatrix.from_cells([[0, None, None], [3, 1, None], [None, 5, None]])
    reasons = dn.complete(Y, 1).unfilled
    assert "distance 9, beyond eta = 1" in reasons[0, 1]
    assert "no other row is observed in this column" in reasons[0, 2]
    assert (
        "shares another column"
        in dn.complete(Y.hide([[0, 0, 0], [1, 0, 0], [0, 0, 0]])).unfilled[0, 1]
    )
    assert (
        "no other column is observed in this row"
        in dn.complete(Y.T, by="cols").unfilled[2, 0]
    )


def test_a_mask_asks_for_just_those_cells():
    Y = dn.DistMatrix.from_cells([[0, None], [1, 4], [2, None]])
    c = dn.complete(Y, np.inf, cells=[[0, 1], [0, 0], [0, 0]])
    assert c[0, 1].mean() == 4
    assert c[2, 1] is None
    assert not c.unfilled
    assert c.summary()["status"].tolist()[1::2] == ["imputed", "observed", "missing"]


@pytest.mark.parametrize("eta", [None, 4.0])
def test_blocks_and_workers_change_nothing(monkeypatch, eta):
    Y = dn.simulate.heteroscedastic(40, 6, [3, 5, 5, 8, 8, 9], p=0.8).Y
    whole = dn.complete(Y, eta, cells="all").quantiles(LEVELS)
    monkeypatch.setattr(bounded, "DISTANCES_A_BLOCK", 500)
    for n_jobs in (1, 2, 3):
        np.testing.assert_array_equal(
            dn.complete(Y, eta, cells="all", n_jobs=n_jobs).quantiles(LEVELS), whole
        )


class CountsItsPickles:
    """Stands for a function that carries a large matrix, and arrives as `abs`."""

    count = 0

    def __reduce__(self):
        CountsItsPickles.count += 1
        return partial, (abs,)


def test_a_dask_cluster_gives_the_same_results(monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    from joblib import parallel_config

    def work():
        draws = dn.simulate.repeat(lambda rng: rng.random(), 4)
        Y = dn.simulate.heteroscedastic(40, 6, 5, p=0.8).Y
        return dn.complete(Y).quantiles(LEVELS), draws

    monkeypatch.setattr(bounded, "DISTANCES_A_BLOCK", 1200)
    alone = work()
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster) as client,
    ):
        with parallel_config("dask"):
            shared = work()
        tasks_run = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(tasks_run.values()) > 2

        with parallel_config("dask"):
            assert list(workers.spread(CountsItsPickles(), range(-6, 0), None))[0] == 6
        assert CountsItsPickles.count == 1
    np.testing.assert_equal(shared, alone)


def test_quick_work_shows_no_bar(monkeypatch, capsys):
    monkeypatch.setattr(workers, "PATIENCE", np.inf)
    dn.complete(dn.simulate.heteroscedastic(10, 4, 3, p=0.8).Y, progress=True)
    assert capsys.readouterr() == ("", "")


def test_long_work_shows_a_bar_unless_told_not_to(monkeypatch, capsys):
    Y = dn.simulate.heteroscedastic(10, 4, 3, p=0.8).Y
    monkeypatch.setattr(workers, "PATIENCE", -1)
    dn.complete(Y, cells="all", progress=False)
    assert capsys.readouterr() == ("", "")
    dn.complete(Y, cells="all")
    shown = capsys.readouterr().err
    assert "tuning" in shown
    assert "completing" in shown


def test_one_huge_cell_does_not_inflate_the_others():
    nested = make_cells(0, (100, 4))
    nested[0][0] = np.random.default_rng(0).normal(size=200_000)
    Y = build(nested)
    tracemalloc.start()
    dn.complete(Y).summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Padding its column alone would take 100 times the cell's size.
    assert peak < 25 * nested[0][0].nbytes


@pytest.mark.parametrize("eta", [None, 1.0])
def test_work_that_cannot_fit_is_refused_with_its_size(monkeypatch, eta):
    Y = dn.DistMatrix.from_array(np.zeros((4000, 5, 2)))
    monkeypatch.setenv("DISTNN_MEMORY_GB", "0.1")
    with pytest.raises(
        MemoryError,
        match=r"4,000 × 5 matrix would need about 0\.\d GB, and the limit is 0\.1",
    ):
        dn.complete(Y, eta)


@pytest.mark.parametrize(
    "options",
    [
        {"eta": -1},
        {"by": "columns"},
        {"cells": "some"},
        {"cells": [[1]]},
        {"tune_on": 1},
        {"n_jobs": 0},
    ],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        dn.complete(build(make_cells(0, (3, 3))), **options)


@pytest.mark.parametrize("by", ["rows", "cols"])
@pytest.mark.parametrize("n_rows", [6, 1500], ids=["bits", "heights"])
def test_a_pickled_completion_is_the_same_and_holds_no_engine_class(n_rows, by):
    Y = build(make_cells(0, (n_rows, 3), "ragged"))
    c = dn.complete(Y if by == "rows" else Y.T, 1, by)
    saved = pickle.dumps(c)
    words = [word for _, word, _ in pickletools.genops(saved) if isinstance(word, str)]
    assert "version" in words
    assert not [word for word in words if "_engine" in word]

    loaded = pickle.loads(saved)
    assert loaded.summary().equals(c.summary())
    cell = tuple(np.argwhere(c.imputed)[-1].tolist())
    assert loaded[cell].neighbors == c[cell].neighbors
