"""Run a plain notebook without starting a Jupyter kernel.

For a small notebook, starting a kernel and importing the libraries take far longer than
its cells. Here they are imported once, and each notebook gets a fork of that process,
an empty folder and an IPython shell. A failure here is no verdict: the notebook then
goes to a real kernel.
"""

import multiprocessing
import os
import re
import sys
import tempfile
from typing import Any

PRELOADED = [
    "IPython.core.interactiveshell",
    "distnn_lit",
    "matplotlib.pyplot",
    "nbclient",  # each fork imports the calling script again
    "scipy.stats",
]
# Widgets and exercises are probed in a kernel, and workers should not start in a fork.
NEEDS_A_KERNEL = re.compile(r"ipywidgets|interact|Exercise\(|n_jobs|joblib|dask")
PATIENCE = 120  # seconds


def new_shell() -> Any:
    """An IPython shell in this process, whose figures appear nowhere."""
    import matplotlib.pyplot as plt
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    plt.switch_backend("agg")
    config = Config({"HistoryManager": {"enabled": False}})
    return InteractiveShell.instance(config=config)


def run_cells(sources: list[str], folder: str) -> None:
    """In a process of its own: run the cells, and exit with 1 at the first error."""
    import matplotlib.pyplot as plt

    os.chdir(folder)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(nowhere, stream.fileno())
    shell = new_shell()
    # An error in displaying a result is shown, and not raised.
    shown_errors = []
    shell.showtraceback = lambda *details, **_: shown_errors.append(details)
    for source in sources:
        if not shell.run_cell(source).success or shown_errors:
            sys.exit(1)
        for number in plt.get_fignums():
            plt.figure(number).canvas.draw()
        plt.close("all")


def passes_without_kernel(sources: list[str]) -> bool:
    """Whether these cells need no kernel, raise nothing, and leave no file behind."""
    can_fork = "forkserver" in multiprocessing.get_all_start_methods()
    if not can_fork or any(map(NEEDS_A_KERNEL.search, sources)):
        return False
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    with tempfile.TemporaryDirectory() as folder:
        process = context.Process(target=run_cells, args=(sources, folder))
        process.start()
        process.join(PATIENCE)
        if process.is_alive():
            process.kill()
            process.join()
        return process.exitcode == 0 and not os.listdir(folder)
