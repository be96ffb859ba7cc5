"""What a reader waits for: the import, the demo, and each lesson with its widgets."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import header, line, machine, timed

ROOT = Path(__file__).resolve().parent.parent
DEMO = "from distnn_lit.toolbox.cli import main; main(['demo'])"


def seconds(script: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", script]
        return timed(
            partial(
                subprocess.run, command, cwd=folder, check=True, capture_output=True
            ),
            10,
        )[0]


def main() -> None:
    print(machine())
    header("In a new process", "Seconds", "Against `import pandas`")
    pandas = seconds("import pandas")
    for name, script in (
        ("`import distnn_lit`", "import distnn_lit"),
        ("`distnn-lit demo`", DEMO),
    ):
        took = seconds(script)
        line(name, f"{took:.2f}", f"{took / pandas:.1f}×")
    print()
    for lesson in sorted(
        ROOT.glob("nbs/*.ipynb")
    ):  # one at a time, so that none slows another
        report = subprocess.check_output(
            [sys.executable, ROOT / "tools/run_notebooks.py", lesson], text=True
        )
        print(report.splitlines()[0], flush=True)


if __name__ == "__main__":
    main()
