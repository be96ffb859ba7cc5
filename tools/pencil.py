"""Turn a lesson's pencil exercises into forms that `sphinx/static/pencil.js` checks."""

import ast
import importlib
import json
import sys
from html import escape
from typing import Any

from nbformat import NotebookNode
from reference import DEFAULT_EXP

from distnn_lit.toolbox.exercises import Exercise, answer_key

PROMPTS: dict[type, str] = {
    str: "a word",
    float: "a number, such as 2.5 or 1/7",
    list: "a list, such as 1, 2.5, 1/7",
}


def checked_names(source: str) -> list[str]:
    """The exercises of a cell that holds only lines such as `exercise_1.check(...)`."""
    names = []
    for statement in ast.parse(source).body:
        match statement:
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "check"), [answer])):
                if any(isinstance(node, ast.Name) for node in ast.walk(answer)):
                    return []
                names.append(name)
            case _:
                return []
    return names


def imported_names(cells: list[NotebookNode]) -> dict[str, Any]:
    """What these code cells import or export, found without running them."""
    namespace: dict[str, Any] = {}
    for cell in cells:
        exported_to = DEFAULT_EXP.search(cell.source)
        if exported_to:
            module = importlib.import_module(f"distnn_lit.{exported_to[1]}")
            namespace.update(vars(module))
        for statement in ast.parse(cell.source).body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                exec(ast.unparse(statement), namespace)
    return namespace


def pencil_exercises(notebook: NotebookNode) -> dict[str, list[Exercise]]:
    """The exercises whose answer can be typed into a box, by the id of their cell."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    found = {}
    for position, cell in enumerate(code):
        is_exercise = "exercise" in cell.metadata.get("tags", [])
        names = checked_names(cell.source) if is_exercise else []
        if not names:
            continue
        check = code[position - 1]
        namespace = imported_names(code[:position])
        try:
            exec(check.source, namespace)
        except NameError as error:
            sys.exit(
                f"The book runs a pencil exercise's check without its lesson, so it "
                f"may use only what the lesson imports or exports. In cell {check.id}, "
                f"{error}."
            )
        exercises = [namespace[name] for name in names]
        if all(map(answer_key, exercises)):
            found[cell.id] = exercises
    return found


def form_html(exercise: Exercise) -> str:
    """A box for the answer, a button, and a place for the verdict."""
    key = answer_key(exercise)
    assert key is not None
    prompt = PROMPTS[type(key["expected"])]
    return (
        f'<form class="pencil mathjax_ignore" data-key="{escape(json.dumps(key))}">'
        "<fieldset disabled><label>Your answer "
        f'<input type="text" placeholder="{prompt}" autocomplete="off" '
        'autocapitalize="off" spellcheck="false"></label>'
        '<button type="submit">Check</button></fieldset>'
        '<div role="status"></div></form>'
    )


def pencil_forms(notebook: NotebookNode) -> dict[str, str]:
    """The HTML of each pencil exercise, by the id of its cell."""
    return {
        cell_id: "".join(map(form_html, exercises))
        for cell_id, exercises in pencil_exercises(notebook).items()
    }
