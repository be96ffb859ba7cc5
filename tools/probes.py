"""Checks that run inside a notebook's kernel, after its last cell."""

import gc
import time
from collections.abc import Iterator
from typing import Any

from distnn_lit.toolbox.exercises import Exercise


def _settings(widget: Any) -> Iterator[dict[str, Any]]:
    """The opening position, then each control in turn at both its ends or at each of its options."""
    yield widget.kwargs
    for name, control in zip(widget.kwargs, widget.kwargs_widgets, strict=True):
        if hasattr(control, "options"):
            options = control.options
            values = [o[1] if isinstance(o, tuple) else o for o in options]
            ends = (
                [values[0], values[-1]]
                if "Slider" in type(control).__name__
                else values
            )
        elif hasattr(control, "base"):
            ends = [control.base**control.min, control.base**control.max]
        elif hasattr(control, "min"):
            ends = [control.min, control.max]
        else:
            ends = [False, True] if isinstance(control.value, bool) else []
        yield from (
            {**widget.kwargs, name: end} for end in ends if end != widget.kwargs[name]
        )


def move_widgets() -> dict[str, float]:
    """Redraw every widget across its range. Returns each callback's slowest redraw, in seconds."""
    from ipywidgets import interactive
    from ipywidgets.widgets.interaction import show_inline_matplotlib_plots

    slowest: dict[str, float] = {}
    for widget in [w for w in gc.get_objects() if type(w) is interactive]:
        for setting in _settings(widget):
            start = time.perf_counter()
            widget.f(**setting)
            show_inline_matplotlib_plots()
            name = widget.f.__name__
            slowest[name] = max(slowest.get(name, 0.0), time.perf_counter() - start)
    return slowest


def audit_exercises(namespace: dict[str, Any], solutions: list[str]) -> int:
    """Count the exercises. Each must start blank, pass when solved, and explain its typical mistakes."""
    exercises = {
        name: value for name, value in namespace.items() if isinstance(value, Exercise)
    }
    for name, exercise in exercises.items():
        assert exercise.last is not None, f"{name} is never checked"
        assert exercise.last.status == "blank", (
            f"{name} does not start blank: {exercise.last}"
        )
    for solution in solutions:
        exec(solution, namespace)
    for name, exercise in exercises.items():
        assert exercise.last, (
            f"the printed solution of {name} does not pass: {exercise.last}"
        )
        assert exercise.mistakes, f"{name} knows no typical mistake"
        for wrong, advice in exercise.mistakes:
            verdict = exercise.check(wrong)
            assert verdict.status == "wrong" and advice in verdict.message, (
                f"{name}: {verdict}"
            )
    return len(exercises)
