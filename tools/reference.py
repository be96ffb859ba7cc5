"""Write the book's API reference from the notebooks' exported cells."""

import ast
import builtins
import copy
import importlib
import re
from collections.abc import Iterator
from typing import NamedTuple

from docstrings import as_markdown, documented_attributes
from nbformat import NotebookNode

import distnn_lit

DEFAULT_EXP = re.compile(r"^#\| *default_exp (\S+)", re.MULTILINE)
EXPORT = re.compile(r"#\| *exports?$", re.MULTILINE)
# A fence must be longer than those inside it, and an example's has three marks.
MEMBER_FENCE = "````"
CLASS_FENCE = "`````"
OPENING = (
    "# API reference\n\n"
    "Every public function and class, in the order in which the course builds them. "
    "`Array` is a NumPy array, and a `Seed` is an int or a NumPy `Generator`."
)


class Definition(NamedTuple):
    """A public function or class, the module to import it from, and its cell."""

    node: ast.FunctionDef | ast.ClassDef
    module: str
    cell: NotebookNode


def title(notebook: NotebookNode) -> str:
    """The first heading of a notebook."""
    return str(notebook.cells[0].source.splitlines()[0].removeprefix("# "))


def label(page: str, cell: NotebookNode) -> str:
    """The name by which the reference links to a cell."""
    return re.sub(r"\W|_", "-", f"cell-{page}-{cell.id}").lower()


def public_home(name: str, module: str) -> str | None:
    """Whence users import what `module` defines under `name`, if they may."""
    defined = getattr(importlib.import_module(module), name)
    if getattr(distnn_lit, name, None) is defined:
        return "distnn_lit"
    is_private = name.startswith("_") or "._" in module
    return None if is_private else module


def definitions(notebook: NotebookNode) -> Iterator[Definition]:
    """Each public function and class of a notebook."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    exported_to = DEFAULT_EXP.search("\n".join(cell.source for cell in code))
    if not exported_to:
        return
    for cell in code:
        if not EXPORT.match(cell.source):
            continue
        for node in ast.parse(cell.source).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                home = public_home(node.name, f"distnn_lit.{exported_to[1]}")
                if home:
                    yield Definition(node, home, cell)


def signature(function: ast.FunctionDef) -> str:
    """The arguments and their defaults. Their types are in the docstring."""
    arguments = copy.deepcopy(function.args)
    for node in ast.walk(arguments):
        if isinstance(node, ast.arg):
            node.annotation = None
    written = re.sub(r"^(self|cls)(, |$)", "", ast.unparse(arguments))
    return f"({written})"


def decorators(function: ast.FunctionDef) -> set[str]:
    """A function's decorators, as they are written."""
    return set(map(ast.unparse, function.decorator_list))


def description(node: ast.FunctionDef | ast.ClassDef) -> str:
    """The docstring, as Markdown."""
    return as_markdown(ast.get_docstring(node) or "")


def directive(
    kind: str, head: str, options: list[str], body: list[str], fence: str = MEMBER_FENCE
) -> str:
    """One entry of Sphinx's Python domain, in MyST."""
    opening = f"{fence}{{py:{kind}}} {head}"
    return "\n".join([opening, *options, "", "\n\n".join(body), fence])


def function_head(function: ast.FunctionDef) -> str:
    """A function's name, arguments and result."""
    head = function.name + signature(function)
    if function.returns is None:
        return head
    return f"{head} -> {ast.unparse(function.returns)}"


def method_entry(method: ast.FunctionDef) -> str:
    """The entry of a method or a property."""
    body = [description(method)]
    if decorators(method) & {"property", "cached_property"}:
        options = [f":type: {ast.unparse(method.returns)}"] if method.returns else []
        return directive("property", method.name, options, body)
    flags = sorted(decorators(method) & {"classmethod", "staticmethod"})
    options = [f":{flag}:" for flag in flags]
    return directive("method", function_head(method), options, body)


def is_listed(method: ast.FunctionDef) -> bool:
    """Whether a method gets an entry. A special one does if it has a docstring."""
    if method.name in ("__init__", "__getstate__", "__setstate__"):
        return False
    if method.name.startswith("__") or "overload" in decorators(method):
        return bool(ast.get_docstring(method))
    return not method.name.startswith("_")


def member_entries(node: ast.ClassDef) -> Iterator[str]:
    """The entries of a class's methods, and of fields that its docstring omits."""
    explained = documented_attributes(ast.get_docstring(node) or "")
    for member in node.body:
        if isinstance(member, ast.FunctionDef) and is_listed(member):
            yield method_entry(member)
        elif isinstance(member, ast.AnnAssign):
            name = ast.unparse(member.target)
            if not name.startswith("_") and name not in explained:
                kind = f":type: {ast.unparse(member.annotation)}"
                yield directive("attribute", name, [kind], [])


def class_head(node: ast.ClassDef) -> str:
    """A class's name, with the arguments of its constructor if it has one."""
    for member in node.body:
        if isinstance(member, ast.FunctionDef) and member.name == "__init__":
            return node.name + signature(member)
    return node.name


def ancestry(node: ast.ClassDef) -> str:
    """A sentence on the base classes that a user can know, or nothing."""
    known = {*distnn_lit.__all__, *vars(builtins)}
    bases = [base for base in map(ast.unparse, node.bases) if base in known]
    links = " and ".join(f"{{py:class}}`{base}`" for base in bases)
    return f"A kind of {links}." if bases else ""


def entry(found: Definition, source_link: str) -> str:
    """The entry of a function or a class."""
    node = found.node
    options = [f":module: {found.module}"]
    if isinstance(node, ast.FunctionDef):
        body = [description(node), source_link]
        return directive("function", function_head(node), options, body)
    body = [description(node), ancestry(node), source_link, *member_entries(node)]
    return directive("class", class_head(node), options, body, CLASS_FENCE)


def reference(notebooks: dict[str, NotebookNode]) -> str:
    """The reference in MyST, in the order of `notebooks`, whose keys are pages."""
    parts = [OPENING]
    for page, notebook in notebooks.items():
        verb = "Derived in lesson" if page[0].isdigit() else "Defined in"
        entries = {}  # by name, since the last of several overloads is the function
        for found in definitions(notebook):
            link = f"{verb} [{title(notebook)}](#{label(page, found.cell)})."
            entries[found.node.name] = entry(found, link)
        if entries:
            parts += [f"## {title(notebook)}", *entries.values()]
    return "\n\n".join(parts) + "\n"
