"""Time the working tree beside an earlier commit, and check that they agree.

Each measurement has a new process, with one BLAS thread, and counts processor time. The
two sides take turns, so that a busy spell slows both. A ratio under 1 favours the
working tree. The exit status is 1 if a result differs or the working tree fails.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cases import CASES, Request
from measure import PATIENCE, chosen_parts, header, line, machine
from workloads import Array

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
RELEASED = "0bf17fe"
ROUNDING = 1e-9  # of the largest value: sums in another order differ by far less
LONG_TURN = 60.0  # seconds: so long a run has evened out the busy spells by itself
ONE_THREAD = {
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


class Measurement(NamedTuple):
    """What one side took for one case, and what it returned."""

    seconds: float
    megabytes: float
    result: Array


class CaseFailed(Exception):
    """The package under `root` could not run a case."""

    def __init__(self, root: Path, reason: str) -> None:
        super().__init__(reason)
        self.root = root


def unpack(commit: str, folder: Path) -> None:
    """Write the package, as it stood at `commit`, into `folder`."""
    command = ["git", "archive", "--format=zip", "--", commit, "distnn_lit"]
    try:
        git = subprocess.run(command, cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        sys.exit("unpacking an earlier commit needs git, which is not installed")
    if git.returncode:
        sys.exit(f"cannot unpack {commit}: {git.stderr.decode().strip()}")
    with zipfile.ZipFile(io.BytesIO(git.stdout)) as archive:
        archive.extractall(folder)


def measure(root: Path, request: Request) -> Measurement:
    """Run a case in a new process, on the package under `root`."""
    environment = {**os.environ, **ONE_THREAD, "PYTHONPATH": str(root)}
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "measurement.npz")
        script = str(HERE / "cases.py")
        command = [sys.executable, script, json.dumps(request), str(out)]
        run = subprocess.run(command, env=environment, capture_output=True, text=True)
        if run.returncode:
            last_words = run.stderr.strip().rpartition("\n")[2]
            raise CaseFailed(root, last_words or f"exit status {run.returncode}")
        with np.load(out) as saved:
            package = Path(str(saved["package"]))
            if package.parent.parent != root:
                sys.exit(f"Python imported {package}, not the package in {root}")
            return Measurement(
                float(saved["seconds"]), float(saved["megabytes"]), saved["result"]
            )


def take_turns(roots: list[Path], request: Request, rounds: int) -> list[Measurement]:
    """Each side's best time. Memory does not vary, so the first round measures it."""
    best = [measure(root, request) for root in roots]
    if max(side.seconds for side in best) > LONG_TURN:
        return best
    time_only = request._replace(with_memory=False)
    order = list(range(len(roots)))
    for _ in range(rounds - 1):
        order.reverse()  # neither side always goes first
        for side in order:
            again = measure(roots[side], time_only)
            if again.seconds < best[side].seconds:
                best[side] = best[side]._replace(seconds=again.seconds)
    return best


def relative_gap(ours: Array, theirs: Array) -> float:
    """The largest difference, as a share of the largest value.

    It is infinite if the shapes differ, or the entries that are not finite.
    """
    if ours.shape != theirs.shape:
        return np.inf
    finite = np.isfinite(ours) & np.isfinite(theirs)
    if not np.array_equal(ours[~finite], theirs[~finite], equal_nan=True):
        return np.inf
    gap = np.abs(ours[finite] - theirs[finite]).max(initial=0)
    if gap == 0:
        return 0.0
    largest = np.abs([ours[finite], theirs[finite]]).max()
    return float(gap / largest)


def agreement(gap: float) -> str:
    """A relative gap in words."""
    if gap == 0:
        return "identical"
    if gap <= ROUNDING:
        return f"agree to {gap:.0e}"
    return f"DIFFER by {gap:.0e}"


def ratio(ours: float, theirs: float) -> str:
    """One measure over another, unless the second was too small to register."""
    return f"{ours / theirs:.2f}" if theirs else "n/a"


def compare(request: Request, earlier_root: Path, rounds: int) -> bool:
    """Print one case's line of the table, and return whether all is well."""
    shape = CASES[request.case].shrunk_shape(request.shrink)
    names = (request.case, shape or "")
    try:
        ours, theirs = take_turns([ROOT, earlier_root], request, rounds)
    except CaseFailed as failure:
        too_new = failure.root == earlier_root
        verdict = "the earlier commit cannot run it" if too_new else "FAILED"
        line(*names, "", "", "", "", f"{verdict}: {failure}")
        return too_new
    gap = relative_gap(ours.result, theirs.result)
    line(
        *names,
        f"{ours.seconds:.3g} / {theirs.seconds:.3g}",
        ratio(ours.seconds, theirs.seconds),
        f"{ours.megabytes:,.1f} / {theirs.megabytes:,.1f}",
        ratio(ours.megabytes, theirs.megabytes),
        agreement(gap),
    )
    return gap <= ROUNDING


def make_parser() -> argparse.ArgumentParser:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="CASE", help=f"{', '.join(CASES)} (default: all)")
    add("--commit", default=RELEASED, help="the peer (default: %(default)s)")
    add("--rounds", type=int, default=3, help="turns a side (default: %(default)s)")
    add(
        "--patience",
        type=float,
        default=PATIENCE,
        help="seconds that a turn spends on repeats (default: %(default)s)",
    )
    add("--no-memory", action="store_true", help="skip the run that measures memory")
    add(
        "--shrink",
        type=int,
        default=1,
        help="divide the simulated rows and columns by this, for a quick look",
    )
    return parser


def main() -> None:
    """Compare the cases that the command line names."""
    parser = make_parser()
    options = parser.parse_args()
    names = chosen_parts(parser, options.parts, CASES)
    if options.rounds < 1 or options.shrink < 1:
        parser.error("--rounds and --shrink must be at least 1")
    with tempfile.TemporaryDirectory() as folder:
        earlier_root = Path(folder).resolve()
        unpack(options.commit, earlier_root)
        print(f"{machine()}. The working tree / commit {options.commit}.")
        header("Case", "Matrix", "Seconds", "Ratio", "Peak MB", "Ratio", "Results")
        passed = []
        for name in names:
            with_memory = not options.no_memory
            request = Request(name, options.shrink, options.patience, with_memory)
            passed.append(compare(request, earlier_root, options.rounds))
    if not all(passed):
        sys.exit(1)


if __name__ == "__main__":
    main()
