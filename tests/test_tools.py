"""The drift check and the notebook runner fail when they should."""

import shutil
import subprocess
import sys

import export
import ipywidgets
import nbformat
import pytest
import run_notebooks
from notebooks import ROOT, code, contents, prose, write_notebook
from probes import audit_exercises, values_to_try
from quick_run import passes_without_kernel

from distnn_lit.toolbox.exercises import Exercise
from distnn_lit.toolbox.plots import slider


def test_the_drift_check_sees_an_edit_on_either_side_and_an_orphan(
    tmp_path, monkeypatch, capsys
):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["export.py", *arguments])
        return export.main()

    def notebook(name, value):
        cells = [code(f"#| default_exp {name}"), code(f"#| export\nX = {value}")]
        return write_notebook(tmp_path / f"nbs/{name}.ipynb", *cells)

    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    monkeypatch.setattr(export, "ROOT", tmp_path)
    paths = {
        name: notebook(name, 1) for name in ("same", "edited", "patched", "deleted")
    }
    assert run() == 0
    assert run("--check") == 0

    paths["edited"].write_text(paths["edited"].read_text().replace("X = 1", "X = 2"))
    paths["deleted"].unlink()
    with (tmp_path / "distnn_lit/patched.py").open("a") as module:
        module.write("X = 3\n")
    notebook("added", 1)
    before = contents(tmp_path)
    capsys.readouterr()
    assert run("--check") == 1
    assert contents(tmp_path) == before
    said = capsys.readouterr().out
    assert all(
        f"{name}.py" in said for name in ("edited", "patched", "deleted", "added")
    )
    assert "same.py" not in said
    assert run() == 0
    assert not (tmp_path / "distnn_lit/deleted.py").exists()
    assert "X = 2" in (tmp_path / "distnn_lit/edited.py").read_text()


def widget(formula):
    return code(
        "from ipywidgets import interact\n"
        f"interact(lambda n=2: print({formula}), n=(0, 4));"
    )


def exercise(solution):
    return (
        code(
            "from distnn_lit.toolbox.exercises import Exercise\n"
            "e = Exercise(4, mistakes=[(2, 'No.')])",
            "check",
        ),
        code("e.check(...)", "exercise"),
        prose(f"```python\ne.check({solution})\n```", "solution"),
    )


FAULTS = {
    "a cell": ([code("assert 1 + 1 == 3, 'bad sum'")], "bad sum"),
    "a callback as it opens": ([widget("1 / (n - 2)")], "ZeroDivisionError"),
    "a callback at the end of its slider": ([widget("1 / n")], "ZeroDivisionError"),
    "a callback of a button": (
        [
            code(
                "from ipywidgets import Button\n"
                "b = Button()\n"
                "b.on_click(lambda _: 1 / 0)\n"
                "b.click()"
            )
        ],
        "ZeroDivisionError",
    ),
    "a wrong solution": (exercise(5), "the printed solution of e does not pass"),
    "a stray file": ([code("open('stray.csv', 'w').close()")], "wrote stray.csv"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_runner_fails_and_saves_nothing(fault, tmp_path, monkeypatch, capsys):
    cells, message = FAULTS[fault]
    write_notebook(tmp_path / "faulty.ipynb", *cells)
    before = contents(tmp_path)
    monkeypatch.setattr(
        sys, "argv", ["run_notebooks.py", "--save", str(tmp_path / "faulty.ipynb")]
    )
    assert run_notebooks.main() == 1
    said = capsys.readouterr().out
    assert message in said
    assert "0 passed, 1 failed" in said
    assert contents(tmp_path) == before


def test_the_runner_saves_a_sound_notebook_with_a_still_for_its_widget(tmp_path):
    path = write_notebook(tmp_path / "sound.ipynb", widget("21 * n"), *exercise(4))
    problems, summary = run_notebooks.run(path, keep=True)
    assert not problems
    assert "1 exercise" in summary
    saved = nbformat.read(path, 4)
    still, note = saved.cells[0].outputs
    assert still.text == "42\n"
    assert note.data["text/plain"] == run_notebooks.STILL
    assert len(saved.cells) == 4
    assert "widgets" not in saved.metadata


@pytest.mark.parametrize(
    ("start", "mistakes", "solution", "message"),
    [
        ("pass", [(2, "No.")], "e.check(4)", "never checked"),
        ("e.check(4)", [(2, "No.")], "e.check(4)", "does not start blank"),
        ("e.check(...)", [(2, "No.")], "2 + 2", "does not pass"),
        ("e.check(...)", [], "e.check(4)", "knows no typical mistake"),
        ("e.check(...)", [(4.001, "No.")], "e.check(4)", "Right"),
    ],
)
def test_the_audit_refuses_an_exercise_that_proves_nothing(
    start, mistakes, solution, message
):
    namespace = {"e": Exercise(4, mistakes=mistakes)}
    exec(start, namespace)
    with pytest.raises(AssertionError, match=message):
        audit_exercises(namespace, [solution])


def test_a_control_is_tried_at_its_ends_or_at_each_option():
    assert values_to_try(slider([1, 2, 3], 2, "n")) == [1, 3]
    assert values_to_try(ipywidgets.Dropdown(options=["a", "b", "c"])) == [*"abc"]
    assert values_to_try(ipywidgets.FloatLogSlider(min=0, max=2)) == [1, 100]
    assert values_to_try(ipywidgets.FloatSlider(min=1, max=2)) == [1, 2]
    assert values_to_try(ipywidgets.Checkbox()) == [False, True]


NOT_PASSED_QUICKLY = {
    "an error": "assert 1 + 1 == 3",
    "bad syntax": "1 +",
    "an exit": "raise SystemExit(0)",
    "a name from the notebook before": "x",
    "a stray file": "open('stray.csv', 'w').close()",
    "a broken display": "type('Odd', (), {'_repr_html_': lambda self: 1 / 0})()",
    "a broken figure": "import matplotlib.pyplot as plt\nplt.title('$x^$');",
    "a widget": "import ipywidgets",
}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork")
def test_only_a_sound_and_plain_notebook_passes_without_a_kernel():
    assert passes_without_kernel(["x = 2", "assert x == 2\ndisplay(x)"])
    for fault, source in NOT_PASSED_QUICKLY.items():
        assert not passes_without_kernel([source]), fault


def test_a_kernel_explains_what_failed_without_one(tmp_path):
    path = write_notebook(tmp_path / "faulty.ipynb", code("1 / 0"))
    (problem,) = run_notebooks.run(path).problems
    assert "ZeroDivisionError" in problem


def test_the_stock_nbdev_commands_change_nothing_that_matters(tmp_path):
    def stock(*command):
        program, *arguments = command
        subprocess.run([export.SCRIPTS / program, *arguments], cwd=tmp_path, check=True)

    def essentials(path):
        notebook = nbformat.read(path, 4)
        cells = [
            (cell.id, cell.source, cell.metadata, len(cell.get("outputs", [])))
            for cell in notebook.cells
        ]
        return notebook.metadata.language_info, cells

    names = ["nbs/03_barycenters.ipynb", "nbs/toolbox/cli/options.ipynb"]
    for name in ["pyproject.toml", "distnn_lit/__init__.py", *names]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)

    stock("nbdev-clean")
    stock("nbdev-export")
    stock("nbdev-test", names[-1])

    for name in names:
        assert essentials(tmp_path / name) == essentials(ROOT / name)
    for name in ["pyproject.toml", "distnn_lit/__init__.py"]:
        assert (tmp_path / name).read_bytes() == (ROOT / name).read_bytes()
    exported = export.modules(tmp_path)
    assert len(exported) == len(names)
    assert exported.items() <= export.modules(ROOT).items()
