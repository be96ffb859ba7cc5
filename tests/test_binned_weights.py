"""The blend, the doubly robust estimator and prediction bands: weights and bounds."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import distnn_lit as dn
from distnn_lit._engine.averages.bins import bin_averages, bin_edges
from distnn_lit._engine.cells.bounds import BoundsWarning
from distnn_lit._engine.cells.labelled import cells_of

T = (np.arange(20) + 0.5) / 20
QUICK = partial(dn.complete_doubly_robust, eta=(np.inf, np.inf))
RESULTS = {
    "blend": lambda Y: dn.complete_blend(Y, cells="all").quantiles(T),
    "doubly robust": lambda Y: dn.complete_doubly_robust(Y, cells="all").quantiles(T),
    "bands": lambda Y: dn.prediction_bands(Y, QUICK).upper,
}


def lines(most_lines, most_times, shape=(7, 6), seed=0):
    """A long table of skewed values, with a whole number beside each."""
    rng = np.random.default_rng(seed)
    i, j = np.nonzero(rng.random(shape) < 0.8)
    sizes = rng.integers(1, most_lines + 1, len(i))
    table = pd.DataFrame({"r": i.repeat(sizes), "c": j.repeat(sizes)})
    table["v"] = table["r"] - table["c"] + rng.exponential(size=len(table))
    return table.assign(w=rng.integers(1, most_times + 1, len(table)))


def read(table, **options):
    return dn.DistMatrix.from_frame(table, "r", "c", "v", **options)


def repeated(table):
    return read(table.loc[table.index.repeat(table["w"])])


@pytest.mark.parametrize("most_lines, most_times", [(2, 2), (4, 3), (9, 40)])
@pytest.mark.parametrize("name", RESULTS)
def test_counts_give_what_repeated_lines_give(name, most_lines, most_times):
    table = lines(most_lines, most_times)
    counted = read(table, count="w")
    for n_bins in (15, 127):
        edges = [bin_edges(cells_of(Y), n_bins) for Y in (counted, repeated(table))]
        assert np.array_equal(*edges)
    found = RESULTS[name](counted)
    np.testing.assert_allclose(found, RESULTS[name](repeated(table)), atol=1e-8)
    assert not np.allclose(found, RESULTS[name](read(table)), equal_nan=True)


@pytest.mark.parametrize("name", RESULTS)
def test_equal_weights_are_no_weights(name):
    table = lines(6, 1).assign(w=0.37)
    found = RESULTS[name](read(table, weight="w"))
    np.testing.assert_allclose(found, RESULTS[name](read(table)), atol=1e-8)


@pytest.mark.parametrize("name", RESULTS)
def test_lines_of_next_to_no_weight_add_no_size(name):
    table = lines(200, 1)
    padding = table[table["r"] % 2 == 0].assign(w=1e-14)
    padded = read(pd.concat([table, padding]), weight="w")
    found = RESULTS[name](padded)
    np.testing.assert_allclose(found, RESULTS[name](read(table)), atol=1e-7)


@pytest.mark.parametrize("tiny", [1e-300, 1e-17, 1e-14])
def test_a_very_light_step_gives_a_finite_rising_staircase(tiny):
    table = pd.DataFrame({"r": 0, "c": [0, 0, 0, 0, 1, 1], "v": [0, 1, 2, 3, 0.1, 7]})
    cells = cells_of(read(table.assign(w=[tiny, 1, tiny, 2, 3, 1]), weight="w"))
    edges = bin_edges(cells, 127)
    Q = bin_averages(cells, edges)[0]
    assert (np.diff(Q) >= 0).all()
    np.testing.assert_allclose(Q @ np.diff(edges), [7 / 3, 7.3 / 4])


def test_a_table_of_quantiles_is_completed_at_its_own_levels():
    levels = [0.05, 0.25, 0.5, 0.9]
    index = pd.MultiIndex.from_product([range(6), range(5), levels], names=list("rcw"))
    table = index.to_frame(index=False).eval("v = r - c + (1 + c) * w")
    full = read(table, level="w")
    Y = full.hide(np.eye(6, 5))
    truth = full.quantiles(levels)
    np.testing.assert_allclose(QUICK(Y).quantiles(levels), truth, atol=1e-12)
    assert len(dn.complete_blend(Y)[0, 0].values) == len(levels)
    bands = dn.prediction_bands(Y, QUICK, t=levels)
    np.testing.assert_allclose(bands.upper[0, 0], truth[0, 0], atol=1e-9)


def shares():
    """Values from 0 to 1, many of them near an end."""
    table = lines(5, 1)
    return read(table.assign(v=1 / (1 + np.exp(-3 * table["v"]))))


def notes_of(work):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        result = work()
    return result, [note for note in notes if note.category is BoundsWarning]


def test_bounds_clip_the_doubly_robust_estimates():
    free, notes = notes_of(lambda: QUICK(shares(), cells="all").quantiles(T))
    assert [note.filename for note in notes] == [__file__]
    assert free.max() > 1
    kept, notes = notes_of(lambda: QUICK(shares(), cells="all", bounds=(0, 1)))
    assert not notes
    assert np.array_equal(kept.quantiles(T), free.clip(0, 1))


@pytest.mark.parametrize("method", [QUICK, lambda Y: QUICK(Y), dn.column_barycenter])
def test_bands_keep_within_bounds_or_give_one_note(method):
    free, notes = notes_of(lambda: dn.prediction_bands(shares(), method))
    assert [note.filename for note in notes] == [__file__]
    assert np.nanmin(free.lower) < 0
    kept, notes = notes_of(lambda: dn.prediction_bands(shares(), method, bounds=(0, 1)))
    assert not notes
    limits = np.stack([kept.lower, kept.center, kept.upper])[:, kept.completion.imputed]
    assert (np.diff(limits, axis=0, prepend=0, append=1) >= 0).all()


@pytest.mark.parametrize("method", [dn.complete_blend, QUICK, dn.prediction_bands])
def test_samples_outside_the_bounds_are_refused(method):
    with pytest.raises(ValueError, match=r"outside the bounds 0 to 0\.5"):
        method(shares(), bounds=(0, 0.5))
