"""Build the book, a static site, from the saved notebooks and docs/.

The widgets and the pencil exercises work in it. Any warning is an error.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from pencil import pencil_forms
from reference import definitions, label, reference
from run_notebooks import STILL
from sliders import MANIFEST, all_frames, live_widgets

from distnn_lit.toolbox.course import write_course

TOOLS = Path(__file__).resolve().parent
FIRST_LESSONS = {
    "I. Geometry": 1,
    "II. The method": 4,
    "III. Theory": 11,
    "IV. Practice": 15,
    "V. Further questions": 20,
}
MANUAL = "docs"
FRAMES = "frames"  # their folder in the book
FRAME_STORE = TOOLS.parent / "build/frames"  # where they are kept between builds
FOLDER_TITLES = {"cli": "Parts of the command line"}  # others go by their names
STILL_CAPTION = (
    '<p class="still">A still of the widget. Its controls work in the notebook.</p>'
)
LINK_TO_A_HEADING = re.compile(r"\]\(([\w./-]+\.ipynb)?#[^)]+\)")
DIRECTIVE = re.compile(r"^#\|.*\n?", re.MULTILINE)
FONT_PRELOAD = re.compile(rb'<link rel="preload" as="font"[^>]*>')
nbf: Any = nbformat  # its functions carry no annotations


def adapt_cell(cell: NotebookNode, live_html: str | None) -> None:
    """Fold a check, and put `live_html` in place of a still or a blank verdict."""
    if cell.cell_type == "markdown":
        # Jupyter keeps a heading's capitals in its anchor, and MyST does not.
        cell.source = LINK_TO_A_HEADING.sub(lambda link: link[0].lower(), cell.source)
        return
    cell.source = DIRECTIVE.sub("", cell.source)
    tags = cell.metadata.get("tags", [])
    if "check" in tags:
        tags.append("hide-input")
    if "exercise" in tags:
        tags.append("remove-input" if live_html else "remove-output")
    if live_html:
        cell.outputs = [nbf.v4.new_output("display_data", {"text/html": live_html})]
    for output in cell.get("outputs", []):
        if output.get("data", {}).get("text/plain") == STILL:
            output.data["text/html"] = STILL_CAPTION


def for_reading(page: str, notebook: NotebookNode, frames: Path | None) -> None:
    """Adapt each cell, and label those to which the reference links."""
    linked = {found.cell.id for found in definitions(notebook)}
    live = pencil_forms(notebook)
    if frames:
        live |= live_widgets(frames, f"{FRAMES}/{page}")
    cells = []
    for cell in notebook.cells:
        if cell.id in linked:
            cells.append(nbf.v4.new_markdown_cell(f"({label(page, cell)})="))
        adapt_cell(cell, live.get(cell.id))
        if cell.source.strip():  # it may have held only a directive
            cells.append(cell)
    notebook.cells = cells
    notebook.metadata["language_info"] = {
        "name": "python",
        "pygments_lexer": "ipython3",
    }


def toctree(pages: list[str], *options: str) -> str:
    """A table of contents in MyST."""
    return "\n".join(["```{toctree}", *options, "", *pages, "```"])


def subfolders(folder: Path) -> list[Path]:
    """The folders in `folder` that hold notebooks, at any depth."""
    inside = sorted(path for path in folder.iterdir() if path.is_dir())
    return [path for path in inside if any(path.rglob("*.ipynb"))]


def pages_in(folder: Path) -> list[str]:
    """A folder's notebooks, and then the index page of each folder in it."""
    own = sorted(path.stem for path in folder.glob("*.ipynb"))
    return own + [f"{inner.name}/index" for inner in subfolders(folder)]


def write_folder_pages(parent: Path) -> None:
    """Give each folder under `parent` a page that lists what it holds."""
    for folder in subfolders(parent):
        title = FOLDER_TITLES.get(folder.name, folder.name.capitalize())
        listing = toctree(pages_in(folder), ":titlesonly:")
        (folder / "index.md").write_text(f"# {title}\n\n{listing}\n", encoding="utf-8")
        write_folder_pages(folder)


def part_of(page: str) -> str:
    """The part of the book in which a notebook or a folder stands."""
    numbered = re.match(r"(\d+)_", page)
    if not numbered:
        return "Inside the package"
    begun = [part for part, first in FIRST_LESSONS.items() if first <= int(numbered[1])]
    return begun[-1]


def sidebar(course: Path) -> str:
    """The table of contents of the whole book."""
    manual = sorted(f"{MANUAL}/{path.stem}" for path in course.glob(f"{MANUAL}/*.md"))
    parts: dict[str, list[str]] = {part: [] for part in FIRST_LESSONS}
    parts["Manual"] = [*manual, "api"]
    for page in pages_in(course):
        if page != "index":
            parts.setdefault(part_of(page), []).append(page)
    return "\n\n".join(
        toctree(pages, ":hidden:", f":caption: {part}")
        for part, pages in parts.items()
        if pages
    )


def prepare(course: Path, frames: dict[str, Path]) -> None:
    """Turn a copy of the course into the book's source. `frames` goes by page."""
    notebooks = {}
    for path in sorted(course.rglob("*.ipynb")):
        page = path.relative_to(course).with_suffix("").as_posix()
        notebooks[page] = nbf.read(path, as_version=4)
    (course / "api.md").write_text(reference(notebooks), encoding="utf-8")
    write_folder_pages(course)
    notebooks["index"].cells.append(nbf.v4.new_markdown_cell(sidebar(course)))
    for page, notebook in notebooks.items():
        for_reading(page, notebook, frames.get(page))
        nbf.write(notebook, course / f"{page}.ipynb")


def drop_font_hints(site: Path) -> None:
    """Remove the theme's font preloads, which fail in a book opened from disk.

    The theme's release for Python 3.10 has them.
    """
    for page in site.rglob("*.html"):
        page.write_bytes(FONT_PRELOAD.sub(b"", page.read_bytes()))


def run_sphinx(source: Path, html: Path, cache: Path) -> int:
    """Build quietly, and fail after reporting every warning. Returns the exit code."""
    sphinx = [sys.executable, "-m", "sphinx", "-q", "-W", "--keep-going", "-j", "auto"]
    folders = ["-c", TOOLS / "sphinx", "-d", cache, source, html]
    return subprocess.call([*sphinx, *map(str, folders)])


def copy_frames(frames: dict[str, Path], site: Path) -> None:
    """Put each page's frames where its widgets look for them."""
    for page, folder in frames.items():
        pictures_only = shutil.ignore_patterns(MANIFEST)
        shutil.copytree(folder, site / FRAMES / page, ignore=pictures_only)


def build(
    course: Path, site: Path, live: Sequence[str] = ("",), store: Path = FRAME_STORE
) -> int:
    """Replace `site` by the book, and return an exit code. This changes `course`.

    Widgets work in the lessons whose names begin with one of `live`. The others keep
    their stills.
    """
    is_a_book = (site / ".buildinfo").exists()
    if site.exists() and not is_a_book and any(site.iterdir()):
        sys.exit(f"{site} holds something other than a book, and was left alone")
    lessons = sorted(course.glob("*.ipynb"))
    chosen = [lesson for lesson in lessons if lesson.name.startswith(tuple(live))]
    frames = all_frames(chosen, store)
    prepare(course, frames)
    with tempfile.TemporaryDirectory() as scratch:
        html = Path(scratch, "html")
        code = run_sphinx(course, html, Path(scratch, "doctrees"))
        if code == 0:
            drop_font_hints(html)
            copy_frames(frames, html)
            shutil.rmtree(site, ignore_errors=True)
            shutil.copytree(html, site, dirs_exist_ok=True)
    return code


def main() -> int:
    """Build the book, and say where it is."""
    parser = argparse.ArgumentParser(description=__doc__)
    usual_site = TOOLS.parent / "build/book"
    parser.add_argument("site", nargs="?", type=Path, default=usual_site)
    parser.add_argument(
        "--live",
        nargs="*",
        default=[""],
        metavar="LESSON",
        help="draw the widgets' frames for only these lessons, such as 03 06",
    )
    args = parser.parse_args()
    site = args.site
    with tempfile.TemporaryDirectory() as folder:
        code = build(write_course(folder).folder, site, args.live)
    if code:
        print("The book was not built.")
    else:
        print(f"The book is at {(site / 'index.html').resolve().as_uri()}")
    return code


if __name__ == "__main__":
    sys.exit(main())
