"""Export the notebooks to distnn_lit/, or with --check fail if the package differs from a fresh export."""

import argparse
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "distnn_lit"


def modules(root: Path) -> dict[Path, str]:
    """The text of each generated module, by its path in the project."""
    paths = (
        p
        for p in (root / PACKAGE).rglob("*.py")
        if p.name not in ("__init__.py", "_modidx.py")
    )
    return {p.relative_to(root): p.read_text(encoding="utf-8") for p in paths}


def fresh_export() -> dict[Path, str]:
    """Export into an empty folder, because nbdev leaves the module of a deleted notebook behind."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        shutil.copytree(
            ROOT / "nbs", scratch / "nbs", ignore=shutil.ignore_patterns(".*")
        )
        shutil.copy(ROOT / "pyproject.toml", scratch)
        subprocess.run(
            [Path(sysconfig.get_path("scripts")) / "nbdev-export"],
            cwd=scratch,
            check=True,
        )
        return modules(scratch)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--check", action="store_true", help="compare, and change nothing"
    )
    check = parser.parse_args().check
    old, new = modules(ROOT), fresh_export()
    stale = sorted(
        path for path in old.keys() | new.keys() if old.get(path) != new.get(path)
    )
    for path in stale:
        if check:
            print(f"{path} differs from its notebook: run `make export`")
        elif path in new:
            (ROOT / path).parent.mkdir(parents=True, exist_ok=True)
            (ROOT / path).write_text(new[path], encoding="utf-8")
        else:
            (ROOT / path).unlink()
    print(f"{len(new)} modules, {len(stale)} {'out of date' if check else 'updated'}")
    return int(check and bool(stale))


if __name__ == "__main__":
    sys.exit(main())
