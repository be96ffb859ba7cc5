"""The project's notebooks, and small ones made for a test."""

import re
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from run_notebooks import KERNEL, NBS, notebooks

ROOT = NBS.parent
NOTEBOOKS = {
    path.relative_to(NBS).as_posix(): nbformat.read(path, 4) for path in notebooks()
}
LESSONS = [name for name in NOTEBOOKS if re.match(r"\d\d_", name)]


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def prose(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


def write_notebook(path, *cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    nbformat.write(new_notebook(cells=list(cells), metadata=metadata), path)
    return path


def contents(folder: Path):
    """Every file under `folder`, but for Python's caches."""
    return {
        p: p.read_bytes()
        for p in folder.rglob("*")
        if p.is_file() and "__pycache__" not in p.parts
    }


def links(path: Path):
    """The files, but not the sites, to which a notebook's or page's Markdown links."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        text = "\n\n".join(
            c.source for c in nbformat.reads(text, 4).cells if c.cell_type == "markdown"
        )
    text = re.sub(r"(?s:```.*?```|\$\$.*?\$\$)|`[^`\n]*`|\$[^$\n]*\$", "", text)
    return [
        path.parent / address
        for address in re.findall(r"\]\(([^:)#\s]+)(?:#[^)]*)?\)", text)
    ]
