"""Checks that run inside a notebook's kernel, after its last cell."""

import gc
import json
import time
from collections.abc import Iterator
from typing import Any

import ipywidgets as widgets
from ipywidgets.widgets.interaction import show_inline_matplotlib_plots

from distnn_lit.toolbox.exercises import Exercise

NUMBER_SLIDERS = (widgets.IntSlider, widgets.FloatSlider)
NUMBER_BOXES = (widgets.BoundedIntText, widgets.BoundedFloatText)
MENUS = (widgets.Dropdown, widgets.RadioButtons, widgets.ToggleButtons, widgets.Select)


def option_values(control: widgets.Widget) -> list[object]:
    """What a menu or a slider over a list offers, without the captions."""
    return [
        option[1] if isinstance(option, tuple) else option for option in control.options
    ]


def values_to_try(control: widgets.Widget) -> list[object]:
    """Both ends of a slider, or every option of any other control."""
    if isinstance(control, widgets.SelectionSlider):
        stops = option_values(control)
        return [stops[0], stops[-1]]
    if isinstance(control, MENUS):
        return option_values(control)
    if isinstance(control, widgets.FloatLogSlider):
        return [control.base**control.min, control.base**control.max]
    if isinstance(control, NUMBER_SLIDERS + NUMBER_BOXES):
        return [control.min, control.max]
    if isinstance(control.value, bool):
        return [False, True]
    return []


def settings(widget: widgets.interactive) -> Iterator[dict[str, object]]:
    """The opening position, and then each control moved in turn."""
    opening = widget.kwargs
    yield opening
    for name, control in zip(opening, widget.kwargs_widgets, strict=True):
        for value in values_to_try(control):
            if value != opening[name]:
                yield {**opening, name: value}


def move_widgets() -> list[float]:
    """Redraw every widget across its range. Returns each redraw's seconds."""
    shown = [item for item in gc.get_objects() if type(item) is widgets.interactive]
    seconds = []
    for widget in shown:
        for setting in settings(widget):
            start = time.perf_counter()
            widget.f(**setting)
            show_inline_matplotlib_plots()
            seconds.append(time.perf_counter() - start)
    return seconds


def audit_exercises(namespace: dict[str, Any], solutions: list[str]) -> int:
    """Count the exercises.

    Each must start blank, pass when solved, and explain its typical mistakes.
    """
    exercises = {
        name: value for name, value in namespace.items() if isinstance(value, Exercise)
    }
    for name, exercise in exercises.items():
        verdict = exercise.last
        assert verdict is not None, f"{name} is never checked"
        assert verdict.status == "blank", f"{name} does not start blank: {verdict}"
    for solution in solutions:
        exec(solution, namespace)
    for name, exercise in exercises.items():
        verdict = exercise.last
        assert verdict, f"the printed solution of {name} does not pass: {verdict}"
        assert exercise.mistakes, f"{name} knows no typical mistake"
        for mistake, advice in exercise.mistakes:
            verdict = exercise.check(mistake)
            assert verdict.status == "wrong", f"{name}: {verdict}"
            assert advice in verdict.message, f"{name}: {verdict}"
    return len(exercises)


def report(namespace: dict[str, Any], solutions: list[str]) -> None:
    """Run both checks, and print what they found as a last line of JSON."""
    found = {
        "redraws": move_widgets(),
        "exercises": audit_exercises(namespace, solutions),
    }
    print(f"\n{json.dumps(found)}")
