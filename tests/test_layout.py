"""The rules of docs/developing.md: how modules may import, and how notebooks are saved."""

import ast
import graphlib
import json
import re
import subprocess
import sys
from importlib.util import resolve_name

import pytest
from notebooks import LESSONS, NBS, NOTEBOOKS, ROOT, links, tagged

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path
    for path in (ROOT / "distnn_lit").rglob("*.py")
    if path.name != "_modidx.py"
}
NOTEBOOK_OF = {
    f"distnn_lit.{module}": name
    for name, notebook in NOTEBOOKS.items()
    for cell in notebook.cells
    for module in re.findall(r"^#\| *default_exp (\S+)", cell.source, re.MULTILINE)
}


def imports(module):
    """The modules of the package that `module` imports, inside its functions too."""
    path, found = SOURCES[module], set()
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            found |= {
                name if (name := f"{base}.{a.name}") in SOURCES else base
                for a in node.names
            }
    return found & SOURCES.keys()


def test_imports_run_one_way():
    needs = {}
    for module in graphlib.TopologicalSorter(
        {m: imports(m) for m in SOURCES}
    ).static_order():  # or CycleError
        needs[module] = imports(module).union(
            *(needs[other] for other in imports(module))
        )
    assert "distnn_lit.distribution" in needs["distnn_lit.completion"]
    for module, notebook in NOTEBOOK_OF.items():
        used = {NOTEBOOK_OF.get(other, other) for other in needs[module]}
        if not notebook.startswith("toolbox/"):
            assert not [n for n in used if "toolbox" in n], (
                f"{notebook} imports the toolbox"
            )
        if notebook in LESSONS:
            assert not [n for n in used if n in LESSONS and n > notebook], (
                f"{notebook} imports a later lesson"
            )


def test_importing_the_package_loads_no_heavy_library():
    script = "import sys, distnn_lit; print(*sys.modules)"
    loaded = set(
        subprocess.check_output(
            [sys.executable, "-c", script], text=True, cwd=ROOT
        ).split()
    )
    heavy = {
        "scipy",
        "matplotlib",
        "ipywidgets",
        "IPython",
        "hyperopt",
        "joblib",
        "dask",
        "nbdev",
        "fastcore",
    }
    assert "numpy" in loaded and not loaded & heavy


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_is_saved_run_from_the_top_and_says_nothing_of_the_machine(name):
    notebook = NOTEBOOKS[name]
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), (
        "run `make outputs`"
    )
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    assert notebook.cells[0].source.startswith("# ")
    assert (NBS / name).stat().st_size < 600_000
    for cell in cells:
        outputs = json.dumps(cell.outputs)
        assert not re.search(
            r'vnd\.jupyter\.widget|"name": "stderr"|"output_type": "error"', outputs
        )
        if re.search(r"^interact\(", cell.source, re.MULTILINE):
            assert "image/png" in outputs, "a widget is saved without its still"
        else:
            assert "A still of the widget" not in outputs, (
                "a progress bar is saved as a widget"
            )
    text = re.sub(r'"image/png": "[^"]*"', "", json.dumps(notebook))
    assert not re.findall(
        r"(?<![\w.])/(?:tmp|home|root|work|Users|var|opt|usr)/\S*|site-packages| at 0x\w+",
        text,
    )


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_a_widget_and_its_exercises_come_as_check_blank_and_solution(name):
    notebook = NOTEBOOKS[name]
    assert any("interact(" in cell.source for cell in notebook.cells)
    roles = {"check": "c", "exercise": "e", "solution": "s"}
    order = "".join(
        roles.get(tag, "")
        for cell in notebook.cells
        for tag in cell.metadata.get("tags", [])
    )
    assert re.fullmatch("(ces|s)*ces(ces|s)*", order)
    assert [c for c in notebook.cells if "<summary>Solution" in c.source] == tagged(
        notebook, "solution"
    )
    checks = tagged(notebook, "check")
    assert [
        c for c in notebook.cells if c.cell_type == "code" and "Exercise(" in c.source
    ] == checks
    names = {
        name
        for cell in checks
        for name in re.findall(r"^(\w+) = Exercise\(", cell.source, re.MULTILINE)
    }
    assert len(names) >= len(checks), (
        "each exercise needs a name of its own, or it is not audited"
    )


def test_every_link_leads_somewhere():
    pages = [
        ROOT / "README.md",
        *ROOT.glob("docs/*.md"),
        *(NBS / name for name in NOTEBOOKS),
    ]
    assert not [
        (page.name, link) for page in pages for link in links(page) if not link.exists()
    ]
