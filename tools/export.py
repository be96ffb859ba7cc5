"""Export the notebooks to distnn_lit/, or check that it equals a fresh export."""

import argparse
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "distnn_lit"
SCRIPTS = Path(sysconfig.get_path("scripts"))
NOT_FROM_A_NOTEBOOK = ("__init__.py", "_modidx.py")  # by hand, and nbdev's own index


def modules(root: Path) -> dict[Path, str]:
    """The text of each generated module, by its path in the project."""
    return {
        path.relative_to(root): path.read_text(encoding="utf-8")
        for path in (root / PACKAGE).rglob("*.py")
        if path.name not in NOT_FROM_A_NOTEBOOK
    }


def fresh_export() -> dict[Path, str]:
    """Export into an empty folder, since nbdev keeps a deleted notebook's module."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        hidden = shutil.ignore_patterns(".*")
        shutil.copytree(ROOT / "nbs", scratch / "nbs", ignore=hidden)
        shutil.copy(ROOT / "pyproject.toml", scratch)
        subprocess.run([SCRIPTS / "nbdev-export"], cwd=scratch, check=True)
        return modules(scratch)


def update(path: Path, text: str | None) -> None:
    """Write a module, or delete it if it has no `text` any more."""
    if text is None:
        path.unlink()
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def main() -> int:
    """Update or check the package, and return an exit code."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--check", action="store_true", help="compare, and change nothing"
    )
    only_check = parser.parse_args().check
    old = modules(ROOT)
    new = fresh_export()
    stale = [path for path in sorted(old | new) if old.get(path) != new.get(path)]
    if only_check:
        for path in stale:
            print(f"{path} differs from its notebook: run `make export`")
        print(f"{len(new)} modules, {len(stale)} out of date")
        return 1 if stale else 0
    for path in stale:
        update(ROOT / path, new.get(path))
    print(f"{len(new)} modules, {len(stale)} updated")
    return 0


if __name__ == "__main__":
    sys.exit(main())
