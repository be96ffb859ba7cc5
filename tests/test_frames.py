"""The frames of the book's widgets, and the words that describe them."""

import json

import ipywidgets
import pytest
from figure_words import in_words
from frames import as_control, within_reason
from matplotlib.figure import Figure
from nbformat.v4 import new_notebook
from notebooks import code, write_notebook
from pencil import pencil_exercises
from sliders import MANIFEST, fewer_values_note, frames_of, live_widgets

from distnn_lit.toolbox.plots import slider

WIDGET = """
import matplotlib.pyplot as plt
from ipywidgets import fixed, interact

def show(n, word, power):
    plt.title(f"{word} {n**power}")
    print("<b>", n)

interact(show, n=(1, 2), word=["a", "</script>"], power=fixed(3));
"""


def test_frames_are_drawn_in_order_kept_and_dropped_when_the_code_changes(tmp_path):
    cell = code(WIDGET)
    lesson = write_notebook(tmp_path / "lesson.ipynb", cell, code("1 / 0"))
    folder = frames_of(lesson, tmp_path / "store")
    (widget,) = json.loads((folder / MANIFEST).read_text())[cell.id]
    titles = [frame["images"][0]["alt"].split(".")[0] for frame in widget["frames"]]
    assert titles == ["a 1", "</script> 1", "a 8", "</script> 8"]
    assert widget["frames"][-1]["text"] == "<b> 2"
    html = live_widgets(folder, "frames")[cell.id]
    assert html.count("</script>") == 1
    assert "<b>" not in html

    drawn_at = (folder / MANIFEST).stat().st_mtime_ns
    write_notebook(lesson, cell, code("'a later cell does not matter'"))
    assert frames_of(lesson, tmp_path / "store") == folder
    assert (folder / MANIFEST).stat().st_mtime_ns == drawn_at

    cell.source = WIDGET.replace("n**power", "1 / (n - 2)")
    write_notebook(lesson, cell)
    with pytest.raises(SystemExit, match="lesson.ipynb could not be drawn"):
        frames_of(lesson, tmp_path / "store")
    assert not folder.exists()


@pytest.mark.parametrize("opening", range(11))
def test_fewer_values_keep_the_ends_the_opening_and_every_menu(opening):
    long = as_control("n", slider(range(11), opening, "samples n"))
    menu = as_control("law", ipywidgets.Dropdown(options=list("abcde")))
    assert within_reason([long, menu], most=55) == [long, menu]
    assert fewer_values_note([long._asdict()]) == ""

    short, same_menu = within_reason([long, menu], most=24)
    assert same_menu == menu
    assert short.values == sorted({0, 10, *short.values})
    assert short.values[short.opening] == opening
    assert "4 of the notebook's 11 values" in fewer_values_note([short._asdict()])
    with pytest.raises(ValueError, match="over 14 settings"):
        within_reason([long, menu], most=14)


def test_a_figure_in_words():
    figure = Figure()
    curve, bars = figure.subplots(1, 2)
    curve.plot([1, 10, 100], [2, 5, 3], label="error")
    curve.axvline(10, label=r"best $\eta$")
    curve.set(xscale="log", xlim=(1, 100), ylim=(0, 6), xlabel="n", ylabel="$W_2^2$")
    bars.bar(["a", "b"], [0.12345, 2000])
    bars.set(title="Cost", yticks=[])
    figure.draw_without_rendering()
    assert in_words(figure) == (
        "Panel 1. Across: n from 1 to 100 on a log scale. Up: W_2^2 from 0 to 6. "
        "error: from 2 to 3, highest 5 at 10. best eta: upright at 10. "
        "Panel 2. Cost. Across: a, b. Bars of 0.123, 2000."
    )


def test_a_pencil_check_that_needs_its_lesson_is_refused_by_name():
    cells = [
        code("from distnn_lit.toolbox.exercises import Exercise\nanswer = 3"),
        code("e = Exercise(answer)", "check"),
        code("e.check(...)", "exercise"),
    ]
    with pytest.raises(SystemExit, match="'answer' is not defined"):
        pencil_exercises(new_notebook(cells=cells))
