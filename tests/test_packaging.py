"""What a user installs: a wheel from the sdist, or a git URL, in a new environment."""

import os
import shutil
import subprocess
import sys
import venv
from importlib.metadata import version
from pathlib import Path

import nbformat
from notebooks import NOTEBOOKS, ROOT, code, contents

# As a student's last cell: try a blank, a typical mistake and the answer.
ATTEMPTS = """
import sys, distnn_lit
assert distnn_lit.__file__.startswith(sys.prefix)
assert sys.prefix.endswith("environment")
assert [exercise_1.check(x).status for x in (..., 9, 5)] == ["blank", "wrong", "right"]

def tail_mean(d, t):
    return np.clip(d.levels - t, 0, d.weights) @ d.values / (1 - t)

assert exercise_2.check(tail_mean)
"""
# With our own client, since nbclient's can stall on a widget.
EXECUTE = """
import sys, nbformat
sys.path.append(sys.argv[1])
from run_notebooks import Client
Client(nbformat.read(sys.argv[2], 4), timeout=300).execute()
"""
WHERE_INSTALLED = "import distnn_lit; print(*distnn_lit.__path__)"
COMMITTER = ["user.name=test", "user.email=test@example.org", "commit.gpgsign=false"]


class User:
    """Someone with an empty folder and a new environment, and none of our settings."""

    def __init__(self, home):
        self.desk = home / "desk"
        self.desk.mkdir()
        self.environment = home / "environment"
        venv.create(self.environment, symlinks=os.name != "nt")
        scripts = self.environment / ("Scripts" if os.name == "nt" else "bin")
        self.python = scripts / "python"
        self.command = scripts / "distnn-lit"
        self.variables = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PYTHON", "GIT_"))
        }
        self.variables["JUPYTER_DATA_DIR"] = str(home / "jupyter")  # has no kernels

    def run(self, *command, cwd=None):
        """Run a command that must succeed, and return what it printed."""
        folder = cwd or self.desk
        done = subprocess.run(
            command, cwd=folder, env=self.variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def install(self, *what):
        pip = [sys.executable, "-m", "pip", "--python", self.environment]
        self.run(*pip, "install", "--no-compile", *what)

    def take_course(self, name, *options):
        """Copy the course into the folder `name`, and return its files' names."""
        self.run(self.command, "course", name, *options)
        folder = self.desk / name
        return {path.relative_to(folder).as_posix() for path in contents(folder)}


def commit_a_copy(user, source):
    """Make `source` a repository of the working tree, without what git ignores."""
    not_ignored = ["--cached", "--others", "--exclude-standard"]
    for name in user.run("git", "ls-files", "-z", *not_ignored, cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, source / name)
    user.run("git", "init", cwd=source)
    user.run("git", "add", ".", cwd=source)
    settings = [word for setting in COMMITTER for word in ("-c", setting)]
    user.run("git", *settings, "commit", "-m", "Test", cwd=source)


def attempt_exercises(user, lesson):
    """Run a delivered lesson, with a student's attempts at its end."""
    notebook = nbformat.read(lesson, 4)
    notebook.cells.append(code(ATTEMPTS))
    nbformat.write(notebook, lesson)
    user.run(user.python, "-B", "-c", EXECUTE, ROOT / "tools", lesson)


def test_the_installed_package_runs_the_demo_and_a_delivered_lesson(tmp_path):
    user = User(tmp_path)
    source = tmp_path / "source"
    commit_a_copy(user, source)

    # This builds the sdist, and then the wheel from it.
    user.run(sys.executable, "-m", "build", "--outdir", tmp_path, source)
    kernel = f"ipykernel=={version('ipykernel')}"
    user.install(*tmp_path.glob("*.whl"), "nbclient", kernel)
    package = Path(user.run(user.python, "-c", WHERE_INSTALLED).strip())
    installed = contents(package)
    assert package.is_relative_to(user.environment)
    assert package / "py.typed" in installed

    assert "flights" in user.run(user.command, "demo")
    assert (user.desk / "distnn-demo.png").read_bytes().startswith(b"\x89PNG")
    files = user.take_course("from-wheel", "--student")
    assert files >= {*NOTEBOOKS, "docs/developing.md"}
    attempt_exercises(user, user.desk / "from-wheel/01_quantiles.ipynb")
    assert contents(package) == installed

    user.install("--no-deps", "--force-reinstall", f"git+{source.as_uri()}")
    source.rename(tmp_path / "gone")
    assert user.take_course("from-git") == files
    assert contents(package) == installed
