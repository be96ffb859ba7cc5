"""Run a lesson as far as its last widget, and draw a frame for each setting.

The book starts this script once for each lesson, so that no two share a process.
"""

import argparse
import itertools
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import ipywidgets as widgets
import matplotlib.pyplot as plt
from figure_words import in_words
from IPython.utils.capture import capture_output
from matplotlib.figure import Figure
from PIL import Image
from probes import MENUS, NUMBER_SLIDERS
from quick_run import new_shell
from sliders import MANIFEST, cells_to_run

MOST_FRAMES = 150  # of one widget: about a minute of drawing
FEWEST_STOPS = 3  # a slider's two ends, and where it opens
SHARPNESS = 1.5  # pixels drawn for each one shown, so that a phone can zoom in
WEBP = {"lossless": True, "method": 1, "quality": 25}  # more effort saves few bytes


class Control(NamedTuple):
    """A slider or a menu, with those of its values that the book offers."""

    argument: str  # of the callback
    label: str
    is_slider: bool
    captions: list[str]
    values: list[object]
    opening: int
    in_notebook: int  # how many values it has there


def options_of(widget: widgets.Widget) -> list[tuple[str, object]]:
    """Each value of an ipywidgets control, after its caption."""
    if isinstance(widget, (widgets.SelectionSlider, *MENUS)):
        if isinstance(widget.options, dict):
            return [(str(key), value) for key, value in widget.options.items()]
        return [
            (str(option[0]), option[1])
            if isinstance(option, tuple)
            else (str(option), option)
            for option in widget.options
        ]
    if isinstance(widget, NUMBER_SLIDERS):
        steps = round((widget.max - widget.min) / widget.step)
        stops = [widget.min + k * widget.step for k in range(steps + 1)]
        nearest = min(stops, key=lambda stop: abs(stop - widget.value))
        stops[stops.index(nearest)] = widget.value
        return [(f"{stop:g}", stop) for stop in stops]
    if isinstance(widget.value, bool):
        return [("no", False), ("yes", True)]
    raise TypeError(f"the book cannot show a {type(widget).__name__}: use `slider`")


def as_control(argument: str, widget: widgets.Widget) -> Control:
    """An ipywidgets control, with all of its values."""
    options = options_of(widget)
    values = [value for _, value in options]
    has_index = isinstance(widget, (widgets.SelectionSlider, *MENUS))
    return Control(
        argument,
        label=widget.description,
        is_slider=isinstance(widget, (widgets.SelectionSlider, *NUMBER_SLIDERS)),
        captions=[caption for caption, _ in options],
        values=values,
        opening=widget.index if has_index else values.index(widget.value),
        in_notebook=len(values),
    )


def with_stops(control: Control, count: int) -> Control:
    """A control with `count` evenly spread stops, its ends and opening among them."""
    last = len(control.values) - 1
    if count > last:
        return control
    kept = [round(k * last / (count - 1)) for k in range(count)]
    if control.opening not in kept:
        nearest = min(kept[1:-1], key=lambda stop: abs(stop - control.opening))
        kept[kept.index(nearest)] = control.opening
    return control._replace(
        captions=[control.captions[stop] for stop in kept],
        values=[control.values[stop] for stop in kept],
        opening=kept.index(control.opening),
    )


def within_reason(controls: list[Control], most: int = MOST_FRAMES) -> list[Control]:
    """Take stops from the longest slider until there are at most `most` settings."""
    counts = [len(control.values) for control in controls]
    sliders = [k for k, control in enumerate(controls) if control.is_slider]
    while math.prod(counts) > most:
        spare = [k for k in sliders if counts[k] > FEWEST_STOPS]
        if not spare:
            raise ValueError(f"the controls have over {most} settings: drop one")
        counts[max(spare, key=lambda k: counts[k])] -= 1
    return list(map(with_stops, controls, counts))


def save_figure(figure: Figure, path: Path) -> dict[str, Any]:
    """Save a figure as a notebook would crop it. Returns what its <img> needs."""
    dpi = SHARPNESS * figure.dpi
    figure.savefig(path, dpi=dpi, bbox_inches="tight", pil_kwargs=dict(WEBP))
    with Image.open(path) as picture:
        width, height = (round(side / SHARPNESS) for side in picture.size)
    return {"src": path.name, "width": width, "height": height, "alt": in_words(figure)}


def draw_frame(callback: Any, setting: dict[str, object], stem: Path) -> dict[str, Any]:
    """Call a widget's callback, and keep what it draws, prints and returns."""
    plt.close("all")
    with capture_output(stderr=False) as shown:
        result = callback(**setting)
    texts = [shown.stdout, *(out.data.get("text/plain", "") for out in shown.outputs)]
    if result is not None:
        texts.append(repr(result))
    images = [
        save_figure(plt.figure(number), Path(f"{stem}-{position}.webp"))
        for position, number in enumerate(plt.get_fignums())
    ]
    return {"images": images, "text": "\n".join(texts).strip("\n")}


def draw_widget(widget: widgets.interactive, stem: Path) -> dict[str, Any]:
    """Draw every setting. From frame to frame, the last control moves fastest."""
    fixed = {}
    controls = []
    for argument, part in zip(widget.kwargs, widget.kwargs_widgets, strict=True):
        if isinstance(part, widgets.fixed):
            fixed[argument] = part.value
        else:
            controls.append(as_control(argument, part))
    controls = within_reason(controls)
    arguments = [control.argument for control in controls]
    frames = []
    for number, values in enumerate(itertools.product(*(c.values for c in controls))):
        setting = {**fixed, **dict(zip(arguments, values, strict=True))}
        frames.append(draw_frame(widget.f, setting, Path(f"{stem}-{number}")))
    described = [control._replace(values=[])._asdict() for control in controls]
    return {"controls": described, "frames": frames}


def record_widgets() -> list[widgets.interactive]:
    """From now on, `interact` adds its widget to this list, and shows nothing."""
    made: list[widgets.interactive] = []

    def interact(callback: Any, /, **controls: Any) -> Any:
        widget = widgets.interactive(callback, **controls)
        widget.update()  # ipywidgets 7 waits until it is shown
        made.append(widget)
        return callback

    widgets.interact = interact
    return made


def draw_lesson(lesson: Path, folder: Path) -> None:
    """Fill `folder` with the frames, and a list of them by their cell's id."""
    shell = new_shell()
    made = record_widgets()
    drawn: dict[str, list[dict[str, Any]]] = {}
    for cell_id, source in cells_to_run(lesson).items():
        shell.run_cell(source).raise_error()
        for position, widget in enumerate(made):
            stem = folder / f"{cell_id}-{position}"
            drawn.setdefault(cell_id, []).append(draw_widget(widget, stem))
        made.clear()
        plt.close("all")
    (folder / MANIFEST).write_text(json.dumps(drawn), encoding="utf-8")


def main() -> None:
    """Draw one lesson's frames."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lesson", type=Path)
    parser.add_argument("folder", type=Path, help="where the frames go")
    args = parser.parse_args()
    draw_lesson(args.lesson, args.folder)


if __name__ == "__main__":
    main()
