"""The command line of the simulation benchmarks, and their loop over settings and runs."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import machine
from tqdm.auto import tqdm

import distnn_lit as dn


@dataclass(frozen=True)
class Job:
    """How many runs a setting gets, on how many workers, and where the results go."""

    runs: int
    workers: int
    seed: int
    out: Path

    def rng(self, label: str) -> np.random.Generator:
        """A generator that depends on the seed and the label alone, so any part can be rerun by itself."""
        return np.random.default_rng([self.seed, *label.encode()])

    def sweep(
        self, label: str, trial: Callable[..., Any], **grid: tuple[Any, ...]
    ) -> pd.DataFrame:
        """Repeat `trial(rng, **setting)` for each setting in the grid, and save the runs, a line each."""
        frames = []
        for values in tqdm(list(product(*grid.values())), desc=label, unit="setting"):
            setting = dict(zip(grid, values, strict=True))
            work, rng = partial(trial, **setting), self.rng(f"{label} {values}")
            results = dn.simulate.repeat(work, self.runs, seed=rng, n_jobs=self.workers)
            frames.append(pd.DataFrame(results).assign(**setting))
        runs = pd.concat(frames, ignore_index=True)
        runs.to_csv(self.out / f"{label}.csv", index=False)
        return runs


def start(
    about: str, parts: Mapping[str, Callable[[Job], None]], folder: str, runs: int
) -> None:
    """Run the parts that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"any of {', '.join(parts)} (default: all)",
    )
    out = Path(__file__).parents[1] / "build" / folder
    parser.add_argument(
        "--out", type=Path, default=out, help=f"output folder (default: build/{folder})"
    )
    parser.add_argument(
        "--runs", type=int, default=runs, help=f"runs a setting (default: {runs})"
    )
    parser.add_argument(
        "--jobs", type=int, default=-1, help="workers (default: one a core)"
    )
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        help="with --runs, fixes every result (default: 0)",
    )
    args = parser.parse_args()
    if unknown := [part for part in args.parts if part not in parts]:
        parser.error(
            f"no part is called {unknown[0]!r}: choose from {', '.join(parts)}"
        )
    if args.runs < 1 or args.jobs == 0 or args.seed < 0:
        parser.error("--runs must be at least 1, --jobs not 0, and --seed not negative")
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {args.out}: {error.strerror}")
    print(f"{machine()}; {args.runs} runs a setting, seed {args.seed}")
    for part in args.parts or parts:
        parts[part](Job(args.runs, args.jobs, args.seed, args.out))
    print(f"\nThe output is in {args.out}")
