"""Make the files of the first release that the tests and the upgrade read.

    python tests/released/make.py CHECKOUT PYTHON

CHECKOUT is a folder with the first release. PYTHON runs it, and should have the oldest
NumPy, pandas and SciPy that are supported, since newer ones read their pickles.
"""

import io
import json
import lzma
import os
import pickle
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
KINDS = {"full": False, "student": True}


def write_as_released(folder):
    """Run by the first release: save the results, and write both kinds of copy."""
    import joblib
    from results import numbers, results

    from distnn_lit.toolbox.course import write_course

    with zipfile.ZipFile(HERE / "results.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        things = results()
        for name, thing in things.items():
            archive.writestr(f"{name}.pickle", pickle.dumps(thing))
            archive.writestr(f"{name}.json", json.dumps(numbers(thing)))
        together = io.BytesIO()
        joblib.dump(things, together)  # now with whatever they have cached
        archive.writestr("all.joblib", together.getvalue())
    for kind, student in KINDS.items():
        write_course(folder / kind, student)


def without_figures(name, content):
    """A file's text. A notebook loses its outputs, which are most of its size."""
    if not name.endswith(".ipynb"):
        return content.decode()
    notebook = json.loads(content)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            cell["outputs"] = []
    return json.dumps(notebook, indent=1, ensure_ascii=False)


def main(checkout, python):
    from distnn_lit._legacy import RELEASED_COURSE
    from distnn_lit.toolbox._copies.records import add_to_history

    RELEASED_COURSE.unlink(missing_ok=True)
    copies = {}
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "PYTHONPATH": checkout}
        subprocess.run([python, __file__, folder], env=environment, check=True)
        for kind in KINDS:
            copy = Path(folder, kind)
            paths = sorted(copy.rglob("*.*"))
            files = {p.relative_to(copy).as_posix(): p.read_bytes() for p in paths}
            add_to_history(RELEASED_COURSE, files)
            copies[kind] = {
                name: without_figures(name, content)
                for name, content in files.items()
                if not name.endswith(".png")
            }
    (HERE / "copies.json.xz").write_bytes(lzma.compress(json.dumps(copies).encode()))


if __name__ == "__main__":
    if len(sys.argv) == 2:
        write_as_released(Path(sys.argv[1]))
    else:
        main(*sys.argv[1:])
