"""What a reader waits for: the import, the demo, and each lesson with its widgets."""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import header, line, machine, seconds

ROOT = Path(__file__).resolve().parent.parent
PATIENCE = 10  # seconds: a new process is slow, and the first is the slowest
SCRIPTS = {
    "`import distnn_lit`": "import distnn_lit",
    "`distnn-lit demo`": "from distnn_lit.toolbox.cli import main; main(['demo'])",
}


def script_seconds(script: str) -> float:
    """The best time of a new Python process that runs `script` in an empty folder."""
    command = [sys.executable, "-c", script]
    with tempfile.TemporaryDirectory() as folder:

        def run() -> None:
            subprocess.run(command, cwd=folder, check=True, capture_output=True)

        return seconds(run, PATIENCE)


def lesson_report(lesson: Path) -> str:
    """The notebook runner's line on one lesson, run alone so that none slows it."""
    command = [sys.executable, str(ROOT / "tools/run_notebooks.py"), str(lesson)]
    return subprocess.check_output(command, text=True).splitlines()[0]


def main() -> None:
    """Print the table, and then a line for each lesson."""
    print(machine())
    header("In a new process", "Seconds", "Against `import pandas`")
    yardstick = script_seconds("import pandas")
    for name, script in SCRIPTS.items():
        took = script_seconds(script)
        line(name, f"{took:.2f}", f"{took / yardstick:.1f}×")
    print()
    for lesson in sorted(ROOT.glob("nbs/*.ipynb")):
        print(lesson_report(lesson), flush=True)


if __name__ == "__main__":
    main()
