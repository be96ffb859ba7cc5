"""However a table was saved, it gives the same matrix, or else a clear refusal."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distnn_lit as dn
from distnn_lit.toolbox._reading import delimited

pytestmark = pytest.mark.filterwarnings("ignore::distnn_lit.TableWarning")

CLEAN = (
    "shop,item,price\nZürich,NA,1234.5\nZürich,NA,-2.25\nZürich,007,3\nOslo,007,4.5\n"
)
CELLS = {
    ("Oslo", "007"): [4.5],
    ("Zürich", "007"): [3],
    ("Zürich", "NA"): [-2.25, 1234.5],
}
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


def read(data, *names, **options):
    data = data.encode() if isinstance(data, str) else data
    return dn.read_table(
        io.BytesIO(data), *(names or ("shop", "item", "price")), **options
    )


def cells(Y):
    return {
        (r, c): Y[r, c].values.tolist()
        for r in Y.rows
        for c in Y.cols
        if Y[r, c] is not None
    }


def column(*fields, **options):
    """The numbers that these fields are read as, in order."""
    lines = "".join(f'{k},c,"{x}"\n' for k, x in enumerate(fields))
    Y = read("r,c,v\n" + lines, "r", "c", "v", **options)
    return [x for (x,) in cells(Y).values()]


def stored(kind, **options):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"item": str}, keep_default_na=False)
    stream = io.BytesIO()
    getattr(frame, f"to_{kind}")(stream, index=False, **options)
    return stream.getvalue()


def zipped(text):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("prices.csv", text)
    return stream.getvalue()


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "no last line end": CLEAN.strip(),
    "decimal commas": CONTINENTAL,
    "sep line": "sep=;\n" + CONTINENTAL.replace("1234", "1.234"),
    "thousands and currency": CLEAN.replace("1234.5", '"$1,234.50"').replace(
        "-2.25", "($2.25)"
    ),
    "Unicode minus and thin space": CLEAN.replace("-", "−").replace(
        "1234", "1\u202f234"
    ),
    "title": "Prices, by shop\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "header in capitals": CLEAN.replace("shop,item,price", " SHOP , Item,Price "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "all quoted": "".join(
        '"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()
    ),
    "line of totals": CLEAN + "Total,,1239.75\n",
    "two files joined": CLEAN.replace("Oslo", "shop,item,price\nOslo"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "workbook": stored("excel"),
    "workbook with a margin": stored("excel", startrow=3, startcol=2),
    "Parquet": stored("parquet"),
    "gzipped Parquet": gzip.compress(stored("parquet")),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_matrix(how, tmp_path):
    data = SAVED[how]
    path = tmp_path / "prices"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    assert cells(dn.read_table(path, row="shop", col="item", value="price")) == CELLS


@pytest.mark.parametrize(
    ("typed", "ordered"),
    [
        (["10", "9", "-1"], [-1, 9, 10]),
        (["010", "007", "9"], ["007", "9", "010"]),
        (["10.5", "9.25"], ["9.25", "10.5"]),
        (["null", "NA", "TRUE"], ["NA", "TRUE", "null"]),
        (["Mar", "Feb", "Jan"], ["Jan", "Feb", "Mar"]),
        (
            ["01/02/2024", "31/01/2024", "15/12/2023"],
            ["15/12/2023", "31/01/2024", "01/02/2024"],
        ),
        (["Q1 2024", "Q4 2023"], ["Q4 2023", "Q1 2024"]),
    ],
)
def test_labels_stay_as_typed_and_sort_as_what_they_are(typed, ordered):
    lines = "".join(f"{label},c,1\n" for label in typed)
    assert list(read("r,c,v\n" + lines, "r", "c", "v").rows) == ordered


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-11-30",
        "20241130",
        "30/11/2024",
        "11/30/24",
        "30.11.2024",
        "30-Nov-24",
        "Nov 30, 2024",
    ],
)
def test_the_usual_spellings_of_a_date_are_one_day(spelling):
    Y = read(f'r,c,v,t\na,b,1,"{spelling}"\n', "r", "c", "v", "t")
    assert Y.as_of("2024-11-30").counts.sum() == 0
    assert Y.as_of("2024-11-30 00:00:01").counts.sum() == 1


@pytest.mark.parametrize("mark", "/.-")
@pytest.mark.parametrize(
    ("dates", "day"),
    [("ymd", "2003-02-01"), ("dmy", "2001-02-03"), ("mdy", "2001-03-02")],
)
def test_a_stated_order_of_day_month_and_year_is_obeyed(dates, day, mark):
    data = "r,c,v,t\na,b,1,03/02/01\n".replace("/", mark)
    Y = read(data, "r", "c", "v", "t", dates=dates)
    assert Y.to_frame()["time"].tolist() == [pd.Timestamp(day)]


def test_a_stated_year_first_wins_where_the_day_could_be_first():
    data = "r,c,v\n24/01/15,b,1\n23/12/25,b,1\n"
    Y = read(data, "r", "c", "v", "r", dates="ymd")
    assert Y.rows == ("23/12/25", "24/01/15")
    assert Y.to_frame()["time"].dt.year.tolist() == [2023, 2024]


def test_another_line_or_an_option_settles_what_is_ambiguous():
    assert column("1,234", "2.5") == column("1,234", "2.5", decimal=".") == [1234, 2.5]
    assert column("1,234", "2,5") == [1.234, 2.5]
    assert column("1,234", decimal=",") == [1.234]
    assert column("1", "n.v.", "-999", na=["n.v.", "-999"]) == [1]
    dated = "r,c,v,t\na,b,1,01/02/2024\n"
    before = [
        read(dated, "r", "c", "v", "t", dates=d).as_of("2024-01-15").counts.sum()
        for d in ("dmy", "mdy")
    ]
    assert before == [0, 1]
    assert cells(read(CLEAN.replace("Zürich,007", ",007"), unlabelled="above")) == CELLS
    assert read(
        "shop,item,price\nМосква,a,1\n".encode("cp1251"), encoding="cp1251"
    ).rows == ("Москва",)


@pytest.mark.parametrize(
    ("data", "signs"),
    [
        ('shop,item,price\na,b,"1,234"\n', ["line 2", "1,234", "decimal="]),
        (CLEAN + "a,b,twelve\n", ["line 6", "twelve", "na="]),
        ("Title\n\n" + CLEAN + '"a\nb",b,1\na,b,<5\n', ["line 10", "<5"]),
        (CLEAN + "a,b,inf\n", ["line 6", "inf"]),
        (CLEAN + 'a,b,"2,5"\n', ["line 6", "decimal mark"]),
        (CLEAN + "a,b,1,234\n", ["line 6", "4 fields"]),
        (CLEAN + 'a,"b,1\n', ["line 6", "never closed"]),
        (CLEAN + ",b,1\n", ["line 6", "unlabelled="]),
        ("shop,item,price\na,b,$1\na,b,€2\n", ["same unit"]),
        (
            "shop,item,price\n01/02/2024,b,1\n02/01/2024,b,1\n",
            ["line 2", "dates='dmy'", "dates='mdy'"],
        ),
        (
            CLEAN.replace("price", "prize"),
            ["'price'", "did you mean 'prize'", "'shop'", "'item'"],
        ),
        ("shop,item,price,price\na,b,1,2\n", ["more than one column"]),
        (
            "shop,item,price\nМосква,a,1\n".encode("cp1251"),
            ["line 2", "encoding='cp1251'"],
        ),
        ("", ["empty"]),
        ("shop,item,price\n", ["no lines"]),
        ("shop,item,price\na,b,\n", ["no values"]),
        (gzip.compress(CLEAN.encode())[:-9], ["cut short"]),
        (stored("parquet")[:-9], ["cut short"]),
    ],
    ids=lambda x: " ".join(x) if isinstance(x, list) else "",
)
def test_what_is_unclear_is_refused_with_its_line_cause_and_remedy(data, signs):
    with pytest.raises(dn.TableError) as refusal:
        read(data)
    assert [sign for sign in signs if sign not in str(refusal.value)] == []


def test_blank_values_are_counted_and_still_declare_their_cells():
    with pytest.warns(dn.TableWarning, match="2 lines with a blank value"):
        Y = read(CLEAN + "Oslo,007,\nRome,007,NA\n")
    assert cells(Y) == CELLS
    assert "Rome" in Y.rows


def test_columns_that_would_make_an_enormous_empty_matrix_are_refused():
    with pytest.raises(ValueError, match="50,000 × 50,000"):
        read("shop,item,price\n" + "".join(f"a{k},b{k},1\n" for k in range(50_000)))


LABELS = st.text('ab ,;"\n=é', max_size=4).map("<{}>".format)


@given(
    st.lists(st.tuples(LABELS, LABELS, st.floats(-1e90, 1e90)), min_size=1),
    st.sampled_from(",;\t"),
)
def test_whatever_pandas_writes_is_read_exactly_across_block_boundaries(lines, sep):
    frame = pd.DataFrame(lines, columns=["shop", "item", "price"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK_BYTES", 40)
        Y = read(frame.to_csv(sep=sep, index=False), decimal=".")
    assert cells(Y) == {
        cell: np.sort(x).tolist()
        for cell, x in frame.groupby(["shop", "item"])["price"]
    }


def test_a_spreadsheets_day_numbers_are_pointed_out_and_can_be_read_as_dates():
    data = "r,c,v,t\na,b,1,45311.5\n"
    with pytest.warns(dn.TableWarning, match="dates='excel'"):
        assert read(data, "r", "c", "v", "t").to_frame()["time"].tolist() == [45311.5]
    Y = read(data, "r", "c", "v", "t", dates="excel")
    assert str(Y.to_frame()["time"][0]) == "2024-01-20 12:00:00"
