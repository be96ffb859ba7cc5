"""Cells with weights, counts or levels: how they are read, stored and written back."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distnn_lit as dn
from distnn_lit import DistMatrix, Distribution
from distnn_lit._engine.cells.labelled import cells_of
from distnn_lit._engine.resampling.replay import first_samples

LINES = st.lists(
    st.tuples(
        st.sampled_from("abc"), st.integers(0, 2), st.integers(-9, 9), st.integers(0, 6)
    ),
    min_size=1,
    max_size=25,
).filter(lambda lines: any(line[-1] for line in lines))
LEVELS = np.arange(61) / 60


def table_of(lines):
    table = pd.DataFrame(lines, columns=["r", "c", "v", "w"])
    return table.assign(t=np.arange(len(table)) % 4)


def read(table, **options):
    return DistMatrix.from_frame(table, "r", "c", "v", "t", **options)


def repeated(table):
    return read(table.loc[table.index.repeat(table["w"])])


def assert_same_cells(a, b):
    assert (a.rows, a.cols) == (b.rows, b.cols)
    assert np.array_equal(a.quantiles(LEVELS), b.quantiles(LEVELS), equal_nan=True)


def one_cell(values, numbers, kind):
    lines = [("a", 0, v, w) for v, w in zip(values, numbers, strict=True)]
    return read(table_of(lines), **{kind: "w"})


@given(LINES)
def test_counts_give_what_repeated_lines_give(lines):
    table = table_of(lines)
    counted = read(table, count="w")
    plain = repeated(table)
    for view in (
        lambda Y: Y,
        lambda Y: Y.T,
        lambda Y: Y.as_of(2),
        lambda Y: pickle.loads(pickle.dumps(Y.T.hide(Y.counts.T > 8))),
    ):
        assert_same_cells(view(counted), view(plain))
        assert np.array_equal(view(counted).counts, view(plain).counts)
        assert np.array_equal(view(counted).effective_sizes, view(plain).counts)
        assert repr(view(counted)) == repr(view(plain))
    pd.testing.assert_frame_equal(
        dn.column_barycenter(counted).summary(), dn.column_barycenter(plain).summary()
    )


@given(LINES, st.sampled_from([1e-200, 0.1, 1e100]))
def test_weights_are_relative_and_give_the_effective_size(lines, unit):
    table = table_of(lines)
    Y = read(table.assign(w=table["w"] * unit), weight="w")
    assert_same_cells(Y, repeated(table))
    for labels, w in table[table["w"] > 0].groupby(["r", "c"])["w"]:
        size = Y.effective_sizes[Y.locate(*labels)]
        assert size == pytest.approx(w.sum() ** 2 / (w**2).sum())


@given(LINES, st.integers(0, 12))
def test_a_frequency_table_is_cut_back_as_repeated_lines_are(lines, size):
    table = table_of(lines)
    counted = cells_of(read(table, count="w"))
    wanted = np.full(counted.shape, size)
    plain = first_samples(cells_of(repeated(table)), wanted, 0)
    assert_same_cells(DistMatrix(first_samples(counted, wanted, 0)), DistMatrix(plain))

    untimed = cells_of(DistMatrix.from_frame(table, "r", "c", "v", count="w"))
    drawn = first_samples(untimed, wanted, 0).sample_counts
    assert np.array_equal(drawn, np.minimum(untimed.sample_counts, size))


def test_a_billion_samples_cost_no_memory():
    tracemalloc.start()
    Y = one_cell([1, 5], [750_000_000, 250_000_000], "count")
    summary = dn.column_barycenter(Y).summary()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert summary.loc[0, ["samples", "mean", "median"]].tolist() == [10**9, 2, 1]
    assert peak < 1_000_000


@given(st.sets(st.integers(0, 1000), min_size=1, max_size=12), st.randoms())
def test_a_table_of_quantiles_returns_each_exactly(thousandths, random):
    levels = np.array(sorted(thousandths)) / 1000
    values = np.round(10 * levels) / 3  # with ties
    order = random.sample(range(len(levels)), len(levels))
    Y = one_cell(values[order], levels[order], "level")
    assert np.array_equal(Y["a", 0].quantile(levels), values)
    assert np.array_equal(Y.quantiles(levels)[0, 0], values)
    assert np.isnan(Y.effective_sizes).all()


@pytest.mark.parametrize(
    ("kind", "numbers", "message"),
    [
        ("weight", [1, -1], "weight at index 1 of column 'w' is negative"),
        ("weight", [None, 1], "weight at index 0 of column 'w' is blank"),
        ("weight", [1, np.inf], "column 'w' must be finite"),
        ("weight", [0, 0], "every weight in 'w' is zero"),
        ("count", [1, 2.5], "index 1 of column 'w' is not a whole number"),
        ("count", [1, 1e17], "past 2"),
        ("level", [5, 95], "a level is a share"),
        ("level", [0.9, 0.1], r"cell \('a', 0\) cross"),
        ("level", [0.5, 0.5], r"cell \('a', 0\) gives the level 0.5 more than once"),
    ],
)
def test_bad_numbers_are_refused_by_line_or_cell(kind, numbers, message):
    with pytest.raises(ValueError, match=message):
        one_cell([1, 2], numbers, kind)


def test_only_one_kind_of_weighing_is_taken():
    with pytest.raises(ValueError, match="not weight and count"):
        read(table_of([("a", 0, 1, 1)]), weight="w", count="w")


def test_a_forecast_refuses_a_table_of_quantiles():
    Y = read(table_of([("a", 0, 1, 0.5), ("b", 0, 1, 0.5)]), level="w")
    with pytest.raises(ValueError, match="a table of quantiles has none"):
        dn.nowcast(Y, "b")


@pytest.mark.parametrize("kind", ["weight", "count", "level"])
def test_a_matrix_is_read_back_from_its_own_table(kind):
    Y = one_cell([1, 2], [0.2, 0.6] if kind == "level" else [2, 6], kind)
    back = DistMatrix.from_frame(Y.to_frame(), "row", "col", "value", **{kind: kind})
    assert_same_cells(Y, back)


def test_an_estimate_can_be_a_cell():
    estimate = dn.barycenter([[0, 6], [0, 3, 6]])
    Y = DistMatrix.from_cells([[estimate, None, [2, 1]]])
    assert dn.w2(Y[0, 0], estimate) < 1e-15
    assert Y[0, 2].weights.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("method", [dn.complete, dn.complete_blend, dn.row_barycenter])
def test_whole_distributions_are_written_and_read_back(method):
    Y = dn.simulate.heteroscedastic(6, 4, n=[2, 3, 5, 7], p=0.7).Y
    completion = method(Y)
    table = completion.to_frame()
    back = DistMatrix.from_frame(table, "row", "col", "value", weight="weight")
    assert list(table) == ["row", "col", "value", "weight", "status"]
    assert completion.imputed.any()
    for (row, col), lines in table.groupby(["row", "col"]):
        assert dn.w2(back[row, col], completion[row, col]) < 1e-12
        assert set(lines["status"]) == {
            "observed" if Y.observed[row, col] else "imputed"
        }
    assert np.array_equal(back.observed, Y.observed | completion.imputed)


def test_a_labelled_mask_goes_by_label_wherever_a_mask_is_taken():
    samples = np.arange(6.0).reshape(3, 2, 1)
    labels = {"rows": ["a", "b", "c"], "cols": ["x", "y"]}
    Y = DistMatrix.from_array(samples, **labels)
    mask = pd.DataFrame({"y": [1, 0, 0], "x": [0, 0, 1]}, index=["c", "b", "a"])
    marked = [[True, False], [False, False], [False, True]]
    assert (~Y.hide(mask).observed).tolist() == marked
    assert DistMatrix.from_array(samples, mask, **labels).observed.tolist() == marked
    assert dn.complete(Y, np.inf, cells=mask).imputed.tolist() == marked
    assert (~Y.hide(pd.DataFrame(marked)).observed).tolist() == marked
    with pytest.raises(ValueError, match="'z', which the matrix does not have"):
        Y.hide(mask.rename(columns={"x": "z"}))


def test_draws_from_two_cells_are_independent_and_repeatable():
    same = np.arange(50)
    Y = DistMatrix.from_cells([[same, same], [same, None], [same, None]])
    filled = dn.complete(Y, np.inf)
    sources = [Y[0, 0], Y[0, 1], filled[1, 1], filled[2, 1]]
    sources += [Distribution(same), Distribution(same + 1)]
    size = 2000
    correlations = np.corrcoef([d.sample(size) for d in sources])
    assert np.abs(correlations - np.eye(len(sources))).max() < 4 / np.sqrt(size)
    assert np.array_equal(filled[1, 1].sample(9), filled[1, 1].sample(9))
    uniform = np.random.default_rng(0).random(9)
    assert np.array_equal(Y[0, 1].sample(9, seed=0), Y[0, 1].quantile(uniform))


def test_scipys_newer_laws_are_taken_like_frozen_ones():
    stats = pytest.importorskip("scipy.stats")
    pytest.importorskip("scipy", minversion="1.16")
    pairs = [
        (stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
        (3 * stats.Uniform(a=0, b=1), stats.uniform(0, 3)),
        (stats.Binomial(n=5, p=0.3), stats.binom(5, 0.3)),
    ]
    for newer, frozen in pairs:
        assert dn.w2([0, 1, 4], newer) == pytest.approx(dn.w2([0, 1, 4], frozen))
        assert dn.w2(newer, frozen) == pytest.approx(0, abs=1e-6)
