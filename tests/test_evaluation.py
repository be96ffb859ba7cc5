"""`holdout` is a fair test, and the baselines are what they say."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from matrices import build, cells, every_cell, make_cells

import distnn_lit as dn

Y = dn.DistMatrix.from_cells(make_cells(0, (8, 6)), rows="abcdefgh", cols=range(10, 16))


def constant(value, skip=()):
    return lambda Y: {
        cell: None if cell[0] in skip else [value] for cell in every_cell(Y)
    }


@pytest.mark.parametrize("fraction, count", [(1e-9, 1), (0.25, 3), (0.999, 11)])
def test_only_observed_cells_are_hidden_and_never_none_or_all(fraction, count):
    Z = dn.DistMatrix.from_cells([[1, None, 1, 1]] * 4)
    mask = dn.random_cells(Z, fraction)
    assert mask.sum() == count
    assert Z.observed[mask].all()


def test_a_method_cannot_see_the_hidden_cells():
    table = dn.holdout(Y, {"copy": lambda seen: seen}, 0.3)
    assert table.loc["copy", ["cells", "unfilled"]].tolist() == [
        0,
        dn.random_cells(Y, 0.3).sum(),
    ]


def test_all_are_scored_on_the_cells_that_all_filled():
    methods = {"zero": constant(0), "choosy": constant(2, skip="abc")}
    hidden = [
        (Y.rows[i], Y.cols[j]) for i, j in np.argwhere(dn.random_cells(Y, 0.5, 3))
    ]
    common = [cell for cell in hidden if cell[0] > "c"]
    table = dn.holdout(Y, methods, 0.5, 3)
    assert list(dn.holdout_errors(Y, methods, 0.5, 3).index) == hidden
    assert 2 < len(common) < len(hidden)
    for name, value, unfilled in [
        ("zero", 0, 0),
        ("choosy", 2, len(hidden) - len(common)),
    ]:
        e = np.array([np.mean((Y[cell].values - value) ** 2) for cell in common])
        expected = [
            e.mean(),
            e.std(ddof=1) / np.sqrt(len(e)),
            np.median(e),
            len(e),
            unfilled,
            np.mean([np.abs(Y[cell].values - value).mean() for cell in common]),
            0,  # a single number has no range for a sample to lie in
        ]
        assert table.loc[name].tolist() == pytest.approx(expected)


@settings(max_examples=25)
@given(cells())
def test_the_baselines_average_a_column_or_a_row(nested):
    Z = build(nested)
    down = dn.column_barycenter(Z)
    across = dn.row_barycenter(Z.T)
    for i, j in np.argwhere(~Z.observed).tolist():
        column = [row[j] for row in nested if len(row[j])]
        if column:
            assert (
                dn.w2(down[i, j], dn.barycenter(column))
                == dn.w2(down[i, j], across[j, i])
                == 0
            )
        else:
            assert down[i, j] is None
            assert "this column" in down.unfilled[i, j]
            assert across[j, i] is None
            assert "this row" in across.unfilled[j, i]


def test_scalar_neighbours_see_only_their_statistic():
    Z = dn.DistMatrix.from_cells(
        [[[-1, 1], None], [[-5, 5], [0, 20]], [[6, 8], [1, 5]]]
    )
    assert dn.scalar_nn(Z)[0, 1].values.tolist() == [10]
    assert dn.scalar_nn(Z, dn.Distribution.std)[0, 1].values.tolist() == [2]


def test_scalar_neighbours_show_observed_cells_as_they_are():
    Z = dn.DistMatrix.from_cells(
        [[[0, 2], None, None], [[1, 3], [10, 20, 60], None]], rows="ab", cols="xyz"
    )
    c = dn.scalar_nn(Z)
    assert c.matrix is Z
    assert c["b", "y"].values.tolist() == [10, 20, 60]
    assert set(c.unfilled) == {("a", "z"), ("b", "z")}

    summary = c.summary().set_index(["row", "col"])
    observed = summary.loc["b", "y"]
    assert observed["samples"] == 3
    assert observed["std"] == pytest.approx(np.std([10, 20, 60]))
    imputed = summary.loc["a", "y"]
    assert imputed[["mean", "q0.05", "std", "neighbors"]].tolist() == [30, 30, 0, 1]


@pytest.mark.parametrize(
    "baseline", [dn.column_barycenter, dn.row_barycenter, dn.scalar_nn]
)
def test_a_baseline_survives_pickling(baseline):
    c = baseline(Y)
    summary = c.summary()
    assert c.imputed.any()
    assert pickle.loads(pickle.dumps(c)).summary().equals(summary)


@pytest.mark.parametrize(
    "options, error, saying",
    [
        ({"methods": dn.complete}, ValueError, "methods must map names to functions"),
        (
            {"methods": {"done": dn.complete(Y)}},
            ValueError,
            "methods must map names to functions",
        ),
        (
            {"methods": {"mute": lambda Y: None}},
            TypeError,
            "'mute' must return a completion",
        ),
        ({"methods": {"bare": lambda Y: Y.quantiles(0.5)}}, TypeError, "not ndarray"),
        ({"fraction": 15}, ValueError, "fraction must be"),
        (
            {"Y": dn.DistMatrix.from_cells([[1, None]])},
            ValueError,
            "at least 2 observed cells",
        ),
    ],
)
def test_refusals(options, error, saying):
    with pytest.raises(error, match=saying):
        dn.holdout(**{"Y": Y, "methods": {"Dist-NN": dn.complete}, **options})
