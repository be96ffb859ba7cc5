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
        (["--eta", "shared"], lambda Y: dn.complete(Y, "shared")),
        (["--eta", "9", "--by", "cols"], lambda Y: dn.complete(Y, 9, by="cols")),
        (["--denoise"], lambda Y: dn.complete(Y, cells="all")),
        (["--method", "doubly-robust"], dn.complete_doubly_robust),
        (["--method", "blend", "--seed", "3"], lambda Y: dn.complete_blend(Y, seed=3)),
        (["--method", "pooled"], dn.complete_pooled),
        (
            ["--method", "pooled", "--predictive"],
            lambda Y: dn.complete_pooled(Y).predictive,
        ),
    ],
)
def test_the_options_give_what_the_library_gives(run, simulated, options, method):
    Y, text = simulated
    table = pd.read_csv(io.StringIO(run(text, *options).printed))
    np.testing.assert_allclose(
        table["q0.75"], method(Y).quantiles([0.75]).ravel(), rtol=1e-12
    )


def test_thin_cells_get_one_notice_that_names_the_remedy(run, simulated):
    assert run(SMALL, "--holdout").said.count("--method pooled") == 1
    said = run(simulated[1], "--method", "pooled", "--holdout").said
    assert "their spread" not in said
    assert "Judge pooled by the CRPS" in said
    many = "".join(f"b,y,{value}\n" for value in range(30))
    assert "too small" not in run(SMALL + many).said


def test_scores_bands_and_a_figure(run, simulated, tmp_path):
    Y, text = simulated
    status, printed, _ = run(
        text, "-o", "out.csv", "--holdout", "--bands", "--figure", "cells.png"
    )
    scores = dn.holdout(Y, {"it": dn.complete}).loc["it"]
    assert status == 0
    assert f"{scores['mean_w2_squared']:#.4g}" in printed
    assert f"{scores['crps']:#.4g}" in printed
    assert f"{scores['coverage']:.0%}" in printed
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
        (SMALL, ["--time", "price"], "the columns are 'r', 'c'"),
        (SMALL, ["-o", "nowhere/out.csv"], "no folder"),
        (SMALL, ["-o", "out.doc"], "cannot tell"),
        (SMALL, ["-o", "./in.csv"], "never overwritten"),
        (SMALL, ["--bands"], "calibrat"),
        (SMALL, ["--method", "blend", "--eta", "1"], "--eta"),
        (SMALL, ["--predictive"], "--method pooled"),
        (SMALL, ["--method", "pooled", "--predictive", "--bands"], "not go together"),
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


def test_a_repeated_row_makes_one_label(run):
    text = "r,q,c,v\n1,1,x,5\n2,1,x,7\n1,2,x,6\n"
    table = pd.read_csv(io.StringIO(run(text, "--row", "q").printed))
    assert list(table)[:4] == ["r", "q", "c", "status"]
    assert table["mean"].tolist() == [5, 6, 7]


@pytest.mark.parametrize(
    "options",
    [
        "--seed 0 --seed 1",
        "-o a.csv --output b.csv",
        "--method blend --method dist-nn",
        "--weight v --count v",
        "--where kind",
        "--bounds 5,1",
        "--bounds 5",
    ],
)
def test_options_that_contradict_each_other_are_refused(run, options):
    with pytest.raises(SystemExit, match="2"):
        run(SMALL, *options.split())


def test_repeated_quantiles_and_conditions_add_up(run):
    options = "--quantiles 0.1 --quantiles 0.9 --where c=x --where c=y --where r=b"
    table = pd.read_csv(io.StringIO(run(SMALL, *options.split()).printed))
    assert table[["c", "q0.1", "q0.9"]].to_numpy().tolist() == [
        ["x", 1, 1],
        ["y", 4, 6],
    ]


def test_a_wide_table_in_a_folder(tmp_path, capsys):
    folder = tmp_path / "years"
    folder.mkdir()
    (folder / "a.csv").write_text("year,h1,h2\n1,1,2\n1,3,4\n")
    (folder / "b.csv").write_text("year,h1,h2\n2,5,\n")
    command = ["complete", str(folder), "--row", "year", "--value", "h1"]
    with pytest.raises(SystemExit, match="2"):
        main(command)
    assert main([*command, "--value", "h2", "-o", str(folder / "out.csv")]) == 1
    assert main([*command, "--value", "h2"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=["year", "col"])
    assert table["mean"].tolist() == [2, 3, 5, 3]


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("r,c,v,wgt\na,x,1,1\na,x,2,5\n", "--weight wgt"),
        ("r,c,v\na,x,1\na,x,2\na,x,-9999\n", "--na -9999"),
        ("r,c,v,type\na,x,1,mean\na,x,2,sample\n", "--where type=mean"),
    ],
)
def test_a_note_names_the_flag_that_ends_it(run, text, flag):
    assert f"Pass {flag} " in run(text).said
    assert "Pass" not in run(text, *flag.split()).said


def test_a_date_against_unix_times_names_the_flag(run):
    text = "r,c,v,t\na,x,1,1709251199000\na,x,2,1709251200000\n"
    options = ["--time", "t", "--as-of", "2024-03-01"]
    assert "--dates unix" in run(text, *options).said
    assert "Read 1 sample " in run(text, *options, "--dates", "unix").said


@pytest.mark.parametrize("name", ["all.csv", "all.parquet", "all.xlsx"])
def test_whole_distributions_are_read_back(run, name):
    text = SMALL + "b,y,6\nb,y,0.1\nb,y,9\nb,y,7\n"
    assert run(text, "--distributions", name).status == 0
    c = dn.complete(dn.read_table("in.csv", "r", "c", "v"))
    back = dn.read_table(name, "r", "c", "value", weight="weight")
    assert back["c", "y"] is None
    assert dn.w2(back["a", "y"], c["a", "y"]) < 1e-7
    assert run(text, "--distributions", name, "-o", name).status == 1


def test_bounds_are_kept_or_asked_for_once(run):
    # Row c lies far below the others in x, and y is near zero already.
    text = "r,c,v\na,x,30\na,y,1\nb,x,32\nb,y,2\nd,x,31\nd,y,3\nc,x,4\n"
    method = ["--method", "doubly-robust", "--holdout"]
    _, printed, said = run(text, *method)
    assert pd.read_csv(io.StringIO(printed))["mean"].min() < 0
    assert said.count("note:") == said.count("--bounds 0,none") == 1
    for bounds in (["0,none"], ["0,"], ["0", "100"]):
        _, printed, said = run(text, *method, "--bounds", *bounds)
        assert pd.read_csv(io.StringIO(printed))["mean"].min() == 0
        assert "note:" not in said
    assert "holds 32, outside the bounds" in run(text, "--bounds", "0,31").said


def test_a_file_with_accents_is_marked_for_excel_but_a_pipe_is_not(run, tmp_path):
    text = SMALL.replace("a,", "Århus,")
    assert run(text).printed.startswith("r,c,")
    run(text, "-o", "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbfr,c,")
    run(SMALL, "-o", "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"r,c,")


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.parquet"])
def test_periods_can_be_written(name, tmp_path):
    months = pd.period_range("2024-01", periods=2, freq="M")
    pd.DataFrame({"r": months, "c": "x", "v": 1.0}).to_parquet(tmp_path / "in")
    assert (
        main(["complete", str(tmp_path / "in"), *NAMES, "-o", str(tmp_path / name)])
        == 0
    )
    rows = dn.read_table(tmp_path / name, "r", "c", "mean").rows
    assert list(map(str, rows)) == ["2024-01", "2024-02"]


@pytest.mark.parametrize(
    ("n_rows", "options", "is_advised"),
    [
        (1000, [], True),
        (999, [], False),
        (1000, ["--eta", "shared"], False),
        (1000, ["--by", "cols"], False),
    ],
)
def test_a_large_table_is_told_of_the_shared_eta(
    tmp_path, capsys, n_rows, options, is_advised
):
    lines = [f"{i},{j},{i * j % 7}" for i in range(n_rows) for j in range(2)]
    path = tmp_path / "tall.csv"
    path.write_text("\n".join(["r,c,v", *lines[1:]]))
    names = ["--row", "r", "--col", "c", "--value", "v"]
    main(["complete", str(path), *names, *options])
    assert ("--eta shared" in capsys.readouterr().err) == is_advised
