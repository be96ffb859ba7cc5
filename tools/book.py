"""Build the book, a static site, from the saved notebooks and docs/. Any warning is an error."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from reference import definitions, label, reference

from distnn_lit.toolbox.course import write_course

TOOLS = Path(__file__).resolve().parent
PARTS = {
    "I. Geometry": "0[1-3]_",
    "II. The method": "0[4-9]_|10_",
    "III. Theory": "1[1-4]_",
    "IV. Practice": r"1[5-9]_|[2-9]\d_",
    "Manual": "docs/|api$",
    "Appendices": "appendix/",
    "Toolbox": "toolbox/",
}
nbf: Any = nbformat  # its functions carry no annotations


def for_reading(page: str, notebook: Any) -> None:
    """Fold the checks, caption the stills, and label the cells to which the reference links."""
    linked, cells = {cell.id for _, _, cell in definitions(notebook)}, []
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if re.fullmatch(r"#\| *default_exp \S+\s*", cell.source):
            continue
        if cell.id in linked:
            cells.append(nbf.v4.new_markdown_cell(f"({label(page, cell)})="))
        if (
            cell.cell_type == "markdown"
        ):  # Jupyter keeps a heading's capitals in its anchor, and MyST does not
            cell.source = re.sub(
                r"\]\(([\w./-]+\.ipynb)?#[^)]+\)",
                lambda link: link[0].lower(),
                cell.source,
            )
        if "check" in tags:
            tags.append("hide-input")
        if "exercise" in tags:
            tags.append("remove-output")
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if data.get("text/plain", "").startswith("A still of the widget"):
                data["text/html"] = (
                    '<p class="still">A still of the widget. Its controls work in the notebook.</p>'
                )
        cells.append(cell)
    notebook.cells = cells
    notebook.metadata.language_info["pygments_lexer"] = "ipython3"


def contents(pages: list[str]) -> str:
    """The sidebar's table of contents."""
    parts = {
        caption: [p for p in pages if re.match(pattern, p)]
        for caption, pattern in PARTS.items()
    }
    return "\n\n".join(
        "\n".join(
            ["```{toctree}", ":hidden:", f":caption: {caption}", "", *part, "```"]
        )
        for caption, part in parts.items()
        if part
    )


def prepare(folder: Path) -> None:
    """Turn a copy of the course into the book's source."""

    def pages(pattern: str) -> list[str]:
        return sorted(
            path.relative_to(folder).with_suffix("").as_posix()
            for path in folder.rglob(pattern)
        )

    notebooks = {
        page: nbf.read(folder / f"{page}.ipynb", as_version=4)
        for page in pages("*.ipynb")
    }
    sidebar = contents([*notebooks, *pages("*.md"), "api"])
    (folder / "api.md").write_text(reference(notebooks), encoding="utf-8")
    if "index" in notebooks:
        notebooks["index"].cells.append(nbf.v4.new_markdown_cell(sidebar))
    else:
        (folder / "index.md").write_text(
            f"# Distributional matrix completion\n\n{sidebar}", encoding="utf-8"
        )
    for page, notebook in notebooks.items():
        for_reading(page, notebook)
        nbf.write(notebook, folder / f"{page}.ipynb")


def drop_font_hints(site: Path) -> None:
    """Remove the font preloads of the theme for Python 3.10: they fail in a book opened from disk."""
    for page in site.rglob("*.html"):
        page.write_bytes(
            re.sub(rb'<link rel="preload" as="font"[^>]*>', b"", page.read_bytes())
        )


def build(course: Path, site: Path) -> int:
    """Replace `site` by the book, made from (and in) the copy `course`. Returns an exit code."""
    if site.exists() and not (site / ".buildinfo").exists() and any(site.iterdir()):
        sys.exit(f"{site} holds something other than a book, and was left alone")
    prepare(course)
    with tempfile.TemporaryDirectory() as scratch:
        options = [
            "-q",
            "-W",
            "--keep-going",
            "-c",
            str(TOOLS / "sphinx"),
            "-d",
            f"{scratch}/doctrees",
        ]
        code = subprocess.call(
            [sys.executable, "-m", "sphinx", *options, str(course), f"{scratch}/html"]
        )
        if code == 0:
            drop_font_hints(Path(scratch, "html"))
            shutil.rmtree(site, ignore_errors=True)
            shutil.copytree(f"{scratch}/html", site, dirs_exist_ok=True)
    return code


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "site", nargs="?", type=Path, default=TOOLS.parent / "build/book"
    )
    site = parser.parse_args().site
    with tempfile.TemporaryDirectory() as folder:
        code = build(write_course(folder).folder, site)
    print(
        "The book was not built."
        if code
        else f"The book is at {(site / 'index.html').resolve().as_uri()}"
    )
    return code


if __name__ == "__main__":
    sys.exit(main())
