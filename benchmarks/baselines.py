"""Rivals from outside the package: each takes a matrix, and is indexed by labels."""

from collections.abc import Hashable

import numpy as np
from workloads import Array

import distnn_lit as dn
from distnn_lit._engine.averages.effects import fit_effects

LEVELS = (np.arange(200) + 0.5) / 200

FOREST_SAMPLES = 20_000  # large cells are thinned to about so many in all, for time
FEWEST_KEPT = 10  # but none to fewer than this
LEAF_SIZES = (5, 20, 80)  # the forest takes the best of these on held-out cells
TRIAL_TREES = 15
TREES = 60
FEATURE_SHARE = 0.6  # tried at each split


class QuantileImputer:
    """scikit-learn's `KNNImputer` at its defaults, on each row's cells as quantiles."""

    def __init__(self, Y: dn.DistMatrix) -> None:
        from sklearn.impute import KNNImputer

        quantiles = Y.quantiles(LEVELS)
        side_by_side = quantiles.reshape(len(Y.rows), -1)
        filled = KNNImputer(keep_empty_features=True).fit_transform(side_by_side)
        self.Y = Y
        self.filled = filled.reshape(quantiles.shape)

    def __getitem__(self, cell: tuple[Hashable, Hashable]) -> dn.Distribution | None:
        i, j = self.Y.locate(*cell)
        if not self.Y.observed[:, j].any():
            return None
        return dn.Distribution(self.filled[i, j])


class PooledColumn:
    """All the samples of the cell's column, as one sample."""

    def __init__(self, Y: dn.DistMatrix) -> None:
        by_column = Y.to_frame().groupby("col", observed=True)["value"]
        self.columns: dict[Hashable, dn.Distribution] = {
            col: dn.Distribution(values) for col, values in by_column
        }

    def __getitem__(self, cell: tuple[Hashable, Hashable]) -> dn.Distribution | None:
        return self.columns.get(cell[1])


def _features(Y: dn.DistMatrix) -> Array:
    """For each cell: its row's and column's positions and effects, and their sum."""
    means = np.nan_to_num(Y.quantiles(LEVELS).mean(axis=-1, keepdims=True))
    sums = fit_effects(means, Y.counts / (Y.counts + 2))[..., 0]
    effects = [sums.mean(axis=1, keepdims=True), sums.mean(axis=0), sums]
    return np.stack(np.broadcast_arrays(*np.indices(Y.shape), *effects), axis=-1)


def _forest_quantiles(Y: dn.DistMatrix, at: Array, leaf: int, trees: int) -> Array:
    """A forest's quantiles for the cells `at`: (cells, levels)."""
    from quantile_forest import RandomForestQuantileRegressor

    rng = np.random.default_rng(0)
    most = max(FOREST_SAMPLES // Y.observed.sum(), FEWEST_KEPT)
    cells = (Y[Y.rows[i], Y.cols[j]] for i, j in np.argwhere(Y.observed))
    samples = [rng.permutation(d.values)[:most] for d in cells if d is not None]
    features = _features(Y)
    X = np.repeat(features[Y.observed], list(map(len, samples)), axis=0)
    forest = RandomForestQuantileRegressor(
        trees,
        min_samples_leaf=leaf,
        max_features=FEATURE_SHARE,
        max_samples_leaf=None,
        random_state=0,
    )
    forest.fit(X, np.concatenate(samples))
    return np.asarray(forest.predict(features[at], quantiles=LEVELS.tolist()))


class Forest:
    """A quantile regression forest, on row and column positions and effects."""

    def __init__(self, Y: dn.DistMatrix) -> None:
        held_out = dn.random_cells(Y)
        actual = [Y[Y.rows[i], Y.cols[j]] for i, j in np.argwhere(held_out)]

        def loss(leaf: int) -> float:
            found = _forest_quantiles(Y.hide(held_out), held_out, leaf, TRIAL_TREES)
            return sum(map(dn.crps, found, actual))

        leaf = min(LEAF_SIZES, key=loss)
        self.Y = Y
        self.filled = np.zeros((*Y.shape, len(LEVELS)))
        self.filled[~Y.observed] = _forest_quantiles(Y, ~Y.observed, leaf, TREES)

    def __getitem__(self, cell: tuple[Hashable, Hashable]) -> dn.Distribution:
        return dn.Distribution(self.filled[self.Y.locate(*cell)])
