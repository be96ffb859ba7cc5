"""`read_ibes` on simulated exports, in each form that people get them in."""

import io

import numpy as np
import pandas as pd
import pytest

import distnn_lit as dn
from distnn_lit.toolbox.analysts import simulate_ibes

PANEL = simulate_ibes(6, 5)
DATES = ["fpedats", "anndats", "anndats_act"]
HEAD = "ticker,fpedats,anndats,value,fpi,measure"


def read(*lines, extra="", **options):
    return dn.read_ibes(io.StringIO("\n".join([HEAD + extra, *lines])), **options)


def cells(Y):
    return {
        key: list(cell) for key, cell in Y.to_frame().groupby(["row", "col"])["value"]
    }


def plain(panel):
    by = [panel["fpedats"].dt.to_period("Q").astype(str), "ticker"]
    return {key: sorted(cell) for key, cell in panel.groupby(by)["value"]}


@pytest.mark.parametrize(
    "style", ["%Y%m%d", "%Y-%m-%d", "%d%b%Y", "%d-%m-%Y", "%d/%m/%Y", "%m/%d/%Y"]
)
def test_dates_in_every_style(style, tmp_path):
    PANEL.rename(columns=str.upper).to_csv(
        tmp_path / "det.csv.gz", index=False, date_format=style
    )
    Y = dn.read_ibes(tmp_path / "det.csv.gz")
    assert cells(Y) == plain(PANEL)
    assert cells(Y.as_of("2010-08-10")) == plain(PANEL[PANEL["anndats"] < "2010-08-10"])


@pytest.mark.parametrize("form", ["frame", "client", "xlsx", "parquet", "continental"])
def test_every_form_gives_the_latest_estimates(form, tmp_path):
    days = {name: PANEL[name].dt.date for name in DATES}
    client = PANEL.assign(**days).astype({"analys": float, "fpi": float})
    frames = {"frame": PANEL.set_axis([0] * len(PANEL)), "client": client}
    source = frames.get(form, tmp_path / f"det.{form}")
    if form == "xlsx":
        client.to_excel(source, index=False)
    elif form == "parquet":
        client.to_parquet(source)
    elif form == "continental":
        client.to_csv(source, sep=";", decimal=",", encoding="utf-16")
    kept = client.copy()
    standing = PANEL[PANEL["anndats"] < "2011-02-15"].drop_duplicates(
        ["ticker", "fpedats", "analys"], keep="last"
    )
    Y = dn.read_ibes(source, latest_as_of="2011-02-15")
    assert cells(Y) == plain(standing)
    assert Y.shape == (6, 5)
    assert client.equals(kept)


def test_a_backtest_on_latest_estimates_cannot_see_later_revisions():
    panel = simulate_ibes(8, 12)
    cutoff = "2011-11-15"
    results = []
    for known in (panel, panel[(panel["anndats"] < cutoff) | (panel.index % 2 == 0)]):
        then = dn.read_ibes(known, latest_as_of=cutoff)
        final = dn.read_ibes(known, latest_as_of="2030-01-01")
        results.append(dn.backtest(then, "2011Q4", cutoff, cols=then.cols, final=final))
    assert len(results[0].blends) == 12
    assert results[0].summary().equals(results[1].summary())
    assert not results[0].errors.equals(results[1].errors)


@pytest.mark.parametrize(
    "times",
    [("14:05:00", "9:30:00"), ("2:05 PM", "9:30 AM"), ("50700", "34200"), ("9:30", "")],
)
def test_revisions_of_one_day_go_by_the_clock(times):
    lines = [
        f"A,20190331,20190201,{value},6,EPS,7,{time}"
        for value, time in zip((2, 1), times, strict=True)
    ]
    Y = read(*lines, extra=",analys,anntims", latest_as_of="2020-01-01")
    assert cells(Y) == {("2019Q1", "A"): [2]}


def test_analysts_without_a_code_are_not_one_person():
    who = ["0,1", "000000,1", "0,2", ",", ",", "7,3", "007.0,4"]
    lines = [f"A,20190331,2019020{k},{k},6,EPS,{x}" for k, x in enumerate(who, 1)]
    Y = read(*lines, extra=",analys,estimator", latest_as_of="2020-01-01")
    assert cells(Y) == {("2019Q1", "A"): [2, 3, 4, 5, 7]}


MIXED = [
    "A,20190131,20181201,1,6,EPS",
    "A,20190131,20180901,2,7,EPS",
    "A,20190131,20181201,3,1,EPS",
    "A,20190131,20181201,4,6,SAL",
    "A,,20181201,5,0,EPS",
]


def test_measure_and_horizon():
    assert cells(read(*MIXED)) == {("2019Q1", "A"): [1]}
    assert cells(read(*MIXED, horizon=["6", 7])) == {("2019Q1", "A"): [1, 2]}
    assert cells(read(*MIXED, horizon=1)) == {(2019, "A"): [3]}
    assert cells(read(*MIXED, measure="sal")) == {("2019Q1", "A"): [4]}
    assert dn.read_ibes(PANEL, company="oftic").cols[0] == "SIM0001"


@pytest.mark.parametrize(
    "line, saying",
    [
        ("A,20190131,20181202,,6,EPS", "blank value"),
        (",20190131,20181202,2,6,EPS", "blank ticker"),
        ("A,,20181202,2,6,EPS", "blank fpedats"),
        ("A,20190131,20181202,2,,EPS", "blank fpi"),
        ("A,20190131,20181202,2,6,", "blank measure"),
        ("A,20190131,,2,6,EPS", "blank anndats"),
        ("A,20190331,20190301,2,6,EPS", "second fiscal period"),
    ],
)
def test_skipped_lines_are_counted(line, saying):
    with pytest.warns(dn.TableWarning, match=rf"1 line .*{saying}.*\(line 2\)"):
        assert cells(read(line, MIXED[0])) == {("2019Q1", "A"): [1]}


def test_a_code_typed_another_way_is_not_dropped():
    lines = [
        f"A,20190131,20181201,{k},{x}"
        for k, x in enumerate(["6,eps", "6.,EPS.", "６,ＥＰＳ"])
    ]
    assert cells(read(*lines)) == {("2019Q1", "A"): [0, 1, 2]}


@pytest.mark.filterwarnings("ignore:skipped")
@pytest.mark.parametrize(
    "lines, option, value",
    [
        ([MIXED[0], "A,20190131,20181202,#DIV/0!,6,EPS"], "na", "#DIV/0!"),
        (["A,43496,43435,1,6,EPS"], "dates", "excel"),
        (
            [
                "A,20190131,2018-12-01 09:00,1,6,EPS",
                "A,20190131,2018-12-01T09:00Z,,6,EPS",
            ],
            "timezone",
            "UTC",
        ),
    ],
)
def test_the_option_that_a_refusal_names_exists_and_settles_it(lines, option, value):
    with pytest.raises(dn.TableError, match=f"{option}="):
        read(*lines)
    assert cells(read(*lines, **{option: value})) == {("2019Q1", "A"): [1]}


def test_an_export_without_the_horizon_is_taken_whole():
    with pytest.warns(dn.TableWarning, match="no column 'fpi'"):
        assert dn.read_ibes(PANEL.drop(columns="fpi")).counts.sum() == len(PANEL)


def test_currencies_do_not_mix():
    lines = [
        f"{c},20190131,20181201,{k},6,EPS,{x}"
        for k, (c, x) in enumerate(zip("AAAB", ["", "USD", "CAD", "CAD"], strict=True))
    ]
    with pytest.raises(dn.TableError, match="'CAD' on line 4 .*currency='USD'"):
        read(*lines, extra=",curr")
    assert cells(read(*lines, extra=",curr", currency="usd")) == {
        ("2019Q1", "A"): [0, 1]
    }
    assert read(*lines[:2], lines[3], extra=",curr").cols == ("A", "B")


@pytest.mark.parametrize(
    "source, options, saying",
    [
        (PANEL, {"horizon": 7}, "no line has the horizon '7'; column 'fpi' has '6'"),
        (PANEL, {"horizon": [1, 6]}, "all of quarters"),
        (PANEL, {"horizon": 67}, "all of quarters"),
        (PANEL, {"company": "name"}, "company must be"),
        (PANEL, {"latest_as_of": True}, "must be a date"),
        (PANEL, {"latest_as_of": "1999-01-01"}, "no estimate was issued before"),
        (
            PANEL.drop(columns="analys"),
            {"latest_as_of": "2011-01-01"},
            "no column 'analys'",
        ),
        (
            PANEL.drop(columns=["curr", "report_curr"]),
            {"currency": "USD"},
            "needs the column 'curr'",
        ),
        (PANEL.drop(columns="anndats"), {}, "no column 'anndats'"),
        (PANEL.assign(value="high"), {}, "'high' on line 1 is not a number"),
        (PANEL.assign(anndats="01/02/2010"), {}, "dates='dmy'"),
        (PANEL.assign(value=np.nan), {}, "no line has all of"),
        (PANEL[:0], {}, "no line"),
    ],
)
@pytest.mark.filterwarnings("ignore:skipped")
def test_refusals(source, options, saying):
    with pytest.raises(ValueError, match=saying):
        dn.read_ibes(source, **options)


def test_the_simulated_panel_fills_in_unevenly():
    Y = dn.read_ibes(simulate_ibes(4, 100))
    share = pd.Series(Y.as_of("2010-11-15").counts[3] / Y.counts[3])
    assert Y.rows == ("2010Q1", "2010Q2", "2010Q3", "2010Q4")
    assert share.min() == 0
    assert share.max() > 0.7


def issued_at(clocks):
    days = {"fpedats": "2024-12-31", "anndats": "2024-10-28"}
    codes = {"ticker": "A", "measure": "EPS", "fpi": 6}
    return pd.DataFrame({**codes, "value": [1.0, 2], **days, "anntims": clocks})


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize(
    "clocks",
    [
        ["7:15:00", "16:45:00"],
        [None, "4:45 pm"],
        pd.to_timedelta(["7:15:00", "16:45:00"]),
        [26100, 60300],
        [71500, 164500],
        [0.3, 0.7],
    ],
)
def test_an_evening_estimate_is_not_known_in_the_morning(clocks, zone):
    export = issued_at(clocks)
    for source in (export, io.BytesIO(export.to_parquet())):
        Y = dn.read_ibes(source, timezone=zone)
        assert Y.as_of("2024-10-28 09:30")["2024Q4", "A"].values.tolist() == [1]
        assert Y.as_of("2024-10-28 17:00").counts.sum() == 2
    export["analys"] = 7
    latest = dn.read_ibes(export, timezone=zone, latest_as_of="2024-10-28 09:30")
    assert latest["2024Q4", "A"].values.tolist() == [1]


def test_the_companys_currency_stands_in_for_a_blank_one():
    export = issued_at(None).assign(curr=None, report_curr=["USD", "JPY"])
    with pytest.raises(dn.TableError, match="'JPY' on line 2 is a second currency"):
        dn.read_ibes(export)
    assert dn.read_ibes(export, currency="JPY")["2024Q4", "A"].values.tolist() == [2]
    export["curr"] = [None, "USD"]
    assert dn.read_ibes(export).counts.sum() == 2


def test_sas_day_numbers_are_refused_with_each_reading():
    export = issued_at(None).assign(fpedats=21549, anndats=21500)
    with pytest.raises(dn.TableError, match=r"1958-12-30, or dates='sas' .*2018-12-31"):
        dn.read_ibes(export)
    assert dn.read_ibes(export, dates="sas").rows == ("2018Q4",)
