"""Run the notebooks in an empty folder, move their widgets, and try their exercises' solutions."""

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
from itertools import repeat
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import nbformat
import zmq
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from PIL import Image

TOOLS = Path(__file__).resolve().parent
NBS = TOOLS.parent / "nbs"
VIEW, STATE = (
    "application/vnd.jupyter.widget-view+json",
    "application/vnd.jupyter.widget-state+json",
)
STILL = "A still of the widget. Run the cell to get its controls."
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
nbf: Any = nbformat  # its functions carry no annotations


class Client(NotebookClient):
    """nbclient, cured of a stall that follows about one widget cell in twenty.

    When it answers a widget, it can miss the signal that the cell's reply has come, and then waits out the
    whole timeout. Asking the socket for its events makes it look again.
    """

    async def async_execute_cell(self, *args: Any, **options: Any) -> Any:
        cell = asyncio.ensure_future(super().async_execute_cell(*args, **options))
        kernel: Any = self.kc
        while not (await asyncio.wait([cell], timeout=0.2))[0]:
            kernel.shell_channel.socket.get(zmq.EVENTS)
        return cell.result()


def probe_cell(notebook: Any) -> Any:
    """A last cell that runs the checks of probes.py."""
    folded = "\n".join(
        c.source for c in notebook.cells if "solution" in c.metadata.get("tags", [])
    )
    solutions = re.findall(r"```python\n(.*?)```", folded, flags=re.DOTALL)
    return nbf.v4.new_code_cell(
        f"import json as _json, runpy as _runpy\n_probes = _runpy.run_path({str(TOOLS / 'probes.py')!r})\n"
        "_redraws = _probes['move_widgets']()\n"
        f"_audited = _probes['audit_exercises'](globals(), {solutions!r})\n"
        "print('\\n' + _json.dumps([_redraws, _audited]))"
    )


def widget_outputs(model_id: str, state: dict[str, Any]) -> list[Any]:
    """What a widget and its children are showing."""
    model = state[model_id]["state"]
    shown = [nbf.from_dict(output) for output in model.get("outputs", [])]
    for child in model.get("children", []):
        shown += widget_outputs(child.removeprefix("IPY_MODEL_"), state)
    return shown


def freeze_widgets(notebook: Any) -> None:
    """Replace each widget by what it shows. That also brings out the errors that a callback swallowed."""
    state = notebook.metadata.pop("widgets", {}).get(STATE, {}).get("state", {})
    for cell in notebook.cells:
        for view in [o for o in cell.get("outputs", []) if VIEW in o.get("data", {})]:
            at = cell.outputs.index(view)
            note = nbf.v4.new_output("display_data", {"text/plain": STILL})
            shown = widget_outputs(
                view.data[VIEW]["model_id"], state
            )  # none, for a progress bar
            cell.outputs[at : at + 1] = [*shown, note] if shown else []


def shrink(png: str) -> str:
    """The same picture in a 256-colour palette, at about a third of the size."""
    buffer = io.BytesIO()
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        buffer, "PNG", optimize=True
    )
    return base64.b64encode(buffer.getvalue()).decode()


def save(notebook: Any, path: Path) -> None:
    """Write the notebook with its outputs, and without anything that describes this run."""
    notebook.metadata = nbf.from_dict(
        {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    )
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = nbf.from_dict({"tags": tags} if tags else {})
        if "check" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = shrink(output.data["image/png"])
    nbf.write(notebook, path)


def run(path: Path, keep: bool = False) -> tuple[list[str], str]:
    """Run one notebook, and with `keep` save it. Returns its problems, and a line on what was tried."""
    notebook = nbf.read(path, as_version=4)
    notebook.cells.append(probe_cell(notebook))
    env = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "TQDM_DISABLE": "1"}
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        client = Client(
            notebook,
            timeout=600,
            kernel_name="python3",
            record_timing=False,
            coalesce_streams=True,
            extra_arguments=["--log-level=ERROR"],
            resources={"metadata": {"path": folder}},
        )
        try:
            client.execute(env=env)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            return [str(error)], f"stopped after {time.perf_counter() - start:.0f} s"
        problems = [
            f"wrote {name} into the reader's folder" for name in os.listdir(folder)
        ]
    freeze_widgets(notebook)
    for output in (o for cell in notebook.cells for o in cell.get("outputs", [])):
        if output.output_type == "error":
            problems.append(
                f"a widget's callback raised {output.ename}: {output.evalue}"
            )
        elif keep and output.get("name") == "stderr":
            problems.append(f"a warning would be saved: {output.text}")
    printed = [
        o.text for o in notebook.cells.pop().outputs if o.get("name") == "stdout"
    ]
    if keep and not problems:
        save(notebook, path)
    redraws, audited = json.loads(printed[-1].splitlines()[-1])
    summary = f"{time.perf_counter() - start:.0f} s"
    if redraws:
        summary += f", slowest redraw {max(redraws.values()):.2f} s"
    if audited:
        summary += (
            f", {audited} exercise{'s' * (audited > 1)} tried blank, wrong and solved"
        )
    return problems, summary


def notebooks() -> list[Path]:
    """Every notebook of the project."""
    return sorted(
        p for p in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="default: all of nbs/")
    parser.add_argument(
        "--save", action="store_true", help="write the new outputs into the notebooks"
    )
    args = parser.parse_args()
    paths, failed = args.paths or notebooks(), 0
    workers = min(len(paths), os.cpu_count() or 1, 4)
    with ProcessPoolExecutor(
        workers, get_context("spawn")
    ) as pool:  # a fork can inherit a held lock
        for path, result in zip(
            paths, pool.map(run, paths, repeat(args.save)), strict=True
        ):
            problems, summary = result
            print(
                f"{'FAIL' if problems else 'ok  '} {path.name} ({summary})",
                *problems,
                sep="\n",
                flush=True,
            )
            failed += bool(problems)
    print(f"notebooks: {len(paths) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
