"""The command line, from a file to a tidy table."""

import errno
import io
import os
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pytest

import distnn_lit as dn
from distnn_lit.toolbox._cli import output
from distnn_lit.toolbox.cli import main

SMALL = "r,c,v\na,x,0\nb,x,1\nb,y,4\nb,y,6\nc,z,100\n"
NAMES = ["--row", "r", "--col", "c", "--value", "v"]


class Outcome(NamedTuple):
    status: int
    printed: str
    said: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run `distnn-lit complete` on a text. Gives the status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        status = main(["complete", "in.csv", *NAMES, *options])
        printed, said = capsys.readouterr()
        return Outcome(status, printed, said)

    return run


@pytest.fixture(scope="module")
def simulated():
    Y = dn.simulate.heteroscedastic(30, 12, 10, p=0.85, seed=0).Y
    return Y, Y.to_frame().set_axis(["r", "c", "v"], axis=1).to_csv(index=False)


def test_a_line_a_cell_says_what_is_observed_imputed_or_unfilled(run):
    status, printed, said = run(SMALL, "--quantiles", "0.9", "--alpha", "0.25")
    table = pd.read_csv(io.StringIO(printed), index_col=["r", "c"])
    assert status == 0
    assert len(table) == 9
    assert "Imputed 1 cell with" in said
    imputed = table.loc[
        ("a", "y"), ["status", "neighbors", "mean", "std", "q0.9", "value_at_risk"]
    ]
    assert imputed.tolist() == ["imputed", 1, 5, 1, 6, -4]
    assert table.loc[("b", "y"), ["status", "samples"]].tolist() == ["observed", 2]
    assert table.loc[("c", "y"), "status"] == "unfilled"
    assert "shares" in table.loc[("c", "y"), "reason"]


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ([], dn.complete),
        (["--eta", "9", "--by", "cols"], lambda Y: dn.complete(Y, 9, by="cols")),
        (["--denoise"], lambda Y: dn.complete(Y, cells="all")),
        (["--method", "doubly-robust"], dn.complete_doubly_robust),
        (["--method", "blend", "--seed", "3"], lambda Y: dn.complete_blend(Y, seed=3)),
    ],
)
def test_the_options_give_what_the_library_gives(run, simulated, options, method):
    Y, text = simulated
    table = pd.read_csv(io.StringIO(run(text, *options).printed))
    np.testing.assert_allclose(
        table["q0.75"], method(Y).quantiles([0.75]).ravel(), rtol=1e-12
    )


def test_scores_bands_and_a_figure(run, simulated, tmp_path):
    Y, text = simulated
    status, printed, _ = run(
        text, "-o", "out.csv", "--holdout", "--bands", "--figure", "cells.png"
    )
    score = dn.holdout(Y, {"it": dn.complete})["mean_w2_squared"].item()
    assert status == 0
    assert f"{score:#.4g}" in printed
    assert "column barycenter" in printed
    table = pd.read_csv("out.csv").query("status == 'imputed'")
    assert len(table) == (~Y.observed).sum()
    assert table.eval("`q0.25_lower` < `q0.25` < `q0.25_upper`", engine="python").all()
    assert (tmp_path / "cells.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("early, late", [("2024-01-01", "2024-03-01"), ("9", "10")])
def test_as_of_uses_only_earlier_samples(run, early, late):
    text = f"r,c,v,t\na,x,1,{early}\na,x,9,{late}\n"
    printed = run(text, "--time", "t", "--as-of", late).printed
    assert pd.read_csv(io.StringIO(printed))["mean"].tolist() == [1]
    assert "no sample came in" in run(text, "--time", "t", "--as-of", early).said


@pytest.mark.parametrize("name", ["out.tsv", "out.csv.gz", "out.xlsx", "out.parquet"])
def test_every_format_holds_the_same_cells(run, name):
    assert run(SMALL, "-o", name).status == 0
    counts = dn.read_table(name, "r", "c", "samples").quantiles([0.5])[..., 0]
    assert counts.tolist() == [[1, 0, 0], [1, 2, 0], [0, 0, 1]]


def test_a_label_that_looks_like_a_formula_stays_text(run):
    text = "r,c,v\n=1+1,@x,-1\n-2.5,$\\frac{$,2\n"
    table = pd.read_csv(io.StringIO(run(text).printed), dtype=str)
    assert set(table["r"]) == {"'=1+1", "-2.5"}
    assert "'@x" in set(table["c"])
    assert "-1.0" in set(table["mean"])
    assert run(text, "-o", "out.xlsx", "--figure", "cells.svg").status == 0
    labels = {
        (cell.value, cell.data_type)
        for cell in openpyxl.load_workbook("out.xlsx").active["A"][1:]
    }
    assert labels == {("=1+1", "s"), ("-2.5", "s")}


@pytest.mark.parametrize(
    ("text", "options", "sign"),
    [
        (SMALL + "a,x,many\n", [], "--na many"),
        ('r,c,v\na,x,"1,234"\n', [], "--decimal ,"),
        (SMALL, ["--value", "price"], "the columns are 'r', 'c'"),
        (SMALL, ["-o", "nowhere/out.csv"], "no folder"),
        (SMALL, ["-o", "out.doc"], "cannot tell"),
        (SMALL, ["-o", "./in.csv"], "never overwritten"),
        (SMALL, ["--bands"], "calibrat"),
        (SMALL, ["--method", "blend", "--eta", "1"], "--eta"),
        (SMALL, ["--as-of", "2024"], "--time"),
    ],
)
def test_a_mistake_is_one_line_and_loses_nothing(run, tmp_path, text, options, sign):
    status, printed, said = run(text, *options)
    assert status == 1
    assert not printed
    assert "Traceback" not in said
    assert sign in said.splitlines()[-1]
    assert os.listdir() == ["in.csv"]
    assert (tmp_path / "in.csv").read_text() == text


def test_the_input_is_not_overwritten_under_another_name(run):
    run(SMALL)
    os.link("in.csv", "twin.csv")
    assert "never overwritten" in run(SMALL, "-o", "twin.csv").said


def test_a_failed_write_leaves_the_old_output(run, tmp_path, monkeypatch):
    def full_disk(table, stream, sep):
        stream.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(output, "write_text", full_disk)
    status, _, said = run(SMALL, "-o", "out.csv")
    assert status == 1
    assert "out.csv: No space left" in said
    assert (tmp_path / "out.csv").read_text() == "old"
    assert sorted(os.listdir()) == [
        "in.csv",
        "out.csv",
    ]


def test_an_upgrade_restores_a_lesson_and_hands_a_student_no_solutions(tmp_path):
    assert main(["course", str(tmp_path), "--student"]) == 0
    lesson = tmp_path / "01_quantiles.ipynb"
    lesson.unlink()
    assert main(["course", str(tmp_path), "--upgrade"]) == 0
    assert "<summary>Solution" not in lesson.read_text(encoding="utf-8")


def test_an_upgrade_needs_a_copy(tmp_path, capsys):
    assert main(["course", str(tmp_path), "--upgrade"]) == 1
    assert capsys.readouterr().err.startswith("distnn-lit: error: ")
    assert os.listdir(tmp_path) == []
