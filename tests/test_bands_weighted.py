"""Bands and standard errors for cells with weights or counts, and within bounds."""

import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distnn_lit as dn
from distnn_lit.bridge import standardized_error
from distnn_lit.rates import split_error

OURS = ("random_effects", "bootstrap")
KINDS = (*OURS, "normal_bootstrap", "plain_bootstrap", "asymptotic", "kde")
ROWS = 7
COLS = 4


def lines(seed=0):
    """Ragged, skewed, positive cells. Each line has a whole number w."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(8, 20, ROWS * COLS)
    row, col = np.divmod(np.repeat(np.arange(ROWS * COLS), sizes), COLS)
    values = rng.lognormal(row / 5, 1)
    numbers = rng.integers(1, 4, len(row))
    return pd.DataFrame({"r": row, "c": col, "v": values, "w": numbers})


def read(table, **options):
    return dn.DistMatrix.from_frame(table, "r", "c", "v", **options)


def band_of(Y, kind, **options):
    laws = [stats.lognorm(1)] * (ROWS - 1) if kind == "asymptotic" else None
    options.setdefault("bounds", (None, None))
    return dn.confidence_band(dn.dist_nn(Y, 0, 0, np.inf), kind, laws=laws, **options)


def numbers(band):
    return band.to_frame().to_numpy()


@pytest.mark.parametrize("kind", KINDS)
def test_counts_give_the_band_of_repeated_lines(kind):
    table = lines()
    repeated = read(table.loc[table.index.repeat(table["w"])])
    counted = read(table, count="w")
    expected = numbers(band_of(repeated, kind))
    assert numbers(band_of(counted, kind)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_billion_counts_cost_no_memory(kind):
    table = lines()
    Y = read(table.assign(w=table["w"] * 10**9), count="w")
    band_of(Y, kind, t=[0.5])  # loads what it needs
    tracemalloc.start()
    band = band_of(Y, kind, t=[0.1, 0.5, 0.9])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 5e6
    assert np.isfinite(numbers(band)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_equal_weights_change_nothing(kind):
    table = lines().assign(w=0.37)
    expected = numbers(band_of(read(table), kind))
    assert numbers(band_of(read(table, weight="w"), kind)) == pytest.approx(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_lines_of_next_to_no_weight_count_for_nothing(kind):
    table = lines().assign(w=1.0)
    strays = lines(seed=1).assign(w=1e-14)
    mixed = read(pd.concat([table, strays]), weight="w")
    t = [0.21, 0.52, 0.83]  # at no step's edge
    expected = numbers(band_of(read(table), kind, t=t))
    assert numbers(band_of(mixed, kind, t=t)) == pytest.approx(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_of_quantiles_is_refused_by_name(kind):
    table = lines().sort_values("v")
    table["w"] = table.groupby(["r", "c"]).cumcount() / 20 + 0.01
    with pytest.raises(ValueError, match="confidence_band needs each cell's sample"):
        band_of(read(table, level="w"), kind)


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_cut_a_band_off(kind):
    table = lines()
    Y = read(table.assign(v=table["v"].clip(upper=6)))
    free = numbers(band_of(Y, kind))[:, 1:]
    bounded = numbers(band_of(Y, kind, bounds=(0, 6)))[:, 1:]
    assert np.array_equal(bounded, free.clip(0, 6))
    with pytest.raises(ValueError, match="holds 6, outside the bounds 0 to 5"):
        band_of(Y, kind, bounds=(0, 5))


def test_a_negative_limit_for_positive_data_is_noted_unless_bounds_are_given():
    Y = read(lines())
    with pytest.warns(UserWarning, match=r"pass bounds=\(0, None\)"):
        assert band_of(Y, "bootstrap", bounds=None).lower.min() < 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert band_of(Y, "bootstrap", bounds=(0, None)).lower.min() == 0


def test_a_standard_error_goes_by_the_effective_size():
    sim = dn.simulate.location_scale(np.zeros((2, 2)), 1, family="uniform")
    table = pd.DataFrame(
        {"r": [0, 1, 1, 1], "c": [1, 1, 0, 0], "v": [0, 0, 0.1, 0.9], "w": [1, 1, 1, 3]}
    )
    for weighing, n in ("weight", 16 / 10), ("count", 4):
        Y = read(table, **{weighing: "w"})
        weighted = replace(sim, Y=Y, full=Y)
        e = dn.dist_nn(Y, 0, 0, np.inf)
        z = standardized_error(e, weighted, 0.5)
        assert z == pytest.approx(0.4 / np.sqrt(0.25 / n))
        expected = dn.w2_squared(dn.Distribution([0.1, 0.9], [1, 3]), stats.uniform())
        assert split_error(e, weighted).error == pytest.approx(expected)

    other_weights = dn.dist_nn(read(table), 0, 0, np.inf)
    with pytest.raises(ValueError, match="not made from this simulation"):
        split_error(other_weights, weighted)

    Y = read(table.assign(w=table["w"] / 4), level="w")
    with pytest.raises(ValueError, match="standardized_error needs"):
        standardized_error(dn.dist_nn(Y, 0, 0, np.inf), replace(sim, Y=Y, full=Y), 0.5)
