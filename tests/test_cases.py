"""Small cases with known answers, each a fault that such libraries are prone to."""

import numpy as np
import pytest
from matrices import build, make_cells

import distnn_lit as dn
from distnn_lit import Distribution

matrix = dn.DistMatrix.from_cells


def estimates(Y, row, col, eta):
    """The atoms of one cell's estimate, by every route to it."""
    found = [
        dn.dist_nn(Y, row, col, eta),
        dn.complete(Y, eta)[row, col],
        dn.complete(Y, eta, cells="all")[row, col],
        dn.complete(Y.T, eta, by="cols")[col, row],
    ]
    return {tuple(d.values) for d in found}


def test_weights_are_sorted_with_their_values():
    assert dn.w2_squared(Distribution([4, 0], [0.25, 0.75]), [1]) == 3


def test_counts_serve_as_weights():
    low = Distribution([0, 1, 2], [3, 1, 0])
    high = Distribution([0, 1, 2], [0, 1, 3])
    assert dn.w2_squared(low, high) == 2.5


@pytest.mark.parametrize("kind", [float, int, np.uint8])
def test_the_distance_is_not_its_square_in_any_number_type(kind):
    a = np.array([0, 1], kind)
    b = np.array([3, 4], kind)
    assert (dn.w2(a, b), dn.w2_squared(a, b), dn.w2(b, a)) == (3, 9, 3)
    Y = dn.DistMatrix.from_array(np.array([[a, a], [b, b]]))
    assert dn.row_distances(Y, 0, 1)[1] == dn.row_distances(Y, 1, 1)[0] == 9


def test_quantiles_are_not_interpolated():
    assert dn.w2_squared([0, 10], [0, 0]) == 50


def test_unequal_sizes():
    middle = dn.barycenter([[0, 6], [0, 3, 6]])
    assert dn.w2_squared([0, 6], [0, 3, 6]) == pytest.approx(3, rel=1e-15)
    assert middle.values.tolist() == [0, 1.5, 4.5, 6]
    assert middle.weights == pytest.approx([1 / 3, 1 / 6, 1 / 6, 1 / 3], rel=1e-15)


def test_rounding_at_a_step():
    Y = matrix([[0, None], [0, range(1, 26)]])
    assert Distribution(range(1, 26)).quantile(7 / 25) == 7
    assert Y.quantiles(7 / 25)[1, 1, 0] == 7
    assert dn.complete(Y, 0).quantiles(7 / 25)[0, 1, 0] == 7


def test_rescaled_weights():
    assert Distribution(range(1, 7), [0.3] * 6).quantile(0.5) == 3


def test_which_side_of_a_step():
    assert Distribution(range(1, 21)).value_at_risk(0.05) == -2
    Y = matrix([[0, None], [0, range(1, 21)]])
    assert dn.complete(Y, 0).summary()["value_at_risk"][1] == -2


def test_the_barycenter_is_not_blurred():
    middle = dn.barycenter([[0], [4]])
    assert (middle.values.tolist(), middle.weights.tolist()) == ([2], [1])


@pytest.mark.parametrize(
    "values, weights, name",
    [
        ([1, 2], [1, 1, 1], "weights"),
        ([1, 2], [1, -1], "weights"),
        ([], None, "values"),
        ([np.inf], None, "values"),
    ],
)
def test_impossible_input_is_named(values, weights, name):
    with pytest.raises(ValueError, match=f"^{name} "):
        Distribution(values, weights)


def test_no_overlap_is_not_near():
    assert estimates(matrix([[0, None], [1, 4], [None, 100]]), 0, 1, np.inf) == {(4,)}


@pytest.mark.parametrize("eta", [None, np.inf])
def test_no_value_is_invented(eta):
    c = dn.complete(matrix([[1, None], [None, 5], [None, 9]]), eta)
    assert c[0, 1] is None
    assert np.isnan(c.quantiles(0.5)[0, 1, 0])
    assert "shares another column" in c.unfilled[0, 1]


def test_an_empty_column_is_kept():
    Y = matrix([[1, None], [2, None]])
    c = dn.complete(Y)
    assert Y.shape == c.shape == c.quantiles(0.5).shape[:2] == (2, 2)


def test_zero_distance():
    assert estimates(matrix([[2, None], [2, 7], [5, 1]]), 0, 1, 0) == {(7,)}


def test_cancellation():
    Y = matrix([[1e9, None], [1e9 + 1, 0]])
    assert dn.row_distances(Y, 0, 1)[1] == dn.all_row_distances(Y)[0, 1] == 1
    assert estimates(Y, 0, 1, 1) == {(0,)}
    assert dn.complete(Y)[0, 1].eta == 1
    assert dn.complete(Y, np.nextafter(1, 0))[0, 1] is None


def test_an_integer_mask_is_a_mask():
    samples = np.arange(8).reshape(2, 2, 2)
    mask = np.array([[1, 0], [1, 1]])
    full = dn.DistMatrix.from_array(samples)
    expected = dn.DistMatrix.from_array(samples, mask == 1).to_frame()
    for Y in (dn.DistMatrix.from_array(samples, mask), full.hide(1 - mask)):
        assert Y.to_frame().equals(expected)
    c = dn.complete(full, np.inf, cells=1 - mask)
    assert c.imputed.tolist() == [[False, True], [False, False]]


Y = build(make_cells(0, (12, 8), "equal", p=0.9))
RANDOM = {
    "sample": lambda seed: Distribution(range(100)).sample(9, seed),
    "simulate": lambda seed: dn.simulate.heteroscedastic(
        3, 3, 3, seed=seed
    ).Y.to_frame(),
    "tpe": lambda seed: dn.tune_eta(Y, 0, "tpe", seed).trials,
    "complete": lambda seed: dn.complete(Y, tune_on=3, seed=seed).tuning["eta"],
    "holdout": lambda seed: dn.holdout(Y, {"column": dn.column_barycenter}, seed=seed),
    "bootstrap": lambda seed: (
        dn.confidence_band(
            dn.dist_nn(Y, 0, 0, np.inf), "plain_bootstrap", seed=seed
        ).lower
    ),
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("draw", RANDOM.values(), ids=RANDOM)
def test_no_seed_is_ignored(draw):
    first = draw(1)
    assert np.array_equal(first, draw(1))
    assert not np.array_equal(first, draw(2))
