"""Counterfactuals, synthetic controls and placebo tests."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import distnn_lit as dn

START = 4
LEVELS = [0.1, 0.3, 0.5, 0.8]
AVERAGED = partial(dn.synthetic_control, fit="average")
METHODS = [
    dn.complete_blend,
    dn.synthetic_control,
    AVERAGED,
    dn.complete,
    dn.complete_doubly_robust,
]
synthetic = partial(dn.counterfactual, method=dn.synthetic_control)


def panel(seed=0, units=6, periods=6, sizes=(3, 4, 7, 10)):
    """Ragged, skewed cells with no policy, as lists."""
    rng = np.random.default_rng(seed)
    times = rng.normal(size=periods)
    return [
        [unit + time + rng.gamma(2, size=rng.choice(sizes)) for time in times]
        for unit in rng.normal(size=units)
    ]


def matrix(cells):
    return dn.DistMatrix.from_cells(cells)


def long_table(seed=0):
    """The same panel, with a whole number `n` beside each sample."""
    table = matrix(panel(seed)).to_frame()
    return table.assign(n=np.random.default_rng(seed).integers(1, 5, len(table)))


def from_table(table, **weighing):
    return dn.DistMatrix.from_frame(table, "row", "col", "value", **weighing)


def assert_same_estimates(first, second):
    assert first.periods == second.periods
    for col in first.periods:
        assert np.array_equal(first[col].values, second[col].values)
        assert np.array_equal(first[col].levels, second[col].levels)


# Nothing treated reaches the estimate.


@pytest.mark.parametrize("level_range", [(0, 1), (0.1, 0.8)])
@pytest.mark.parametrize("method", METHODS)
def test_no_treated_value_or_count_reaches_the_estimate(method, level_range):
    study = partial(dn.counterfactual, method=method, level_range=level_range)
    cells = panel()
    original = study(matrix(cells), 2, START)
    cells[2][START] = np.linspace(-1e9, 1e9, 1009)
    cells[2][START + 1] = None
    assert_same_estimates(study(matrix(cells), 2, START), original)


def test_the_method_is_shown_no_treated_or_excluded_sample_or_weight():
    table = long_table()
    shown = []

    def spy(Y):
        shown.append(Y.to_frame())
        return dn.synthetic_control(Y)

    dn.counterfactual(from_table(table, weight="n"), 2, START, method=spy, exclude=[5])
    secret = (table["row"] == 2) & (table["col"] >= START) | (table["row"] == 5)
    assert shown[0].to_numpy().tolist() == table[~secret].to_numpy().tolist()


def test_estimating_treated_cells_one_at_a_time_does_leak():
    cells = [[10, 10, 13, 13], [10, 10, 10, 10], [11, 11, 13, 13]]
    method = partial(dn.complete, eta=0.8)
    assert method(matrix(cells), cells="all")[0, 2].mean() == 13
    assert dn.counterfactual(matrix(cells), 0, 2, method=method)[2].mean() == 10


def test_excluded_rows_are_as_if_absent():
    cells = panel()
    excluding = dn.counterfactual(matrix(cells), 0, START, exclude=[0, 2])
    del cells[2]
    assert_same_estimates(excluding, dn.counterfactual(matrix(cells), 0, START))


def test_levels_outside_the_range_reach_neither_estimate_nor_test():
    cells = panel(sizes=(10, 15, 20))
    original = synthetic(matrix(cells), 0, START, level_range=(0.1, 0.9))
    for row in cells:
        for cell in row:
            cell[cell.argmax()] = 1e6
            cell[cell.argmin()] = -1e6
    wild = synthetic(matrix(cells), 0, START, level_range=(0.1, 0.9))
    assert np.array_equal(wild.effects([0.1, 0.9]), original.effects([0.1, 0.9]))
    assert wild.placebo().errors.equals(original.placebo().errors)


# The synthetic control.


@pytest.mark.parametrize("level_range", [(0, 1), (0.25, 0.7)])
@pytest.mark.parametrize("method", [dn.synthetic_control, AVERAGED])
def test_a_unit_that_is_a_barycenter_gives_back_its_weights_and_effect(
    method, level_range
):
    cells = panel(sizes=(7, 12, 20))
    shares = [0.5, 0, 0.2, 0.3, 0]
    for j in range(6):
        d = dn.barycenter([row[j] for row in cells[1:]], shares)
        cells[0][j] = dn.Distribution(d.values * (2 if j >= START else 1), d.weights)
    Y = matrix(cells)
    r = dn.counterfactual(Y, 0, START, method=method, level_range=level_range)
    assert np.allclose(r.completion.donor_weights(0, START), shares, atol=1e-4)
    t = [0.26, 0.5, 0.7]
    assert np.allclose(r.effects(t), Y.quantiles(t)[0, START:] / 2, atol=1e-3)


def test_the_weights_are_those_of_a_general_optimiser():
    Y = matrix(panel(seed=3))
    fine = (np.arange(420) + 0.5) / 420  # every cell's size divides 420
    Q = Y.quantiles(fine)

    def best_on(cols):
        found = minimize(
            lambda w: np.mean((np.tensordot(w, Q[1:, cols], 1) - Q[0, cols]) ** 2),
            np.full(5, 0.2),
            bounds=[(0, 1)] * 5,
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
            tol=1e-13,
        )
        return found.x

    def ours(method):
        r = dn.counterfactual(Y, 0, START, method=method)
        return r.completion.donor_weights(0, START)

    joint = best_on(list(range(START)))
    averaged = np.mean([best_on([j]) for j in range(START)], axis=0)
    assert np.allclose(ours(dn.synthetic_control), joint, atol=1e-4)
    assert np.allclose(ours(AVERAGED), averaged, atol=1e-4)
    assert not np.allclose(joint, averaged, atol=0.01)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e8)])
def test_units_do_not_matter(scale, shift):
    cells = panel()
    moved = [[scale * cell + shift for cell in row] for row in cells]
    effects = synthetic(matrix(moved), 0, START).effects(LEVELS) / scale
    assert np.allclose(
        effects, synthetic(matrix(cells), 0, START).effects(LEVELS), 1e-4
    )


def test_equal_donors_share_their_weight_and_a_far_one_gets_none():
    control = dn.synthetic_control(matrix([[1, None], [2, 5], [2, 7], [1e9, 1e9]]))
    assert np.allclose(control.donor_weights(0, 1), [0.5, 0.5, 0], atol=1e-6)


def test_a_donor_with_a_gap_is_left_out_and_a_cell_without_donors_is_reported():
    Y = matrix([[1, 1, None, None], [1, None, 5, 5], [2, 2, 7, None]])
    control = dn.synthetic_control(Y)
    assert control.donor_weights(0, 2).to_dict() == {2: 1}
    assert control[0, 3].mean() == 5  # only column 0 can tell its donors apart

    crossed = matrix([[1, 1, None], [1, None, 5], [None, 2, 7]])
    assert "no other row" in dn.synthetic_control(crossed).unfilled[0, 2]
    with pytest.raises(ValueError, match="has no estimate"):
        dn.synthetic_control(crossed).donor_weights(0, 2)
    with pytest.raises(ValueError, match="could be estimated: no other row"):
        synthetic(crossed, 0, 2)


# Weights and bounds.


@pytest.mark.parametrize("level_range", [(0, 1), (0.1, 0.8)])
@pytest.mark.parametrize("method", METHODS)
def test_counts_give_what_repeated_lines_give(method, level_range):
    study = partial(dn.counterfactual, method=method, level_range=level_range)
    table = long_table()
    repeated = from_table(table.loc[table.index.repeat(table["n"])])
    wanted = study(repeated, 0, START).effects(LEVELS)
    assert np.allclose(
        study(from_table(table, count="n"), 0, START).effects(LEVELS), wanted
    )
    assert not np.allclose(study(from_table(table), 0, START).effects(LEVELS), wanted)


def test_weights_are_relative_and_reach_the_placebos():
    table = long_table()
    counted = synthetic(from_table(table, count="n"), 0, START)
    table["n"] *= 0.37 * (1 + table["row"])
    weighted = synthetic(from_table(table, weight="n"), 0, START)
    assert np.allclose(weighted.effects(LEVELS), counted.effects(LEVELS))
    assert np.allclose(weighted.placebo().errors, counted.placebo().errors)


def test_a_table_of_quantiles_is_read_at_its_own_levels():
    Y = matrix(panel(sizes=(20,)))
    Q = Y.quantiles(LEVELS)
    row, col, level = np.indices(Q.shape).reshape(3, -1)
    lines = {"row": row, "col": col, "value": Q.ravel(), "t": np.take(LEVELS, level)}
    quantiles = from_table(pd.DataFrame(lines), level="t")
    summary = synthetic(quantiles, 0, START, level_range=(0, 0.8)).summary(LEVELS)
    assert summary["observed"].tolist() == Q[0, START:].ravel().tolist()


def test_bounds_hold_the_estimate_and_silence_the_warning():
    Y = matrix([[1, 1, 0], [5, 5, 1], [6, 6, 2], [7, 7, 3]])
    study = partial(dn.counterfactual, Y, 0, 2, method=dn.complete_doubly_robust)
    with pytest.warns(dn.BoundsWarning) as caught:
        assert study()[2].mean() == pytest.approx(-3)
    assert len(caught) == 1

    def takes_no_bounds(Y):
        return dn.complete_doubly_robust(Y, bounds=(None, None))

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert study(bounds=(0, None))[2].mean() == 0
        assert study(bounds=(0, None), method=takes_no_bounds)[2].mean() == 0
    with pytest.raises(ValueError, match="outside the bounds"):
        study(bounds=(0, 6))


# The placebo test.


@pytest.mark.parametrize("method", [dn.synthetic_control, dn.complete])
def test_with_no_effect_each_p_value_falls_to_exactly_one_unit(method):
    """So a unit drawn by lot has P(p ≤ k/N) = k/N, with no simulation error."""
    Y = matrix(panel(units=5, periods=5))
    tests = [dn.counterfactual(Y, u, START, method=method).placebo() for u in Y.rows]
    assert sorted(test.p_value for test in tests) == [0.2, 0.4, 0.6, 0.8, 1]


def test_the_simulated_size_is_right_and_an_effect_is_found():
    runs = 60
    samples = np.random.default_rng(0).gamma(2, size=(runs, 5, 3, 8))

    def rank(samples):
        return synthetic(dn.DistMatrix.from_array(samples), 0, 2).placebo().rank

    alarms = np.mean([rank(table) == 1 for table in samples])
    assert abs(alarms - 0.2) < 3 * np.sqrt(0.2 * 0.8 / runs)
    samples[0, 0, 2] += 50
    assert rank(samples[0]) == 1


def test_ties_count_against_the_treated_unit():
    assert synthetic(matrix([[1, 2, 3]] * 5), 0, 2).placebo().p_value == 1


def test_donors_that_cannot_be_tested_are_listed():
    cells = panel(units=7)
    cells[1][:3] = [None] * 3
    cells[2][START:] = [None] * 2
    test = synthetic(matrix(cells), 0, START).placebo(n_jobs=2)
    assert list(test.errors.index) == [0, 3, 4, 5, 6]
    assert "1 observed period before" in test.skipped[1]
    assert "from the start on" in test.skipped[2]
    assert "of 5" in repr(test)


def test_too_few_donors_or_periods_for_a_test():
    Y = matrix(panel())
    with pytest.raises(ValueError, match="at least 4 donors, but has 3"):
        synthetic(Y, 0, START, exclude=[1, 2]).placebo()
    with pytest.raises(ValueError, match="1 observed period before the start"):
        synthetic(Y, 0, 1).placebo()


# Results and refusals.


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"Y": [[1]]}, TypeError, "must be a DistMatrix"),
        ({"row": "x"}, KeyError, "no row 'x'"),
        ({"start": 9}, KeyError, "no column 9"),
        ({"start": 0}, ValueError, "no observed period before 0"),
        ({"exclude": range(6)}, ValueError, "there is no donor"),
        ({"exclude": [9]}, KeyError, "no row 9"),
        ({"exclude": 1}, TypeError, "list of labels"),
        ({"method": "blend"}, TypeError, "must be a function"),
        ({"method": lambda Y: Y}, TypeError, "must return a Completion"),
        ({"method": partial(AVERAGED, fit="mean")}, ValueError, "fit must be one of"),
        ({"level_range": (0, 90)}, ValueError, "level_range must be"),
    ],
)
def test_bad_arguments_are_named(arguments, kind, words):
    usual = {"Y": matrix(panel()), "row": 0, "start": START}
    with pytest.raises(kind, match=words):
        dn.counterfactual(**usual | arguments)


def test_periods_that_are_unobserved_or_unfilled_have_no_effect():
    cells = panel(periods=7)
    cells[0][4] = None
    for row in cells[1:]:
        row[5] = None
    r = synthetic(matrix(cells), 0, START, level_range=(0, 0.3))
    assert np.isnan(r.effects([0.2])).ravel().tolist() == [True, True, False]
    assert r[4] is not None
    assert r[5] is None
    assert list(r.unfilled) == [5]
    assert r.summary()["level"].tolist() == [0.05, 0.1, 0.25] * 3
    assert np.isfinite(r.placebo().effects).all(axis=None)
    with pytest.raises(KeyError, match="before the start"):
        r[3]
    with pytest.raises(ValueError, match="outside the range"):
        r.effects([0.5])


def test_labels_may_be_dates_and_stay_text():
    days = pd.date_range("2020-01-01", periods=6)
    rows = ["<b>$a$", *"bcdef"]
    r = synthetic(
        dn.DistMatrix.from_cells(panel(), rows=rows, cols=days), rows[0], "2020-01-05"
    )
    assert r["2020-01-06"] is r[days[5]]
    assert r.summary([0.5])["col"].tolist() == list(days[4:])
    assert "<b>" not in r._repr_html_()

    cols = [f"<i>{j}" for j in range(6)]
    r = synthetic(dn.DistMatrix.from_cells(panel(), cols=cols), 0, cols[START])
    assert "<i>" not in r._repr_html_()
