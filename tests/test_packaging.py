"""What a user installs: a wheel built from the sdist, or a git URL, in a new environment."""

import os
import shutil
import subprocess
import sys
import venv
from importlib.metadata import version
from pathlib import Path

import nbformat
from notebooks import NOTEBOOKS, ROOT, code, contents

# As a student's last cell: try a blank, a typical mistake and the answer, in the installed package.
ATTEMPTS = """
import sys, distnn_lit
assert distnn_lit.__file__.startswith(sys.prefix) and sys.prefix.endswith("environment")
assert [exercise_1.check(x).status for x in (..., 9, 5)] == ["blank", "wrong", "right"]
assert exercise_2.check(lambda d, t: np.clip(d.levels - t, 0, d.weights) @ d.values / (1 - t))
"""
# With our own client, since nbclient's can stall on a widget.
EXECUTE = """
import sys, nbformat
sys.path.append(sys.argv[1])
from run_notebooks import Client
Client(nbformat.read(sys.argv[2], 4), timeout=300).execute()
"""


def test_the_installed_package_runs_the_demo_and_a_delivered_lesson(tmp_path):
    source, environment, desk = (
        tmp_path / name for name in ("source", "environment", "desk")
    )
    scripts = environment / ("Scripts" if os.name == "nt" else "bin")
    env = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTHON", "GIT_"))
    }
    env |= {
        "JUPYTER_DATA_DIR": str(tmp_path / "jupyter")
    }  # so that no kernel of the user's is found

    def run(*command, cwd=desk):
        done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def install(*what):
        run(
            sys.executable,
            "-m",
            "pip",
            "--python",
            environment,
            "install",
            "--no-compile",
            *what,
        )

    def delivered(folder, *options):
        run(scripts / "distnn-lit", "course", folder, *options)
        return {
            path.relative_to(desk / folder).as_posix()
            for path in contents(desk / folder)
        }

    desk.mkdir()
    for name in run(
        "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT
    ).split("\0"):
        if (ROOT / name).is_file():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, source / name)
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    identity = [
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "-c",
        "commit.gpgsign=false",
    ]
    run("git", *identity, "commit", "-m", "Test", cwd=source)

    run(
        sys.executable, "-m", "build", "--outdir", tmp_path, source
    )  # the sdist, then the wheel from it
    venv.create(environment, symlinks=os.name != "nt")
    install(*tmp_path.glob("*.whl"), "nbclient", f"ipykernel=={version('ipykernel')}")
    package = Path(
        run(
            scripts / "python", "-c", "import distnn_lit; print(*distnn_lit.__path__)"
        ).strip()
    )
    installed = contents(package)
    assert package.is_relative_to(environment)
    assert package / "py.typed" in installed

    assert "flights" in run(scripts / "distnn-lit", "demo")
    assert (desk / "distnn-demo.png").read_bytes().startswith(b"\x89PNG")
    files = delivered("from-wheel", "--student")
    assert files >= {*NOTEBOOKS, "docs/developing.md"}
    lesson = desk / "from-wheel/01_quantiles.ipynb"
    notebook = nbformat.read(lesson, 4)
    notebook.cells.append(code(ATTEMPTS))
    nbformat.write(notebook, lesson)
    run(scripts / "python", "-B", "-c", EXECUTE, ROOT / "tools", lesson)
    assert contents(package) == installed

    install("--no-deps", "--force-reinstall", f"git+{source.as_uri()}")
    source.rename(tmp_path / "gone")
    assert delivered("from-git") == files
    assert contents(package) == installed
