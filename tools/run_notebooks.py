"""Run the notebooks in an empty folder, move their widgets, and try their exercises."""

import argparse
import asyncio
import base64
import io
import json
import os
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import zmq
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from PIL import Image
from quick_run import passes_without_kernel

TOOLS = Path(__file__).resolve().parent
NBS = TOOLS.parent / "nbs"
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
WIDGET_STATE = "application/vnd.jupyter.widget-state+json"
STILL = "A still of the widget. Run the cell to get its controls."
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
CELL_SECONDS = 600
POLL_SECONDS = 0.2
PALETTE_COLORS = 256
MOST_WORKERS = 4  # each holds a kernel, and memory runs out before cores do
nbf: Any = nbformat  # its functions carry no annotations


class Outcome(NamedTuple):
    """What went wrong in a notebook, and a line on what was tried."""

    problems: list[str]
    summary: str


class Client(NotebookClient):
    """nbclient, cured of a stall that follows about one widget cell in twenty.

    When it answers a widget, it can miss the signal that the cell's reply has come, and
    then waits out the whole timeout. Asking the socket for its events makes it look
    again.
    """

    async def async_execute_cell(self, *args: Any, **options: Any) -> Any:
        cell = asyncio.ensure_future(super().async_execute_cell(*args, **options))
        kernel: Any = self.kc
        while True:
            await asyncio.wait([cell], timeout=POLL_SECONDS)
            if cell.done():
                return cell.result()
            kernel.shell_channel.socket.get(zmq.EVENTS)


def tags_of(cell: NotebookNode) -> list[str]:
    """A cell's tags."""
    return list(cell.metadata.get("tags", []))


def probe_source(notebook: NotebookNode) -> str:
    """The code of a last cell, which runs the checks of probes.py."""
    folded = [cell.source for cell in notebook.cells if "solution" in tags_of(cell)]
    solutions = re.findall(r"```python\n(.*?)```", "\n".join(folded), flags=re.DOTALL)
    probes = str(TOOLS / "probes.py")
    return (
        "import runpy as _runpy\n"
        f"_runpy.run_path({probes!r})['report'](globals(), {solutions!r})"
    )


def probe_summary(probe: NotebookNode) -> list[str]:
    """What the probes tried, from the last line that their cell printed."""
    printed = [out.text for out in probe.outputs if out.get("name") == "stdout"]
    found = json.loads(printed[-1].splitlines()[-1])
    phrases = []
    if found["redraws"]:
        phrases.append(f"slowest redraw {max(found['redraws']):.2f} s")
    if found["exercises"]:
        noun = "exercise" if found["exercises"] == 1 else "exercises"
        phrases.append(f"{found['exercises']} {noun} tried blank, wrong and solved")
    return phrases


def widget_outputs(model_id: str, state: dict[str, Any]) -> list[NotebookNode]:
    """What a widget and its children are showing."""
    model = state[model_id]["state"]
    shown = [nbf.from_dict(output) for output in model.get("outputs", [])]
    for child in model.get("children", []):
        shown += widget_outputs(child.removeprefix("IPY_MODEL_"), state)
    return shown


def as_still(output: NotebookNode, state: dict[str, Any]) -> list[NotebookNode]:
    """What stands for an output in a saved notebook."""
    view = output.get("data", {}).get(WIDGET_VIEW)
    if view is None:
        return [output]
    shown = widget_outputs(view["model_id"], state)
    if not shown:  # a progress bar
        return []
    return [*shown, nbf.v4.new_output("display_data", {"text/plain": STILL})]


def freeze_widgets(notebook: NotebookNode) -> None:
    """Replace each widget by what it shows, a callback's hidden errors included."""
    saved = notebook.metadata.pop("widgets", {})
    state = saved.get(WIDGET_STATE, {}).get("state", {})
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [new for old in cell.outputs for new in as_still(old, state)]


def output_problems(notebook: NotebookNode, saving: bool) -> list[str]:
    """The errors among the outputs, and the warnings too if they would be saved."""
    problems = []
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                error = f"{output.ename}: {output.evalue}"
                problems.append(f"a widget's callback raised {error}")
            elif saving and output.get("name") == "stderr":
                problems.append(f"a warning would be saved: {output.text}")
    return problems


def shrink(png: str) -> str:
    """The same picture with a palette, at about a third of the size."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    with_palette = picture.quantize(
        PALETTE_COLORS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
    )
    buffer = io.BytesIO()
    with_palette.save(buffer, "PNG", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


def save(notebook: NotebookNode, path: Path) -> None:
    """Write the notebook with its outputs, and with nothing that describes this run."""
    metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    notebook.metadata = nbf.from_dict(metadata)
    for cell in notebook.cells:
        tags = tags_of(cell)
        cell.metadata = nbf.from_dict({"tags": tags} if tags else {})
        if "check" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = shrink(output.data["image/png"])
    nbf.write(notebook, path)


def environment() -> dict[str, str]:
    """The variables for a run: one thread unless told otherwise, and no bars."""
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ, "TQDM_DISABLE": "1"}


def execute(notebook: NotebookNode) -> list[str]:
    """Run a notebook in a kernel and an empty folder. Returns the files left there."""
    with tempfile.TemporaryDirectory() as folder:
        client = Client(
            notebook,
            timeout=CELL_SECONDS,
            kernel_name="python3",
            record_timing=False,
            coalesce_streams=True,
            extra_arguments=["--log-level=ERROR"],
            resources={"metadata": {"path": folder}},
        )
        client.execute(env=environment())
        return os.listdir(folder)


def run(path: Path, keep: bool = False) -> Outcome:
    """Run one notebook. With `keep`, save its outputs if nothing is wrong."""
    notebook = nbf.read(path, as_version=4)
    start = time.perf_counter()

    def elapsed() -> str:
        return f"{time.perf_counter() - start:.0f} s"

    sources = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    if not keep and passes_without_kernel(sources):
        return Outcome([], f"{elapsed()}, with no kernel")

    notebook.cells.append(nbf.v4.new_code_cell(probe_source(notebook)))
    try:
        stray_files = execute(notebook)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        return Outcome([str(error)], f"stopped after {elapsed()}")
    freeze_widgets(notebook)
    problems = [f"wrote {name} into the reader's folder" for name in stray_files]
    problems += output_problems(notebook, saving=keep)
    probe = notebook.cells.pop()
    if keep and not problems:
        save(notebook, path)
    return Outcome(problems, ", ".join([elapsed(), *probe_summary(probe)]))


def notebooks() -> list[Path]:
    """Every notebook of the project."""
    found = NBS.rglob("*.ipynb")
    return sorted(path for path in found if ".ipynb_checkpoints" not in path.parts)


def start_worker() -> None:
    """Give a worker's own forks the environment that its kernels get."""
    os.environ.update(environment())


def shown_name(path: Path) -> str:
    """A notebook's path from nbs/, since several folders use the same names."""
    path = path.resolve()
    return path.relative_to(NBS).as_posix() if path.is_relative_to(NBS) else path.name


def main() -> int:
    """Run the notebooks that were asked for, and return an exit code."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="default: all of nbs/")
    parser.add_argument(
        "--save", action="store_true", help="write the new outputs into the notebooks"
    )
    args = parser.parse_args()
    paths = args.paths or notebooks()
    workers = min(len(paths), os.cpu_count() or 1, MOST_WORKERS)
    context = get_context("spawn")  # a fork of this process could inherit a held lock
    failed = 0
    with ProcessPoolExecutor(workers, context, start_worker) as pool:
        outcomes = pool.map(partial(run, keep=args.save), paths)
        for path, outcome in zip(paths, outcomes, strict=True):
            verdict = "FAIL" if outcome.problems else "ok  "
            heading = f"{verdict} {shown_name(path)} ({outcome.summary})"
            print(heading, *outcome.problems, sep="\n", flush=True)
            if outcome.problems:
                failed += 1
    print(f"notebooks: {len(paths) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
