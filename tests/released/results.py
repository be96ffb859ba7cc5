"""One result of each kind that a user may have saved, and the numbers in it.

Only public names are used, so that the first release can run this file too.
"""

import dataclasses
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import distnn_lit as dn
from distnn_lit.toolbox.course import CourseCopy
from distnn_lit.toolbox.exercises import Exercise, Verdict

LEVELS = [0, 0.1, 0.5, 0.77, 1]


def ragged_matrix():
    """Skewed cells of unequal sizes, with times, holes and an empty column."""
    rng = np.random.default_rng(0)
    lines = [
        (f"r{i}", col, i + j + rng.exponential(1 + j), day)
        for i in range(9)
        for j, col in enumerate("abcdef")
        if (i + 2 * j) % 7
        for day in pd.date_range("2020-01-01", periods=rng.integers(2, 7))
    ]
    table = pd.DataFrame(lines, columns=["row", "col", "value", "time"])
    Y = dn.DistMatrix.from_frame(table, "row", "col", "value", "time")
    last_column = np.zeros(Y.shape, dtype=bool)
    last_column[:, -1] = True
    return Y.hide(last_column)


def tall_matrix():
    """So many rows that two heights take less room than a bit for each row."""
    rng = np.random.default_rng(1)
    samples = rng.exponential(size=(140, 3, 2)) + rng.normal(size=(140, 1, 1))
    samples[::20, 1] = np.nan
    return dn.DistMatrix.from_array(samples)


def caught(kind, action):
    try:
        action()
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__} was raised")


def matrices(Y):
    return {
        "matrix": dn.DistMatrix.from_cells([[[1, 2], None], [3, [5, 4, 9]]], rows="ab"),
        "matrix_with_times": Y,
        "matrix_hidden": Y.hide(dn.random_cells(Y, 0.3)),
        "matrix_transposed": Y.T,
    }


def completions(Y):
    looked_at = dn.row_barycenter(Y)
    looked_at.summary()  # fills its caches
    return {
        "by_rows": dn.complete(Y),
        "by_cols": dn.complete(Y, by="cols"),
        "given_eta": dn.complete(Y, eta=3.0, cells="all"),
        "as_heights": dn.complete(tall_matrix(), eta=2.0),
        "as_heights_by_cols": dn.complete(tall_matrix().T, eta=2.0, by="cols"),
        "blend": dn.complete_blend(Y),
        "blend_all": dn.complete_blend(Y, cells="all"),
        "doubly_robust": dn.complete_doubly_robust(Y),
        "doubly_robust_given_eta": dn.complete_doubly_robust(Y, eta=(3.0, 3.0)),
        "row_barycenter": looked_at,
        "column_barycenter": dn.column_barycenter(Y),
        "scalar_nn": dn.scalar_nn(Y),
    }


def records_and_errors(Y):
    simulation = dn.simulate.heteroscedastic(rows=6, cols=4, n=5)
    estimate = dn.dist_nn(simulation.Y, 0, 0, np.inf)
    table = io.StringIO('r,c,v\na,b,"1,234"\n')
    exercise = Exercise(3, mistakes=[(2, "Too few.")], hint="Count.")
    return {
        "simulation": simulation,
        "error_split": dn.rates.split_error(estimate, simulation),
        "power_law": dn.rates.fit_power_law([1, 2, 4], [1, 0.6, 0.2]),
        "tuned_errors": dn.rates.tuned_errors(simulation),
        "no_neighbors": caught(
            dn.NoNeighborsError, lambda: dn.dist_nn(Y, "r0", "a", 0)
        ),
        "table_error": caught(
            dn.TableError, lambda: dn.read_table(table, "r", "c", "v")
        ),
        "table_warning": dn.TableWarning("skipped 1 line"),
        "exercise": exercise,
        "verdict": Verdict("wrong", "Too few."),
        "course_copy": CourseCopy(Path("lessons"), (Path("lessons/a"),), (), (), ()),
    }


def results():
    """Each result, by name."""
    Y = ragged_matrix()
    estimate = dn.dist_nn(Y, "r0", "a", np.inf, max_neighbors=4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that the matrix is small
        return {
            "distribution": dn.Distribution([3, 1, 2, 2], [1, 2, 3, 4]),
            "estimate": estimate,
            **matrices(Y),
            **completions(Y),
            "band": dn.confidence_band(estimate),
            "prediction_bands": dn.prediction_bands(Y, level=0.5, t=[0.2, 0.5, 0.8]),
            "tuning": dn.tune_eta(Y, "r1"),
            "nowcast": dn.nowcast(Y, "r8"),
            "backtest": dn.backtest(Y, "r8", "2020-01-02"),
            **records_and_errors(Y),
        }


def attributes(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


def shown_by_completion(c):
    places = [(c.rows[i], c.cols[j]) for i, j in np.argwhere(c.imputed)[::3]]
    own = {"Blend": "weights losses rescaled", "DoublyRobust": "eta losses"}
    return {
        **attributes(c, "matrix rows cols shape imputed method tuning unfilled"),
        **attributes(c, own.get(type(c).__name__, "")),
        "summary": c.summary(),
        "quantiles": c.quantiles(LEVELS),
        "cells": [c[place].quantile(LEVELS) for place in places],
        "neighbors": [getattr(c[place], "neighbors", ()) for place in places],
    }


def shown(thing):
    """What a user can get out of one of the package's objects."""
    if isinstance(thing, dn.Estimate):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # that its cells are small
            band = dn.confidence_band(thing, t=[0.5])  # from the estimate's matrix
        return attributes(thing, "values weights neighbors eta") | {"band": band.upper}
    if isinstance(thing, dn.Distribution):
        return attributes(thing, "values weights levels")
    if isinstance(thing, dn.DistMatrix):
        return attributes(thing, "rows cols counts") | {"samples": thing.to_frame()}
    if isinstance(thing, dn.Completion):
        return shown_by_completion(thing)
    if isinstance(thing, dn.simulate.Simulation):
        truth = thing.true_quantiles([0.2, 0.9])
        return attributes(thing, "Y full location scale") | {"truth": truth}
    if isinstance(thing, Exercise):
        return [repr(thing.check(answer)) for answer in (2, 3)]
    if isinstance(thing, Exception):
        return [str(thing), getattr(thing, "nearest", None)]
    fields = attributes(thing, " ".join(f.name for f in dataclasses.fields(thing)))
    if isinstance(thing, dn.Nowcast | dn.PredictionBands):
        fields["summary"] = thing.summary()
    return fields


def numbers(thing):
    """A result as lists and dictionaries of numbers and text, for JSON."""
    if thing is None or thing is pd.NA or thing is pd.NaT:
        return None
    if isinstance(thing, np.ndarray | np.generic):
        return numbers(thing.tolist())
    if isinstance(thing, int | float | str):
        return thing
    if isinstance(thing, pd.Timestamp):
        return thing.isoformat()
    if isinstance(thing, Path):
        return thing.as_posix()
    if isinstance(thing, list | tuple):
        return [numbers(item) for item in thing]
    if isinstance(thing, pd.Series):
        return {"index": numbers(list(thing.index)), "values": numbers(list(thing))}
    if isinstance(thing, dict | pd.DataFrame):
        return {str(key): numbers(value) for key, value in thing.items()}
    return {"class": type(thing).__name__, "shows": numbers(shown(thing))}
