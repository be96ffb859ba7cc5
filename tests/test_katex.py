"""Every formula suits VS Code, which finds maths by its own rules and uses KaTeX."""

import re
from importlib.metadata import distribution

from notebooks import NOTEBOOKS, ROOT

KATEX = distribution("sphinxcontrib-katex").locate_file("sphinxcontrib/katex.min.js")
CODE = re.compile(r"(?s:```.*?```)|`[^`\n]*`|\\\$")
FORMULA = re.compile(r"(?s:\$\$(?P<display>.+?)\$\$)|\$(?P<inline>[^$]+)\$")
TOUCHING = re.compile(r"\w", re.ASCII)  # beside a dollar sign, it hides the formula
REFUSALS = """formulas => formulas.flatMap(([tex, displayMode]) => {
    try {
        katex.renderToString(tex, {displayMode, strict: false});
        return [];
    } catch (error) {
        return [error.message];
    }
})"""


def faults_of(page, texts):
    """What KaTeX refuses in these Markdown texts, and what it would never be given."""
    formulas = []
    faults = []
    for text in texts:
        text = CODE.sub(" ", text)
        for found in FORMULA.finditer(text):
            formulas.append([found["display"] or found["inline"], not found["inline"]])
            before = text[: found.start()].rpartition("\n")[2]
            beside = before[-1:] + text[found.end() : found.end() + 1]
            if TOUCHING.search(beside):
                faults.append(f"a letter or digit touches {found[0]}")
            if before.startswith("|") and re.search(r"(?<!\\)\|", found[0]):
                faults.append(f"a bar splits the table's cell in {found[0]}")
    return faults + page.evaluate(REFUSALS, formulas)


def test_katex_renders_every_formula(page):
    page.set_content("<!doctype html>")
    page.add_script_tag(path=KATEX)
    broken = [r"$\mbox{a}$", "Beta$(1, 2)$", "the $k$th", "| $|x|$ |", "$$x^$$"]
    assert [len(faults_of(page, [text])) for text in broken] == [1] * len(broken)

    texts = {
        name: [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
        for name, notebook in NOTEBOOKS.items()
    }
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        texts[path.name] = [path.read_text(encoding="utf-8")]
    faults = {name: faults_of(page, parts) for name, parts in texts.items()}
    assert {name: found for name, found in faults.items() if found} == {}
