import pickle

import numpy as np
import pytest
from hypothesis import given
from matrices import SIZES, build, cells, plain_rho

import distnn_lit as dn
from distnn_lit.neighbors import origin_of

LADDER = dn.DistMatrix.from_cells(
    [[0, 50], [2, 20], [1, 10], [-1, 30], [3, None]], rows="abcde", cols="xy"
)


@given(cells(list(SIZES)))
def test_row_distances_follow_the_definition(nested):
    Y = build(nested)
    np.testing.assert_allclose(
        dn.row_distances(Y, 0, 0), [plain_rho(Y, 0, u, 0) for u in Y.rows], rtol=1e-11
    )


@given(cells(list(SIZES)))
def test_row_distances_are_symmetric_to_the_bit(nested):
    Y = build(nested)
    table = np.array([dn.row_distances(Y, i, 0) for i in Y.rows])
    assert np.array_equal(table, table.T)


def test_a_huge_cell_is_at_distance_zero_from_its_miniature():
    Y = dn.DistMatrix.from_cells(
        [[np.repeat([0.1, 0.7, 1e9], 5000), None], [[0.1, 0.7, 1e9], 4]]
    )
    assert dn.dist_nn(Y, 0, 1, 0).values.tolist() == [4]


@pytest.mark.parametrize(
    ("options", "neighbors", "eta"),
    [
        ({"eta": 1}, "cd", 1),
        ({"eta": np.inf}, "bcd", np.inf),
        ({"eta": 0, "min_neighbors": 1}, "cd", 1),
        ({"eta": 0, "min_neighbors": 3}, "bcd", 4),
        ({"eta": 0, "min_neighbors": 99}, "bcd", 4),
        ({"eta": 9, "max_neighbors": 1}, "c", 9),
    ],
)
def test_who_is_a_neighbor(options, neighbors, eta):
    e = dn.dist_nn(LADDER, "a", "y", **options)
    assert (e.neighbors, e.eta) == (tuple(neighbors), eta)
    assert e.mean() == np.mean([LADDER[u, "y"].mean() for u in neighbors])


def test_no_neighbors_names_the_nearest_distance():
    with pytest.raises(
        dn.NoNeighborsError, match="distance 1, beyond eta = 0.5"
    ) as caught:
        dn.dist_nn(LADDER, "a", "y", 0.5)
    assert pickle.loads(pickle.dumps(caught.value)).nearest == 1


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"eta": -1}, "eta"),
        ({"eta": np.nan}, "eta"),
        ({"eta": "1"}, "eta"),
        ({"eta": 1, "min_neighbors": 1.5}, "min_neighbors"),
        ({"eta": 1, "max_neighbors": 0}, "max_neighbors"),
        ({"eta": 1, "min_neighbors": 3, "max_neighbors": 2}, "max_neighbors"),
    ],
)
def test_bad_arguments_are_named(options, name):
    with pytest.raises(ValueError, match=name):
        dn.dist_nn(LADDER, "a", "y", **options)


def test_an_array_is_told_how_to_become_a_matrix():
    with pytest.raises(TypeError, match="from_array"):
        dn.dist_nn(np.zeros((2, 2, 2)), 0, 0, 1)


def test_an_estimate_built_from_values_alone_has_no_neighbours():
    bare = dn.Estimate([1, 2])
    assert repr(bare) == "Estimate(mean=1.5, std=0.5, 0 neighbours, eta=nan)"
    for thing in (bare, dn.Distribution([1, 2]), None):
        with pytest.raises(TypeError, match="has no neighbours"):
            origin_of(thing)


def test_an_estimate_keeps_its_origin_through_a_pickle():
    estimate = pickle.loads(pickle.dumps(dn.dist_nn(LADDER, "a", "y", 1)))
    origin = origin_of(estimate)
    assert origin.matrix.rows == LADDER.rows
    assert (origin.i, origin.j, origin.neighbors.tolist()) == (0, 1, [2, 3])
