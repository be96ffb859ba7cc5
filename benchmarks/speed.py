"""Time distnn_lit beside its peers on simulated matrices, and check that they agree. Run: make bench"""

import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import combinations
from typing import Any

import numpy as np
import ot
from measure import (
    ETA,
    LEVELS,
    RAGGED_ETA,
    Array,
    header,
    line,
    machine,
    peak_megabytes,
    quantiles,
    timed,
    workload,
)
from sklearn.impute import KNNImputer

import distnn_lit as dn


def compare(
    work: str,
    ours: Callable[[], Any],
    name: str,
    peer: Callable[[], Any],
    scale: float = 1,
) -> Any:
    """Print a line of the table, and return the peer's result. `scale` extends a peer timed on a part."""
    (mine, _), (theirs, result) = timed(ours), timed(peer)
    ratio = theirs * scale / mine
    verdict = f"{ratio:,.0f}× faster" if ratio > 1 else f"{1 / ratio:.1f}× its time"
    memory = f"{peak_megabytes(ours):,.0f} / {peak_megabytes(peer):,.0f}"
    line(work, f"{mine:.3g}", name, f"{theirs * scale:.3g}", verdict, memory)
    return result


def against_knn_imputer(samples: Array, mask: Array) -> None:
    def peer() -> Any:
        flat = np.where(mask[..., None], np.sort(samples), np.nan).reshape(
            len(samples), -1
        )
        return KNNImputer(n_neighbors=20).fit_transform(flat).reshape(samples.shape)

    filled = compare(
        "300 × 50 × 100", partial(quantiles, samples, mask, ETA), "`KNNImputer`", peer
    )
    Y = dn.DistMatrix.from_array(samples, mask)
    for i, j in np.argwhere(~mask)[
        ::100
    ].tolist():  # it takes a number of neighbours, not a threshold
        np.testing.assert_allclose(
            dn.dist_nn(Y, i, j, np.inf, max_neighbors=20).values,
            filled[i, j],
            atol=1e-9,
        )


def nsquared_imputer(samples: Array) -> tuple[Any, Array]:
    """Its imputer at the same threshold (its distance is n × W₂²), and the cells as it wants them."""
    from nsquared.data_types import DistributionWassersteinSamples
    from nsquared.estimation_methods import RowRowEstimator
    from nsquared.nnimputer import NearestNeighborImputer

    n, cells = samples.shape[2], np.empty(samples.shape[:2], dtype=object)
    for at in np.ndindex(cells.shape):
        cells[at] = samples[at]
    estimator = RowRowEstimator(is_percentile=False)
    return NearestNeighborImputer(
        estimator, DistributionWassersteinSamples(n), n * ETA
    ), cells


def against_nsquared(samples: Array, mask: Array, rows: int = 20) -> None:
    targets = np.argwhere(~mask[:rows]).tolist()

    def peer() -> list[Array]:
        imputer, cells = nsquared_imputer(samples)
        return [imputer.impute(i, j, cells, mask) for i, j in targets]

    ours = partial(quantiles, samples, mask, ETA)
    filled = compare(
        "300 × 50 × 100", ours, f"nsquared, from {rows} rows", peer, len(samples) / rows
    )
    c = dn.complete(dn.DistMatrix.from_array(samples, mask), ETA)
    for (i, j), theirs in zip(targets, filled, strict=True):
        np.testing.assert_allclose(
            getattr(c[i, j], "values", np.nan), theirs, atol=1e-9
        )


def against_nsquared_tuning() -> None:
    from nsquared.fit_methods import LeaveBlockOutValidation

    samples, mask = workload(100, 30, 100, p=1)

    def peer() -> Any:
        imputer, cells = nsquared_imputer(samples)
        block, rng = [(0, j) for j in range(10)], np.random.default_rng(0)
        search = LeaveBlockOutValidation(
            block, (0, 100 * 10), 50, imputer.data_type, rng=rng
        )
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", RuntimeWarning
            )  # one for each trial that finds no neighbour
            return search.fit(cells, mask.copy(), imputer)

    def ours() -> dn.Tuning:
        return dn.tune_eta(dn.DistMatrix.from_array(samples), 0)

    eta = compare(
        "One row's η, 100 × 30 × 100", ours, "nsquared, 50 TPE trials on 10 cells", peer
    )
    assert ours().loss <= ours().loss_at(eta / 100)


def against_gram() -> None:
    samples, mask = workload(2000, 60, 100)
    F = samples.reshape(2000, -1)

    def summary() -> Any:
        return dn.complete(
            dn.DistMatrix.from_array(samples, mask), ETA, progress=False
        ).summary()

    compare(
        "2,000 × 60 × 100",
        partial(quantiles, samples, mask, ETA),
        "one `F @ F.T`",
        lambda: F @ F.T,
    )
    compare("The same, to `summary()`", summary, "one `F @ F.T`", lambda: F @ F.T)


def against_pot(cols: int = 8) -> None:
    samples, mask = workload(60, 2000, 40, p=0.9, ragged=True)

    def peer() -> Array:
        d = np.full((cols, 60, 60), np.nan)
        for j in range(cols):
            cells = {
                i: x[~np.isnan(x)] for i, x in enumerate(samples[:, j]) if mask[i, j]
            }
            for i, u in combinations(cells, 2):
                d[j, i, u] = ot.wasserstein_1d(cells[i], cells[u], p=2)
        return d

    ours = partial(quantiles, samples, mask, RAGGED_ETA)
    d = compare(
        "60 × 2,000, 1 to 40 a cell",
        ours,
        f"POT, distances only, from {cols} columns",
        peer,
        2000 / cols,
    )
    rho, upper = (
        dn.all_row_distances(
            dn.DistMatrix.from_array(samples[:, :cols], mask[:, :cols])
        ),
        np.triu_indices(60, 1),
    )
    np.testing.assert_allclose(
        rho[upper], np.nanmean(d[:, upper[0], upper[1]], axis=0), rtol=1e-10
    )


def cost_of_tuning() -> None:
    flights = dn.load_flights()

    def on_flights(eta: float | None) -> Array:
        Y = dn.DistMatrix.from_frame(flights, "month", "dest", "delay")
        return dn.complete(Y, eta, progress=False).quantiles(LEVELS)

    header("Matrix", "Given η (s)", "Tuned (s)", "Ratio", "Peak MB, tuned")
    for name, work, eta in (
        ("100 × 30 × 100", partial(quantiles, *workload(100, 30, 100)), ETA),
        ("300 × 50 × 100", partial(quantiles, *workload(300, 50, 100)), ETA),
        ("2,000 × 60 × 100", partial(quantiles, *workload(2000, 60, 100)), ETA),
        (
            "60 × 2,000, 1 to 40 a cell",
            partial(quantiles, *workload(60, 2000, 40, 0.9, True)),
            RAGGED_ETA,
        ),
        ("flights, month × destination", on_flights, 500.0),
    ):
        given, tuned = timed(partial(work, eta))[0], timed(partial(work, None))[0]
        line(
            name,
            f"{given:.3g}",
            f"{tuned:.3g}",
            f"{tuned / given:.1f}×",
            f"{peak_megabytes(partial(work, None)):,.0f}",
        )


def main() -> None:
    print(machine())
    header("Work", "Ours (s)", "Peer", "Peer (s)", "Ours is", "Peak MB, ours / peer")
    against_knn_imputer(*workload(300, 50, 100))
    if find_spec("nsquared"):
        against_nsquared(*workload(300, 50, 100))
        against_nsquared_tuning()
    else:
        line(
            "skipped: `pip install requests`, then `pip install --no-deps nsquared==1.1.0`",
            *[""] * 5,
        )
    against_gram()
    against_pot()
    cost_of_tuning()


if __name__ == "__main__":
    main()
