"""The package's three floors, and the walls between its modules."""

import ast
import graphlib
import re
import subprocess
import sys
from importlib.util import resolve_name

import pytest
from notebooks import LESSONS, NOTEBOOKS, ROOT

ENGINE = "distnn_lit._engine"
TOOLBOX = "distnn_lit.toolbox"
LEGACY = "distnn_lit._legacy"
RESULTS = "distnn_lit.results"


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


SOURCES = {
    module_name(path): path
    for path in sorted((ROOT / "distnn_lit").rglob("*.py"))
    if path.name != "_modidx.py"
}
NOTEBOOK_OF = {
    f"distnn_lit.{module}": name
    for name, notebook in NOTEBOOKS.items()
    for cell in notebook.cells
    for module in re.findall(r"^#\| *default_exp (\S+)", cell.source, re.MULTILINE)
}
LESSON_OF = {module: name for module, name in NOTEBOOK_OF.items() if name in LESSONS}


def tree_of(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imports(module):
    """The modules of the package that `module` imports, inside its functions too."""
    path = SOURCES[module]
    package = ".".join(path.relative_to(ROOT).parent.parts)
    found = set()
    for node in ast.walk(tree_of(path)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                submodule = f"{base}.{alias.name}"
                found.add(submodule if submodule in SOURCES else base)
    return found & SOURCES.keys()


@pytest.fixture(scope="module")
def needs():
    """All that each module needs, directly or not. A cycle raises."""
    direct = {module: imports(module) for module in SOURCES}
    found = {}
    for module in graphlib.TopologicalSorter(direct).static_order():
        found[module] = direct[module].union(*(found[used] for used in direct[module]))
    assert "distnn_lit.distribution" in found["distnn_lit.completion"]
    return found


def test_the_engine_uses_only_itself(needs):
    for module in SOURCES:
        if module.startswith(ENGINE):
            outside = [used for used in needs[module] if not used.startswith(ENGINE)]
            assert outside == [], module


def test_a_lesson_uses_only_earlier_lessons_and_the_engine(needs):
    for module, lesson in LESSON_OF.items():
        earlier = {other for other, name in LESSON_OF.items() if name < lesson}
        others = needs[module] - earlier - {RESULTS}
        assert [used for used in others if not used.startswith(ENGINE)] == [], lesson


def test_the_top_of_the_package_is_the_syllabus():
    top = {module for module in SOURCES if module.count(".") == 1}
    assert top - LESSON_OF.keys() == {ENGINE, TOOLBOX, LEGACY, RESULTS}


def test_the_notebooks_mirror_the_package():
    for module, notebook in NOTEBOOK_OF.items():
        if module not in LESSON_OF:
            parts = [part.lstrip("_") for part in module.split(".")[1:]]
            assert notebook == "/".join(parts) + ".ipynb"


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def names_defined(tree):
    """The functions, classes, variables and attributes that a file defines."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            found.add(node.id)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            found.add(node.attr)
    return found


def private_names_borrowed(tree):
    """The underscore names that a file imports, or reads without defining them."""
    named_tuple_methods = {"_asdict", "_fields", "_replace", "_make"}
    packages = {part for module in SOURCES for part in module.split(".")}
    used = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            used |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Attribute):
            used.add(node.attr)
    borrowed = used - names_defined(tree) - named_tuple_methods - packages
    return sorted(filter(is_private, borrowed))


def test_the_search_for_borrowed_names_finds_them():
    code = "from a import _b\nY._values\nself._own = 1\nself._own"
    assert private_names_borrowed(ast.parse(code)) == ["_b", "_values"]


def test_no_underscore_name_crosses_a_module():
    trees = {
        path.relative_to(ROOT).as_posix(): tree_of(path)
        for path in [*SOURCES.values(), *ROOT.glob("benchmarks/*.py")]
    }
    for name in LESSONS:
        cells = [c.source for c in NOTEBOOKS[name].cells if c.cell_type == "code"]
        trees[name] = ast.parse("\n".join(cells))
    borrowed = {name: private_names_borrowed(tree) for name, tree in trees.items()}
    assert {name: found for name, found in borrowed.items() if found} == {}


def test_importing_the_package_loads_no_heavy_library():
    script = "import sys, distnn_lit; print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT)
    loaded = set(printed.decode().split())
    heavy = "scipy matplotlib ipywidgets IPython hyperopt joblib dask nbdev fastcore"
    assert "numpy" in loaded
    assert loaded.isdisjoint(heavy.split())
