"""Tables of every shape give the same matrix from a file as from a frame."""

import gzip
import io
import pickle
import uuid
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import distnn_lit as dn
from distnn_lit.evaluation import holdout_errors

FILES = Path(__file__).parent / "files"
NAMES = ("r", "c", "v")


@pytest.fixture(autouse=True)
def no_note_is_unexpected():
    with warnings.catch_warnings():
        warnings.simplefilter("error", dn.TableWarning)
        yield


def read(text, *names, **options):
    return dn.read_table(io.StringIO(text), *(names or NAMES), **options)


def both(text, *names, **options):
    """The matrix of a file, which must be that of the same table as a frame."""
    Y = read(text, *names, **options)
    frame = pd.read_csv(io.StringIO(text))
    assert_same(dn.DistMatrix.from_frame(frame, *(names or NAMES), **options), Y)
    return Y


def assert_same(Y, Z):
    assert (Y.rows, Y.cols) == (Z.rows, Z.cols)
    assert Y.to_frame().to_dict("list") == Z.to_frame().to_dict("list")


def notes(text, *names, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(text, *names, **options)
    return [str(warning.message) for warning in caught]


def column(name, fields, values=None):
    """A table of one cell, with a further column."""
    values = values or range(1, len(fields) + 1)
    lines = [f"a,x,{v},{field}" for v, field in zip(values, fields, strict=True)]
    return "\n".join([f"r,c,v,{name}", *lines])


# Weights, counts and levels


def test_weights_counts_and_levels():
    assert both(column("w", [1, 0, 3], [2, 50, 6]), weight="w")["a", "x"].mean() == 5
    assert both(column("k", [7, 3], [1, 11]), count="k").counts.tolist() == [[10]]
    Y = both(column("t", [0.9, 0.1, 0.5], [70, 10, 20]), level="t")
    assert Y["a", "x"].quantile([0.1, 0.5, 0.9]).tolist() == [10, 20, 70]


def test_weights_are_read_as_values_are_written():
    text = "r;c;v;w;t\na;x;1,5;0,5;10%\na;x;3,5;1,5;90%\n"
    assert read(text, weight="W")["a", "x"].mean() == 3
    with pytest.warns(dn.TableWarning, match="percentages"):
        assert read(text, level="t")["a", "x"].quantile(0.9) == 3.5


@pytest.mark.parametrize(
    ("option", "field", "message"),
    [
        ("weight", "-1", "weight on line 3 is negative"),
        ("weight", "", "weight on line 3 is blank"),
        ("weight", "heavy", "'heavy' on line 3 is not a number$"),
        ("count", "2.5", "count on line 3 is not a whole number"),
        ("level", "50", "level on line 3 is over 1"),
        ("level", "1", r"cell \('a', 'x'\) gives the level 1 more than once"),
        ("level", "0.5", r"cell \('a', 'x'\) cross"),
    ],
)
def test_a_bad_weight_is_refused_with_its_line_or_cell(option, field, message):
    with pytest.raises(dn.TableError, match=message):
        read(column("w", ["1", field]), **{option: "w"})


def test_a_line_without_a_value_needs_no_weight():
    text = column("w", ["2", "none given"], ["5", " "])
    assert notes(text, weight="w") == ["skipped 1 line with a blank value (line 3)"]


# Layouts

WIDE = "year,near,far,w\n2020,1,10,1\n2020,5,,3\n2021,,30,2\n"
PARTS = (
    "year,month,firm,status,v\n2024,Jan,A,new,3\n2023,Dec,A,new,2\n2023,Nov,A,new,1\n"
    "2023,Nov,B,old,7\n2023,Dec,B,old,8\n"
)


def test_a_wide_table_has_its_headings_as_columns_in_the_order_given():
    Y = both(WIDE, "year", None, ["near", "far"], weight="w")
    assert Y.cols == ("near", "far")
    assert Y.counts.tolist() == [[2, 1], [0, 1]]
    assert Y[2020, "near"].mean() == 4
    assert read("r,0,1\na,5,6\n", "r", None, range(2)).cols == (0, 1)


def test_the_last_line_of_a_wide_table_may_be_its_totals():
    with pytest.warns(dn.TableWarning, match="1 line of totals"):
        Y = read(WIDE + "Total,6,40,6\n", "year", None, ["near", "far"])
    assert Y.rows == (2020, 2021)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (("year", "w", ["near", "far"]), "leave out col"),
        (("year", None, "near"), "col must name"),
        (("year", "w", None), "must each name"),
        ((["year", "year"], "w", "near"), "different columns"),
    ],
)
def test_a_layout_that_means_nothing_is_refused(names, message):
    with pytest.raises(ValueError, match=message):
        read(WIDE, *names)


def test_several_columns_make_one_label():
    Y = both(PARTS, ["year", "month"], "firm", "v")
    assert Y.rows == ((2023, "Nov"), (2023, "Dec"), (2024, "Jan"))
    assert Y[(2023, "Dec"), "B"].mean() == 8
    assert both(PARTS, ["month"], ["firm"], ["v"]).rows == ("Jan", "Nov", "Dec")


def test_every_table_has_a_column_for_each_part():
    rows = ["year", "month"]
    cols = ["firm", "col_status"]
    Y = read(PARTS, rows, ["firm", "status"], "v", "year")
    saved = pickle.dumps(dn.complete(Y))
    assert b"_engine" not in saved
    for Z in (Y.T.T, Y.hide(np.eye(3, 2)), Y.as_of(2024), pickle.loads(saved).matrix):
        assert list(Z.to_frame())[:5] == [*rows, *cols, "value"]
    assert list(Y.T.to_frame())[:4] == ["firm", "row_status", *rows]

    c = pickle.loads(saved)
    summary = c.summary().set_index([*rows, *cols])
    assert summary.loc[(2024, "Jan", "B", "old"), "status"] == "imputed"
    assert c.tuning.index.names == rows
    back = dn.DistMatrix.from_frame(c.to_frame(), rows, cols, "value", weight="weight")
    assert (back.rows, back.cols) == (Y.rows, Y.cols)
    errors = holdout_errors(Y, {"nn": dn.complete}, 0.3)
    assert errors.index.names == [*rows, *cols]


def test_a_forecast_has_a_column_for_each_part():
    frame = dn.simulate.homoscedastic(6, 3, 10, p=1, seed=0).Y.to_frame()
    frame["time"] = frame["row"] + np.linspace(0, 0.9, 10)[frame.index % 10]
    frame = frame.assign(firm=frame["col"], unit="USD")
    single = dn.DistMatrix.from_frame(frame, "row", "firm", "value", "time")
    Y = dn.DistMatrix.from_frame(frame, "row", ["firm", "unit"], "value", "time")
    test = dn.backtest(Y, 5, 5.05)
    assert test.cells.index.names == ["firm", "unit"]
    for table in (test.summary(), test.errors):
        assert list(table)[:3] == ["firm", "unit", "method"]
    assert test.scores().equals(dn.backtest(single, 5, 5.05).scores())


def test_tuples_that_were_given_as_labels_stay_in_one_column():
    Y = dn.DistMatrix.from_cells([[1], [2]], rows=[(1, 2), (1, 3)])
    assert list(Y.to_frame()) == ["row", "col", "value"]


# where=

HUB = (
    "r,c,v,type,h,day\na,x,10,sample,1.0,2024-01-06\na,x,20,sample,2.0,2024-01-13\n"
    "b,x,high,bin,1.0,2024-01-06\n"
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"type": "sample"}, [10, 20]),
        ({"type": "Sample", "h": 2}, [20]),
        ({"type": ["sample"], "h": np.array([1, 2])}, [10, 20]),
        ({"r": "a", "h": "1"}, [10]),
        ({"day": pd.Timestamp("2024-01-13")}, [20]),
    ],
)
def test_where_drops_lines_before_any_is_read_as_a_number(where, kept):
    Y = both(HUB, where=where)
    assert Y.rows == ("a",)
    assert Y["a", "x"].values.tolist() == kept


def test_where_names_what_it_does_not_find():
    with pytest.raises(dn.TableError, match=r"no line has 'smaple'.*'sample', 'bin'"):
        read(HUB, where={"type": "smaple"})
    with pytest.raises(dn.TableError, match="at once"):
        read(HUB, where={"type": "bin", "h": 2})
    assert notes(HUB, where={"R": ["a", "z"]}) == ["no line has 'z' in column 'R'"]


def test_where_prefers_the_exact_spelling():
    text = column("id", ["7", "007", "7.0"])
    with pytest.warns(dn.TableWarning, match="also has '007', which was left out"):
        assert read(text, where={"id": 7})["a", "x"].values.tolist() == [1, 3]


# Several files


def test_files_of_any_format_make_one_table(tmp_path):
    (tmp_path / "a.csv").write_text("r,c,v\n10,x,1.250\n")
    (tmp_path / "b.csv").write_text("Title\nV;C;R\n2,5;x;9\n")
    (tmp_path / "empty.csv").write_text("r,c,v\n")
    pd.DataFrame({"r": [9], "c": "y", "v": 3.0}).to_parquet(tmp_path / "c.parquet")
    (tmp_path / "README.md").write_text("Prices")
    with pytest.raises(dn.TableError, match="ambiguous"):  # b.csv cannot settle it
        dn.read_table(tmp_path, *NAMES)
    (tmp_path / "a.csv").write_text("r,c,v\n10,x,1.25\n")
    Y = dn.read_table(tmp_path, *NAMES)
    assert_same(Y, read("r,c,v\n10,x,1.25\n9,x,2.5\n9,y,3\n"))
    assert_same(Y, dn.read_table(tmp_path.glob("?.*"), *NAMES))


def test_a_message_names_the_file(tmp_path):
    a, b = tmp_path / "a.csv", tmp_path / "b.csv"
    a.write_text("r,c,v\na,x,1\n")
    b.write_text("r,c,v\na,x,2\na,x,soon\n")
    with pytest.raises(dn.TableError, match=r"'soon' on line 3 of '.*b\.csv'"):
        dn.read_table([a, b], *NAMES)
    with pytest.raises(dn.TableError, match="given twice"):
        dn.read_table([a, tmp_path], *NAMES)
    b.write_text("r,c,price\na,x,2\n")
    with pytest.raises(dn.TableError, match=r"b\.csv': there is no column 'v'"):
        dn.read_table([a, b], *NAMES)
    b.rename(tmp_path / "b.dat")
    with pytest.warns(
        dn.TableWarning, match=r"1 file not named like a table: 'b\.dat'"
    ):
        dn.read_table(tmp_path, *NAMES)


def test_a_partitioned_folder_gets_its_columns_back(tmp_path):
    frame = pd.DataFrame(
        {"r": [10, 9, 9], "c": ["a/b", "a/b", "c d"], "v": [1.0, 2, 3]}
    )
    frame.to_parquet(tmp_path / "table", partition_cols=["r", "c"])
    Y = dn.read_table(tmp_path / "table", *NAMES)
    assert_same(Y, dn.DistMatrix.from_frame(frame, *NAMES))


# Formats


@pytest.mark.parametrize("version", [114, 118])
def test_stata_gives_labels_their_names_and_values_their_codes(version):
    frame = pd.DataFrame({"r": [1, 2, 1], "c": "x", "v": [1, 5, 3], "w": [1, 1, 3.0]})
    names = {"r": {1: "south", 2: "north"}, "v": {1: "poor", 5: "good"}}
    file = io.BytesIO()
    frame.to_stata(file, version=version, value_labels=names)
    Y = dn.read_table(io.BytesIO(file.getvalue()), *NAMES, weight="w")
    assert Y.rows == ("south", "north")
    assert Y["south", "x"].mean() == 2.5
    with pytest.raises(dn.TableError, match="Stata file is cut short"):
        dn.read_table(io.BytesIO(file.getvalue()[:200]), *NAMES)


@pytest.mark.parametrize("file", ["pay.xpt", "pay.sas7bdat.gz"])
def test_a_sas_file_keeps_its_zeros_and_its_accents(file):
    # Both files hold four made-up lines, and were written with ReadStat.
    names = ("year", "area", "pay", "day")
    Y = dn.read_table(FILES / file, *names, weight="wt", dates="sas")
    assert (Y.rows, Y.cols) == ((2001, 2002), ("Oslo", "Zürich"))
    assert Y[2001, "Zürich"].values.tolist() == [10, 90]
    assert Y[2002, "Oslo"].mean() == 0
    assert Y.as_of("2024-12-01").counts.sum() == 1


@pytest.mark.parametrize(
    ("start", "advice"),
    [(b"RDX3\nX\n\0\0\0\3", r"get\(load"), (b"X\n\0\0\0\3\0\4", "readRDS")],
)
def test_an_r_file_is_refused_with_the_line_that_converts_it(start, advice):
    with pytest.raises(dn.TableError, match=rf"write\.csv\({advice}"):
        dn.read_table(io.BytesIO(gzip.compress(start)), *NAMES)


@pytest.mark.parametrize("save", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_what_pandas_saves_keeps_its_periods_and_its_order(save, tmp_path):
    sizes = ["small", "medium", "large"]
    frame = pd.DataFrame({"r": pd.period_range("2023-11", periods=3, freq="M")})
    frame["v"] = [1.0, 2, 3]
    for ordered in (True, False):
        frame["c"] = pd.Categorical(sizes[::-1], sizes, ordered)
        save(frame, tmp_path / "saved")
        Y = dn.read_table(tmp_path / "saved", *NAMES)
        assert_same(Y, dn.DistMatrix.from_frame(frame, *NAMES))
        assert Y.cols == tuple(sizes)
        assert Y["2024-01", "small"].mean() == 3


def test_a_parquet_uuid_is_a_label(tmp_path):
    name = uuid.UUID(int=2**127 + 255)
    ids = pa.array([name.bytes], pa.uuid() if hasattr(pa, "uuid") else pa.binary(16))
    pq.write_table(pa.table({"r": ids, "c": ["x"], "v": [1.0]}), tmp_path / "ids")
    assert dn.read_table(tmp_path / "ids", *NAMES).rows == (str(name),)


@pytest.mark.skipif(not hasattr(pa, "string_view"), reason="an older Arrow")
def test_categories_as_polars_stores_them(tmp_path):
    codes = pa.array([1, 0], pa.uint32())
    names = pa.array(["W10", "W2"], pa.string_view())
    r, c = (
        pa.DictionaryArray.from_arrays(codes, names, ordered=o) for o in (False, True)
    )
    table = pa.table({"r": r, "c": c, "v": [1, 2]})
    with pa.ipc.new_file(tmp_path / "saved", table.schema) as file:
        file.write(table)
    Y = dn.read_table(tmp_path / "saved", *NAMES)
    assert (Y.rows, Y.cols) == (("W2", "W10"), ("W10", "W2"))
    assert_same(Y, dn.DistMatrix.from_frame(table, *NAMES))


def test_any_table_that_speaks_arrow_is_a_frame():
    frame = pd.DataFrame({"r": ["W10", "W2"], "c": [1, 1], "v": [1.5, None]})
    table = pa.Table.from_pandas(frame)
    table = table.set_column(0, "r", table["r"].dictionary_encode())

    class Foreign:
        def __arrow_c_stream__(self, requested_schema=None):
            return table.__arrow_c_stream__(requested_schema)

    for other in (table, Foreign()):
        Y = dn.DistMatrix.from_frame(other, *NAMES)
        assert_same(Y, dn.DistMatrix.from_frame(frame, *NAMES))
    with pytest.raises(ValueError, match="the columns are 'r', 'c', 'v'"):
        dn.DistMatrix.from_frame(table, "r", "c", "price")


# Labels


@pytest.mark.parametrize(
    "labels",
    [
        ["Oct 2019", "Jan 2020", "Apr 2020"],
        ["Q3 2019", "Q1 2020"],
        ["11/2019", "02/2020"],
        ["28/12/2019", "03/01/2020"],
        ["Mon", "Tues", "Thurs", "Sun"],
        ["$900", "$1,000.50"],
        ["1-4", "5", "6-9"],
        ["1999-00", "2011-12", "2012-13"],
        ["2023/52", "2024/01", "unknown"],
    ],
)
def test_labels_sort_alike_by_either_route(labels):
    frame = pd.DataFrame({"r": labels[::-1], "c": "x", "v": 1})
    assert both(frame.to_csv(index=False)).rows == tuple(labels)


PIECES = ["Jan", "Q1", "2020", "7", "13", "-", "/", " ", ",", ".", "x", "%"]
LABEL = st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join)


@settings(max_examples=40)
@given(st.lists(LABEL.map(str.strip).filter(bool), min_size=2, max_size=5, unique=True))
def test_any_labels_sort_alike_by_either_route(labels):
    warnings.simplefilter("ignore", dn.TableWarning)
    frame = pd.DataFrame({"r": [*labels, "z"], "c": "x", "v": 1})
    from_frame = dn.DistMatrix.from_frame(frame, *NAMES).rows
    try:
        from_file = read(frame.to_csv(index=False)).rows
    except dn.TableError as error:
        assume("ambiguous" not in str(error))
        raise
    assume(len(from_file) == len(from_frame))  # a file merges spellings of one day
    assert from_file == from_frame


def test_a_frame_with_ambiguous_dates_is_read_with_a_note():
    frame = pd.DataFrame({"r": ["02/01/2024", "01/02/2024"], "c": "x", "v": 1})
    with pytest.warns(dn.TableWarning, match="sorted as text"):
        assert dn.DistMatrix.from_frame(frame, *NAMES).rows[0] == "01/02/2024"


@pytest.mark.parametrize(
    ("a", "b", "noted"),
    [
        ("Elm", "Elm.", True),
        ("St Ives", "St. Ives", True),
        ("New York", "new_york", True),
        ("Zurich", "Zürich", True),
        ("Oslo", "Ｏｓｌｏ", True),
        ("Juan A.", "Juana", False),
        ("0E0", "0E8", False),
        ("A", "A-", False),
        ("C", "C++", False),
        ("v1.1", "v11", False),
        ("<5", ">5", False),
    ],
)
def test_nearly_the_same_label_gets_a_note(a, b, noted):
    said = notes(f"r,c,v\n{a},x,1\n{b},x,2\n")
    assert ["kept apart" in note for note in said] == [True] * noted


def test_a_missing_code_is_a_blank_label_too():
    text = "r,c,v\n0,1,5\n0,-9.0,6\n0,2,0\n"
    with pytest.raises(dn.TableError, match=r"'-9\.0' on line 3 .*unlabelled='skip'"):
        read(text, na="-9")
    with pytest.warns(dn.TableWarning, match="skipped"):
        assert read(text, na=["-9", "0"], unlabelled="skip").cols == (1, 2)
    assert read(text, na="-9", unlabelled="above")[0, 1].values.tolist() == [5, 6]
    assert len(read(text, na="-9", unlabelled="keep").cols) == 3


@pytest.mark.parametrize("kind", [iter, np.array, pd.Series, set, dict.fromkeys])
def test_na_is_any_iterable(kind):
    Y = read(
        "r,a,b\n1,-1,4\n1,3,-1\n1,?,5\n", "r", None, ["a", "b"], na=kind(["-1", "?"])
    )
    assert Y.to_frame()["value"].tolist() == [3, 4, 5]


# Times


@pytest.mark.parametrize("unit", [1, 10**3, 10**6, 10**9])
def test_unix_times_in_any_unit(unit):
    text = column("t", [1709251199 * unit, 1709251200 * unit])
    assert read(text, *NAMES, "t", dates="unix").as_of("2024-03-01").counts.sum() == 1
    with pytest.raises(ValueError, match="dates='unix' .* means 2024-02-29"):
        read(text, *NAMES, "t").as_of("2024-03-01")


def test_day_numbers_get_a_note_with_each_reading():
    (said,) = notes(column("t", [21915, 21916]), *NAMES, "t")
    assert "dates='excel' if 21915 means 1959-12-31" in said
    assert "dates='sas' if 21915 means 2020-01-01" in said


# Notes

TALLY = "r,c,v,n\na,x,1,4\na,x,2,9\nb,x,1,3\nb,x,2,1\n"


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (column("Sample_Weight", [0.5, 2]), "weight='Sample_Weight'"),
        (column("PERWT", [110, 87]), "weight='PERWT'"),
        (column("Freq", [4, 1]), "count='Freq'"),
        (TALLY, "count='n'"),
        (column("quantile", [0.25, 0.75]), "level='quantile'"),
        (column("type", ["point", "quantile"]), "where={'type': 'point'}"),
        (column("measure", ["EPS", "SAL"]), "where={'measure': 'EPS'}"),
        (column("z", "abc", [3.1, -999, 2.5]), "na='-999'"),
        (column("z", "abc", [0, -99, 80_000]), "na='-99'"),
        (column("z", "abc", [20, 999.9, 31]), "na='999.9'"),
        (column("z", "abcd", [0, 9999998, 9999999, 81_000]), "na='9999998'"),
    ],
)
def test_a_sign_of_another_shape_gets_one_note_with_the_option(text, option):
    (said,) = notes(text)
    assert option in said
    assert "\n" not in said


@pytest.mark.parametrize(
    "text",
    [
        column("weight", [2, 2]),
        column("weight", ["light", "heavy"]),
        "r,c,v,weight\na,x,1,70\na,x,2,70\nb,x,1,80\n",
        column("n", [800, 1200]),
        column("level", [1, 2]),
        column("level", [0.31415, 0.27182]),
        column("type", ["flat", "house"]),
        column("output_type", ["sample", "sample"]),
        column("z", "abc", [0.99, 4.99, 9.99]),
        column("z", "abc", [45, 99, 80]),
        column("z", "abc", [-99, -20, 130]),
        "r,c,v,weight\na,x,1,1\na,x,2\n",
    ],
)
def test_an_ordinary_table_gets_no_note(text):
    assert notes(text) == []
