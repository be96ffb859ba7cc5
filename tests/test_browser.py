"""A lesson in JupyterLab, in a real browser."""

from browser import announced_port, jupyterlab, visit
from notebooks import NOTEBOOKS, code, prose, tagged, write_notebook

from distnn_lit.toolbox.course import write_course

DEAD_SLIDER = """
import matplotlib.pyplot as plt
from ipywidgets import interact
interact(lambda n=2: plt.plot([0, 1]) and None, n=(0, 4));
"""


def test_a_slider_changes_the_figure_and_a_broken_lesson_is_noticed(page, tmp_path):
    lesson = write_course(tmp_path).folder / "01_quantiles.ipynb"
    faults = (
        prose(r"$\nosuch x$, $\frac{1}$ and $x_1 + \beta"),
        code(DEAD_SLIDER),
        code("1 / 0"),
    )
    broken = write_notebook(tmp_path / "broken.ipynb", *faults)
    with jupyterlab(tmp_path) as address:
        seen = visit(page, address.format(lesson.name), lesson, tmp_path)
        problems = "\n".join(
            visit(page, address.format(broken.name), broken, tmp_path).problems
        )
    assert not seen.problems
    assert seen.controls >= 2
    assert seen.formulas > 20
    assert seen.solutions == len(tagged(NOTEBOOKS[lesson.name], "solution"))
    assert seen.checks == len(tagged(NOTEBOOKS[lesson.name], "check"))
    for sign in (
        "nosuch",
        "Missing argument",
        "beta",
        "drew no new figure",
        "ZeroDivisionError",
    ):
        assert sign in problems


def test_a_server_is_not_ready_until_its_record_is_whole(tmp_path):
    assert announced_port(tmp_path) is None
    for record, port in [("", None), ('{"port": 88', None), ('{"port": 8888}', 8888)]:
        (tmp_path / "jpserver-1.json").write_text(record)
        assert announced_port(tmp_path) == port
