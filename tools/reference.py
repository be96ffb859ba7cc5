"""Write the book's API reference from the docstrings in the notebooks' exported cells."""

import ast
import re
from collections.abc import Iterator
from typing import Any

import distnn_lit

Definition = ast.FunctionDef | ast.ClassDef


def title(notebook: Any) -> str:
    """The first heading of a notebook."""
    return str(notebook.cells[0].source.splitlines()[0].removeprefix("# "))


def definitions(notebook: Any) -> Iterator[tuple[str, Definition, Any]]:
    """Each public function and class of a notebook: the module to import it from, its tree and its cell."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    module = "".join(
        re.findall(
            r"^#\| *default_exp (\S+)", "\n".join(c.source for c in code), re.MULTILINE
        )
    )
    for cell in (
        c for c in code if re.match(r"#\| *exports?$", c.source, re.MULTILINE)
    ):
        for node in ast.parse(cell.source).body:
            if isinstance(node, Definition) and not node.name.startswith("_"):
                if (
                    getattr(getattr(distnn_lit, node.name, None), "__module__", "")
                    == f"distnn_lit.{module}"
                ):
                    yield "distnn_lit", node, cell
                elif "._" not in f".{module}":
                    yield f"distnn_lit.{module}", node, cell


def signature(function: ast.FunctionDef) -> str:
    """The arguments as they are written, without `self` or `cls`."""
    return "(" + re.sub(r"^(self|cls)(, |$)", "", ast.unparse(function.args)) + ")"


def directive(
    kind: str, head: str, options: list[str], body: list[str], fence: str
) -> str:
    return "\n".join(
        [f"{fence}{{py:{kind}}} {head}", *options, "", "\n\n".join(body), fence]
    )


def function_entry(
    node: ast.FunctionDef, kind: str, options: list[str], footer: list[str]
) -> str:
    decorators, returns = set(map(ast.unparse, node.decorator_list)), node.returns
    body = [ast.get_docstring(node) or "", *footer]
    if decorators & {"property", "cached_property"}:
        return directive(
            "property",
            node.name,
            [f":type: {ast.unparse(returns)}"] if returns else [],
            body,
            "````",
        )
    head = (
        node.name + signature(node) + (f" -> {ast.unparse(returns)}" if returns else "")
    )
    flags = [
        f":{flag}:" for flag in sorted(decorators & {"classmethod", "staticmethod"})
    ]
    return directive(kind, head, options + flags, body, "````")


def class_entry(node: ast.ClassDef, options: list[str], footer: list[str]) -> str:
    head, body = node.name, [ast.get_docstring(node) or "", *footer]
    if bases := [
        ast.unparse(base)
        for base in node.bases
        if not ast.unparse(base).startswith("_")
    ]:
        body.insert(
            1,
            "A kind of "
            + " and ".join(f"{{py:class}}`{base}`" for base in bases)
            + ".",
        )
    for member in node.body:
        if isinstance(member, ast.AnnAssign) and not (
            name := ast.unparse(member.target)
        ).startswith("_"):
            body.append(
                directive(
                    "attribute",
                    name,
                    [f":type: {ast.unparse(member.annotation)}"],
                    [],
                    "````",
                )
            )
        elif isinstance(member, ast.FunctionDef) and member.name == "__init__":
            head += signature(member)
        elif isinstance(member, ast.FunctionDef) and not re.match(
            "_(?!_)", member.name
        ):
            overload = "overload" in map(ast.unparse, member.decorator_list)
            if ast.get_docstring(member) or not (
                overload or member.name.startswith("_")
            ):
                body.append(function_entry(member, "method", [], []))
    return directive("class", head, options, body, "`````")


def label(page: str, cell: Any) -> str:
    """The name by which the reference links to a cell."""
    return re.sub(r"\W|_", "-", f"cell-{page}-{cell.id}").lower()


def reference(notebooks: dict[str, Any]) -> str:
    """The reference as MyST Markdown, in the order of `notebooks`, which are keyed by their pages."""
    parts = [
        "# API reference",
        "Every public function and class, in the order in which the course builds them. "
        "`Array` is a NumPy array, and a `Seed` is an int or a NumPy `Generator`.",
    ]
    for page, notebook in notebooks.items():
        entries, verb = {}, "Derived in lesson" if page[0].isdigit() else "Defined in"
        for module, node, cell in definitions(notebook):
            options, footer = (
                [f":module: {module}"],
                [f"{verb} [{title(notebook)}](#{label(page, cell)})."],
            )
            entries[
                node.name
            ] = (  # the last of several overloads is the function itself
                class_entry(node, options, footer)
                if isinstance(node, ast.ClassDef)
                else function_entry(node, "function", options, footer)
            )
        if entries:
            parts += [f"## {title(notebook)}", *entries.values()]
    return "\n\n".join(parts) + "\n"
