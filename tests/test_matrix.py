"""`DistMatrix`: every way in gives the same cells, and every view of them agrees."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from matrices import build, cells, every_cell

from distnn_lit import DistMatrix, load_flights, read_table

TABLE = pd.DataFrame(
    {
        "r": ["b", "a", "a", "c"],
        "c": [10, 9, 9, 10],
        "x": [5, 3, 2, None],
        "t": [1, 2, 3, 4],
    }
)


def read(table=TABLE, **names):
    return DistMatrix.from_frame(
        table, **{"row": "r", "col": "c", "value": "x", **names}
    )


def contents(Y):
    return {
        cell: d.values.tolist() for cell in every_cell(Y) if (d := Y[cell]) is not None
    }


@given(cells())
def test_lists_arrays_and_tables_give_the_same_cells(nested):
    plain = {
        (i, j): sorted(x)
        for i, row in enumerate(nested)
        for j, x in enumerate(row)
        if len(x)
    }
    padded = [[np.r_[np.full(7 - len(x), np.nan), x] for x in row] for row in nested]
    Y = build(nested)
    assert contents(Y) == contents(DistMatrix.from_array(padded)) == plain
    if plain:
        shuffled = Y.to_frame().sample(frac=1, random_state=0)
        assert contents(DistMatrix.from_frame(shuffled, "row", "col", "value")) == plain


@given(cells())
def test_views_compose_and_leave_the_original_alone(nested):
    Y, levels = build(nested), [0, 1 / 7, 1 / 3, 0.5, 0.99, 1]
    before, mask = contents(Y), np.indices(Y.shape).sum(axis=0) % 3 == 0
    view = Y.hide(mask).T
    expected = {(j, i): x for (i, j), x in before.items() if not mask[i, j]}
    assert contents(view) == contents(pickle.loads(pickle.dumps(view))) == expected
    assert contents(Y) == before
    assert view.to_frame()["value"].tolist() == [
        x for cell in sorted(expected) for x in expected[cell]
    ]
    table = view.quantiles(levels)
    assert all(
        np.array_equal(table[cell], view[cell].quantile(levels)) for cell in expected
    )
    assert np.isnan(table[~view.observed]).all()
    assert view.observed.sum() == len(expected)


def test_labels_are_sorted_and_an_empty_row_keeps_its_place():
    Y = read()
    assert (Y.rows, Y.cols, contents(Y)) == (
        ("a", "b", "c"),
        (9, 10),
        {("a", 9): [2, 3], ("b", 10): [5]},
    )
    ordered = TABLE.assign(r=pd.Categorical(TABLE["r"], ["c", "a", "b"], ordered=True))
    assert read(ordered).rows == ("c", "a", "b")


def test_the_input_is_neither_changed_nor_shared():
    samples, mask = (
        np.array([[[2.0, 1.0], [np.nan, np.nan]]]),
        np.ones((1, 2), dtype=bool),
    )
    Y = DistMatrix.from_array(samples, mask)
    assert samples[0, 0].tolist() == [2, 1]
    assert mask.all()
    samples[:] = 0
    assert contents(Y) == {(0, 0): [1, 2]}
    assert not Y.counts.flags.writeable
    assert not Y.observed.flags.writeable


def test_masked_samples_are_missing():
    assert contents(
        DistMatrix.from_array(np.ma.masked_equal([[[1, -999], [-999, -999]]], -999))
    ) == {(0, 0): [1]}


def test_as_of_keeps_what_is_strictly_earlier_through_any_view():
    Y = read(time="t")
    assert contents(Y.as_of(3)) == {("a", 9): [3], ("b", 10): [5]}
    assert Y.as_of(0).shape == Y.shape
    assert contents(Y.T.as_of(9).as_of(3).T) == contents(Y.as_of(3))
    assert contents(Y.hide(Y.counts == 1).as_of(3)) == {("a", 9): [3]}


def test_the_flights():
    Y = DistMatrix.from_frame(load_flights(), "month", "dest", "delay")
    assert repr(Y) == "DistMatrix(12 × 104, 89% observed, 1 to 1,581 samples a cell)"
    assert len(Y._repr_html_()) < 50_000


def test_labels_stay_text_in_a_notebook():
    html = DistMatrix.from_cells(
        [[1]], rows=["<b>bold</b>"], cols=["$1 to $2"]
    )._repr_html_()
    assert "&lt;b&gt;bold" in html
    assert "<b>bold" not in html
    assert "$1 to $2" not in html


@pytest.mark.parametrize(
    "call, error, saying",
    [
        (
            lambda: read(row="R"),
            ValueError,
            "row='R' is not a column; the columns are 'r', 'c'",
        ),
        (lambda: read(col="r"), ValueError, "three different columns"),
        (
            lambda: read(TABLE.assign(x="high")),
            ValueError,
            "must hold numbers, not 'high'",
        ),
        (lambda: read(TABLE.assign(x=np.inf)), ValueError, "must be finite"),
        (lambda: read(TABLE.assign(r=None)), ValueError, "column 'r' is blank on 3"),
        (
            lambda: read(TABLE.assign(t="01/02/2024"), time="t"),
            ValueError,
            "pandas.to_datetime",
        ),
        (lambda: read(TABLE[:0]), ValueError, "has no values"),
        (
            lambda: read(pd.DataFrame(dict.fromkeys("rcx", range(9000)))),
            ValueError,
            "9,000 × 9,000",
        ),
        (lambda: read("file.csv"), TypeError, "must be a pandas DataFrame"),
        (lambda: read()["z", 9], KeyError, "no row 'z'; the rows are 'a', 'b', 'c'"),
        (lambda: read()["a"], TypeError, "two labels"),
        (lambda: read().as_of(1), ValueError, "has no times"),
        (lambda: read().hide([[1]]), ValueError, "mask has shape"),
        (lambda: read().hide(np.full((3, 2), 2)), ValueError, "only True and False"),
        (
            lambda: DistMatrix.from_array([[1, 2]]),
            ValueError,
            r"shape \(rows, cols, n\)",
        ),
        (
            lambda: DistMatrix.from_array([[[1, np.inf]]]),
            ValueError,
            "samples must be finite",
        ),
        (lambda: DistMatrix.from_cells([[1, 2], [3]]), ValueError, "has 1 cells"),
        (
            lambda: DistMatrix.from_cells([[1, 2]], cols="aa"),
            ValueError,
            "'a' more than once",
        ),
    ],
)
def test_refusals(call, error, saying):
    with pytest.raises(error, match=saying):
        call()


@pytest.mark.parametrize(
    "labels",
    [
        ("W1", "W2", "W10"),
        ("January", "February", "April"),
        ("Mon", "Tue", "Fri"),
        ("-1.5", "0.25", "0.5", "10.5"),
        ("2024-W9", "2024-W10", "2025-W1"),
        ("APR", "IBM", "JAN"),
    ],
)
def test_text_labels_take_their_natural_order_from_a_frame_and_from_a_file(
    labels, tmp_path
):
    table = pd.DataFrame({"r": labels, "c": "a", "x": range(len(labels))})[::-1]
    table.to_csv(tmp_path / "table.csv", index=False)
    for Y in (read(table), read_table(tmp_path / "table.csv", "r", "c", "x")):
        assert Y.rows == labels
        assert Y.quantiles([0.5]).ravel().tolist() == list(range(len(labels)))


DAYS = pd.date_range("2024-01-01", periods=3, freq="MS")


@pytest.mark.parametrize(
    "labels, same, absent",
    [
        (
            DAYS,
            ["2024-02-01", DAYS[1].date(), np.datetime64("2024-02-01")],
            ["02/01/2024", "2024-02-02"],
        ),
        (
            DAYS.tz_localize("Asia/Tokyo"),
            ["2024-02-01", "2024-01-31T15:00Z"],
            ["2024-02-01T00:00Z"],
        ),
        (DAYS.date, ["2024-02-01", DAYS[1]], ["2024-02-01 12:00", "2024-13-01"]),
        (DAYS.to_period("M"), ["2024-02", "2024-2"], ["2024", "2024-02-15"]),
        (
            pd.period_range("2024Q1", periods=3, freq="Q-MAR"),
            ["2024Q2"],
            ["2024", "soon"],
        ),
    ],
)
def test_a_date_label_can_be_written_as_text(labels, same, absent):
    Y = read(pd.DataFrame({"r": labels, "c": "a", "x": [0, 1, 2]}))
    assert [Y[label, "a"].mean() for label in same] == [1] * len(same)
    for label in absent:
        with pytest.raises(KeyError, match="there is no row"):
            Y[label, "a"]


@pytest.mark.parametrize(
    "times", [DAYS, DAYS.tz_localize("Asia/Tokyo"), DAYS.date, [1, 2, 3]]
)
def test_columns_backed_by_arrow_give_the_same_matrix(times):
    table = pd.DataFrame(
        {"r": ["W10", "W2", "W2"], "c": 1, "x": [0.5, 1, 2], "t": times}
    )
    arrow = pa.Table.from_pandas(table).to_pandas(types_mapper=pd.ArrowDtype)
    Y = read(arrow, time="t").as_of(times[2])
    assert Y.rows == ("W2", "W10")
    assert Y.to_frame()["value"].tolist() == [1, 0.5]


def test_a_column_in_place_of_its_name_is_explained():
    frame = pd.DataFrame({"r": [1], "c": [1], "v": [1]})
    with pytest.raises(TypeError, match="row must be the name of .* not a Series"):
        DistMatrix.from_frame(frame, frame["r"], "c", "v")


@pytest.mark.parametrize("name", ["rows", "cols", "counts", "observed", "shape", "T"])
def test_no_attribute_can_be_assigned_or_deleted(name):
    Y = read()
    with pytest.raises(AttributeError, match="cannot be changed"):
        setattr(Y, name, None)
    with pytest.raises(AttributeError, match="cannot be changed"):
        delattr(Y, name)
