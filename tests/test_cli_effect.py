"""`distnn-lit effect`, from a file to effects, a p-value and a figure."""

import io
from functools import partial

import matplotlib
import numpy as np
import pandas as pd
import pytest

import distnn_lit as dn
from distnn_lit.toolbox.cli import main

matplotlib.use("Agg")

NAMES = "--row state --col year --value wage"
POLICY = "--treated 1 --start 2004"
SYNTHETIC = "--method synthetic-control"


@pytest.fixture
def wages(tmp_path, monkeypatch):
    """The table in `in.csv`, in which state 1 gains 5 from 2004."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    state, year, _ = np.indices((6, 6, 10)).reshape(3, -1)
    gain = 5 * ((state == 1) & (year >= 4))
    table = pd.DataFrame({"state": state, "year": 2000 + year})
    table["wage"] = (gain + rng.gamma(2, size=len(table))).round(3)
    table["people"] = rng.integers(1, 9, len(table))
    table["effect"] = "=era"
    table.to_csv("in.csv", index=False)
    return table


@pytest.fixture
def run(wages, capsys):
    def run(options):
        status = main(["effect", "in.csv", *options.split()])
        return status, *capsys.readouterr()

    return run


def test_the_table_is_the_librarys(run, wages):
    options = "--fit average --weight people --exclude 5 --level-range 0,80%"
    status, printed, said = run(f"{NAMES} {POLICY} {SYNTHETIC} {options}")
    Y = dn.DistMatrix.from_frame(wages, "state", "year", "wage", weight="people")
    method = partial(dn.synthetic_control, fit="average")
    r = dn.counterfactual(Y, 1, 2004, method=method, exclude=[5], level_range=(0, 0.8))
    wanted = r.summary().rename(columns={"col": "year"}).assign(overall_p_value=0.2)
    assert status == 0
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), wanted)
    assert "ranks 1 of 5, so p = 0.2. With so few donors" in said


def test_files_are_written_with_the_default_method(run, tmp_path):
    options = "--quantiles 0.5 --bounds 0,none -o out.xlsx --figure out.png"
    status, printed, _ = run(f"{NAMES} {POLICY} {options}")
    assert status == 0
    assert "2004 to 2005, from 5 donors, by blend" in printed
    assert np.allclose(pd.read_excel("out.xlsx")["effect"], 5, atol=1.5)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_labels_of_several_parts_are_typed_with_commas(run, tmp_path):
    names = "--row state --col effect --col year --value wage"
    policy = "--treated 1 --start =era,2004 --quantiles 0.5"
    status, printed, _ = run(
        f"{names} {policy} {SYNTHETIC} --no-placebo --figure f.svg"
    )
    assert status == 0
    heading, first, _ = printed.splitlines()
    assert heading == "col_effect,year,level,observed,counterfactual,effect"
    assert first.startswith("'=era,2004,0.5,")
    assert (tmp_path / "f.svg").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--treated AK --start 2004", "--treated 'AK' is not among the labels '0'"),
        ("--treated 1 --start 2009", "--start '2009' is not among"),
        ("--treated 1 --start 2000", "no observed period before 2000"),
        ("--treated 1 --start 2001", "--no-placebo gives the effects alone"),
        (f"{POLICY} --exclude 9", "--exclude '9' is not among"),
        (f"{POLICY} --fit joint", "--fit goes with --method synthetic-control"),
        (f"{POLICY} --level-range 0,0.5 --quantiles 0.9", "0.9 is outside the range"),
        (f"{POLICY} --bounds 0,1", "outside the bounds"),
        (f"{POLICY} -o in.csv", "never overwritten"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(run, options, words):
    status, printed, said = run(f"{NAMES} {options}")
    assert status == 1
    assert words in said
    assert printed == ""


@pytest.mark.parametrize("typed", ["0.9", "0.9,0.1", "0,90", "0,0.5,1"])
def test_a_bad_range_is_refused_before_the_file_is_read(run, capsys, typed):
    with pytest.raises(SystemExit):
        run(f"{NAMES} {POLICY} --level-range {typed}")
    assert "two levels from 0 to 1 in order" in capsys.readouterr().err
