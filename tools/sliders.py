"""The book's live widgets: have their frames drawn, keep them, and write their HTML.

`sphinx/static/sliders.js` swaps the frames in the reader's browser.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import distnn_lit

TOOLS = Path(__file__).resolve().parent
MANIFEST = "frames.json"
DRAWING_TOOLS = ["frames.py", "figure_words.py"]
DRAWING_LIBRARIES = ["matplotlib", "numpy", "pandas", "pillow", "scipy"]
KEY_LETTERS = 16  # of a hash: too many to collide
MOST_WORKERS = 4  # each holds a lesson's data, and memory runs out before cores do
ONE_QUIET_THREAD = {"OPENBLAS_NUM_THREADS": "1", "TQDM_DISABLE": "1"}


def cells_to_run(lesson: Path) -> dict[str, str]:
    """The source of each code cell up to the last widget, by the cell's id."""
    cells = json.loads(lesson.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    while code and "interact(" not in "".join(code[-1]["source"]):
        code.pop()
    return {cell["id"]: "".join(cell["source"]) for cell in code}


@cache
def shared_ingredients() -> bytes:
    """A hash of what every lesson's frames depend on: code, data and libraries."""
    package = Path(distnn_lit.__file__).parent
    files = sorted([*package.rglob("*.py"), *package.glob("data/*.*")])
    digest = hashlib.sha256(" ".join(map(version, DRAWING_LIBRARIES)).encode())
    for path in [*files, *(TOOLS / name for name in DRAWING_TOOLS)]:
        digest.update(path.read_bytes())
    return digest.digest()


def frames_of(lesson: Path, store: Path) -> Path:
    """The folder of a lesson's frames, which are drawn unless `store` has them."""
    code = json.dumps(cells_to_run(lesson)).encode()
    key = hashlib.sha256(shared_ingredients() + code).hexdigest()[:KEY_LETTERS]
    folder = store.resolve() / lesson.stem / key
    if (folder / MANIFEST).exists():  # it is written last
        return folder
    shutil.rmtree(folder.parent, ignore_errors=True)
    folder.mkdir(parents=True)
    command = [sys.executable, TOOLS / "frames.py", lesson.resolve(), folder]
    with tempfile.TemporaryDirectory() as desk:
        done = subprocess.run(
            list(map(str, command)),
            cwd=desk,
            env={**os.environ, **ONE_QUIET_THREAD},
            stdout=subprocess.DEVNULL,
        )
    if done.returncode:
        sys.exit(f"The frames of {lesson.name} could not be drawn.")
    return folder


def all_frames(lessons: list[Path], store: Path) -> dict[str, Path]:
    """The folder of frames of each lesson that has a widget, by the lesson's page."""
    lessons = [lesson for lesson in lessons if cells_to_run(lesson)]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_WORKERS)) as pool:
        folders = list(pool.map(partial(frames_of, store=store), lessons))
    pages = [lesson.stem for lesson in lessons]
    return dict(zip(pages, folders, strict=True))


def control_html(control: dict[str, Any], name: str) -> str:
    """A range input or a menu, between its label and a slider's reading."""
    captions = [escape(caption) for caption in control["captions"]]
    label = f'<label for="{name}">{escape(control["label"])}</label>'
    if control["is_slider"]:
        return (
            f'{label}<input id="{name}" type="range" min="0" max="{len(captions) - 1}" '
            f'value="{control["opening"]}" autocomplete="off">'
            f'<span aria-hidden="true">{captions[control["opening"]]}</span>'
        )
    options = ""
    for stop, caption in enumerate(captions):
        selected = " selected" if stop == control["opening"] else ""
        options += f'<option value="{stop}"{selected}>{caption}</option>'
    return f'{label}<select id="{name}" autocomplete="off">{options}</select>'


def fewer_values_note(controls: list[dict[str, Any]]) -> str:
    """A line on each control that has more values in the notebook, if any has."""
    cuts = [
        f"{len(control['captions'])} of the notebook's {control['in_notebook']} "
        f"values of “{escape(control['label'])}”"
        for control in controls
        if len(control["captions"]) < control["in_notebook"]
    ]
    return f'<p class="still">The book offers {" and ".join(cuts)}.</p>' if cuts else ""


def widget_html(widget: dict[str, Any], address: str, name: str) -> str:
    """A widget at its opening frame. `address` is that of its frames' folder."""
    controls = widget["controls"]
    opening = 0
    for control in controls:
        opening = opening * len(control["captions"]) + control["opening"]
    frame = widget["frames"][opening]
    inputs = [control_html(c, f"{name}-{k}") for k, c in enumerate(controls)]
    images = [
        f'<img src="{address}/{image["src"]}" alt="{escape(image["alt"])}" '
        f'width="{image["width"]}" height="{image["height"]}" loading="lazy">'
        for image in frame["images"]
    ]
    data = json.dumps({**widget, "address": address}).replace("<", r"\u003c")
    return (
        '<div class="live-widget mathjax_ignore">'
        f"<fieldset disabled>{''.join(inputs)}</fieldset>"
        f'<div class="frame">{"".join(images)}</div>'
        f'<pre aria-live="polite">{escape(frame["text"])}</pre>'
        f"{fewer_values_note(controls)}"
        f'<script type="application/json">{data}</script></div>'
    )


def live_widgets(folder: Path, address: str) -> dict[str, str]:
    """The HTML of each cell's widgets, by the cell's id."""
    drawn = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    return {
        cell_id: "".join(
            widget_html(widget, address, f"widget-{cell_id}-{position}")
            for position, widget in enumerate(widgets)
        )
        for cell_id, widgets in drawn.items()
    }
