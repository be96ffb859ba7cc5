"""How notebooks are saved, and what every lesson has."""

import json
import re

import pytest
from notebooks import LESSONS, NBS, NOTEBOOKS, ROOT, links, tagged

LARGEST_BYTES = 600_000
NOT_TO_SAVE = r'vnd\.jupyter\.widget|"name": "stderr"|"output_type": "error"'
OF_THE_MACHINE = (
    r"(?<![\w.])/(?:tmp|home|root|work|Users|var|opt|usr)/\S*|site-packages| at 0x\w+"
)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_is_saved_run_from_the_top(name):
    notebook = NOTEBOOKS[name]
    counts = [cell.execution_count for cell in code_cells(notebook)]
    in_order = counts == list(range(1, len(counts) + 1))
    cleaned = set(counts) == {None}  # as nbdev-clean leaves them
    assert in_order or cleaned, "run `make outputs`"
    assert set(notebook.metadata) <= {"kernelspec", "language_info"}
    assert notebook.cells[0].source.startswith("# ")
    assert (NBS / name).stat().st_size < LARGEST_BYTES
    for cell in code_cells(notebook):
        outputs = json.dumps(cell.outputs)
        assert not re.search(NOT_TO_SAVE, outputs)
        if re.search(r"^interact\(", cell.source, re.MULTILINE):
            assert "image/png" in outputs, "a widget is saved without its still"
        else:
            assert "A still of the widget" not in outputs, "a progress bar is saved"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_says_nothing_of_the_machine(name):
    text = re.sub(r'"image/png": "[^"]*"', "", json.dumps(NOTEBOOKS[name]))
    assert re.findall(OF_THE_MACHINE, text) == []


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_a_widget(name):
    assert any("interact(" in cell.source for cell in NOTEBOOKS[name].cells)


@pytest.mark.parametrize("name", LESSONS)
def test_exercises_come_as_check_blank_and_solution(name):
    notebook = NOTEBOOKS[name]
    letters = {"check": "c", "exercise": "e", "solution": "s"}
    tags = [tag for cell in notebook.cells for tag in cell.metadata.get("tags", [])]
    order = "".join(letters.get(tag, "") for tag in tags)
    assert re.fullmatch("(ces|s)*ces(ces|s)*", order)

    folded = [cell for cell in notebook.cells if "<summary>Solution" in cell.source]
    assert folded == tagged(notebook, "solution")
    checks = [cell for cell in code_cells(notebook) if "Exercise(" in cell.source]
    assert checks == tagged(notebook, "check")

    sources = "\n".join(cell.source for cell in checks)
    names = set(re.findall(r"^(\w+) = Exercise\(", sources, re.MULTILINE))
    assert len(names) >= len(checks), "an exercise with no name is not audited"


@pytest.mark.parametrize("name", LESSONS)
def test_a_prediction_is_shown_and_not_given_away(name):
    cells = NOTEBOOKS[name].cells
    for position, cell in enumerate(cells):
        if cell.cell_type == "markdown" and "Predict, then run" in cell.source:
            answer = next(c for c in cells[position:] if c.cell_type == "code")
            assert answer.outputs, f"{answer.id} shows nothing"
            assert not re.search(r"^\s*assert\b", answer.source, re.MULTILINE)


def test_every_link_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    pages += [NBS / name for name in NOTEBOOKS]
    broken = [
        (page.name, link) for page in pages for link in links(page) if not link.exists()
    ]
    assert broken == []
