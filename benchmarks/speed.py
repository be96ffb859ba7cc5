"""Time distnn_lit beside its peers on simulated matrices, and check that they agree.

`make bench` installs the peers and runs this. For an earlier commit, see earlier.py.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import combinations
from typing import Any

import numpy as np
import ot
from measure import (
    Result,
    chosen_parts,
    header,
    line,
    machine,
    peak_megabytes,
    seconds,
    timed,
)
from sklearn.impute import KNNImputer
from workloads import (
    ETA,
    FLIGHTS_ETA,
    FULL,
    LARGE,
    MEDIUM,
    REAL_SHAPES,
    SHAPES,
    WIDE,
    Array,
    Shape,
    Threshold,
    flights_quantiles,
)

import distnn_lit as dn

TURNS = 3  # for each side, by turns, so that one busy spell does not decide a ratio
KNN_NEIGHBORS = 20
CHECK_EVERY = 100  # of the missing cells: checking one at a time is slow
ROUNDING = 1e-9  # the values are of order 1
NSQUARED_ROWS = 20  # it takes minutes on them all, so its time is scaled up
POT_COLUMNS = 8  # likewise
TPE_TRIALS = 50
TPE_CELLS = 10
TPE_LARGEST_ETA = 10
HEADINGS = ("Work", "Ours (s)", "Peer", "Peer (s)", "Ours is", "Peak MB, ours / peer")


def compare(
    ours: dict[str, Callable[[], object]],
    peer_name: str,
    peer: Callable[[], Result],
    scale: float = 1,
) -> Result:
    """Print a line for each of our named works, and return the peer's result.

    If the peer does only a part of the work, `scale` extends its time to the whole.
    """
    peer_time = np.inf
    our_times = dict.fromkeys(ours, np.inf)
    for _ in range(TURNS):
        part_time, result = timed(peer)
        peer_time = min(peer_time, part_time * scale)
        for name, work in ours.items():
            our_times[name] = min(our_times[name], seconds(work))

    peer_peak = peak_megabytes(peer)
    for name, work in ours.items():
        our_time = our_times[name]
        if our_time < peer_time:
            verdict = f"{peer_time / our_time:,.0f}× faster"
        else:
            verdict = f"{our_time / peer_time:.1f}× its time"
        memory = f"{peak_megabytes(work):,.0f} / {peer_peak:,.0f}"
        line(name, f"{our_time:.3g}", peer_name, f"{peer_time:.3g}", verdict, memory)
    return result


def few_and_all_quantiles(shape: Shape) -> dict[str, Callable[[], object]]:
    """The usual work at a given η, and the same with every step of every cell."""
    at_given_eta = partial(shape.draw().quantiles, shape.eta)
    return {
        str(shape): at_given_eta,
        f"The same, to all {shape.n} quantiles": partial(
            at_given_eta, shape.every_level
        ),
    }


def against_knn_imputer(shape: Shape) -> None:
    """scikit-learn's imputer, on each row's sorted cells laid side by side."""
    workload = shape.draw()
    samples, mask = workload

    def peer() -> Array:
        seen = np.where(mask[..., None], np.sort(samples), np.nan)
        imputer = KNNImputer(n_neighbors=KNN_NEIGHBORS)
        flat = imputer.fit_transform(seen.reshape(shape.rows, -1))
        return np.reshape(flat, samples.shape)

    filled = compare(few_and_all_quantiles(shape), "`KNNImputer`", peer)

    # It takes a number of neighbours, not a threshold.
    Y = workload.matrix()
    for i, j in np.argwhere(~mask)[::CHECK_EVERY].tolist():
        estimate = dn.dist_nn(Y, i, j, np.inf, max_neighbors=KNN_NEIGHBORS)
        np.testing.assert_allclose(estimate.values, filled[i, j], atol=ROUNDING)


def nsquared_imputer(n: int) -> Any:
    """nsquared's imputer, which has no types, at our threshold. It measures n × W₂²."""
    from nsquared.data_types import DistributionWassersteinSamples
    from nsquared.estimation_methods import RowRowEstimator
    from nsquared.nnimputer import NearestNeighborImputer

    estimator = RowRowEstimator(is_percentile=False)
    return NearestNeighborImputer(estimator, DistributionWassersteinSamples(n), n * ETA)


def nsquared_cells(samples: Array) -> Array:
    """The cells as nsquared wants them: a matrix whose entries are arrays."""
    cells = np.empty(samples.shape[:2], dtype=object)
    for position in np.ndindex(cells.shape):
        cells[position] = samples[position]
    return cells


def against_nsquared(shape: Shape) -> None:
    """The package of the paper's authors, on the missing cells of the first rows."""
    workload = shape.draw()
    samples, mask = workload
    targets = np.argwhere(~mask[:NSQUARED_ROWS]).tolist()

    def peer() -> list[Array]:
        imputer = nsquared_imputer(shape.n)
        cells = nsquared_cells(samples)
        return [imputer.impute(i, j, cells, mask) for i, j in targets]

    ours = partial(workload.quantiles, ETA)
    name = f"nsquared, from {NSQUARED_ROWS} rows"
    filled = compare({str(shape): ours}, name, peer, shape.rows / NSQUARED_ROWS)

    completion = workload.complete(ETA)
    for (i, j), theirs in zip(targets, filled, strict=True):
        estimate = completion[i, j]
        values = np.array(np.nan) if estimate is None else estimate.values
        np.testing.assert_allclose(values, theirs, atol=ROUNDING)


def against_nsquared_tuning(shape: Shape) -> None:
    """Its search for one row's η, which must find no lower loss than our sweep."""
    from nsquared.fit_methods import LeaveBlockOutValidation

    samples, mask = shape.draw()

    def peer() -> float:
        imputer = nsquared_imputer(shape.n)
        held_out = [(0, j) for j in range(TPE_CELLS)]
        thresholds = (0, shape.n * TPE_LARGEST_ETA)
        rng = np.random.default_rng(0)
        search = LeaveBlockOutValidation(
            held_out, thresholds, TPE_TRIALS, imputer.data_type, rng=rng
        )
        with warnings.catch_warnings():
            # It warns of each trial that finds no neighbour.
            warnings.simplefilter("ignore", RuntimeWarning)
            threshold = search.fit(nsquared_cells(samples), mask.copy(), imputer)
        return float(threshold / shape.n)

    def ours() -> dn.Tuning:
        return dn.tune_eta(dn.DistMatrix.from_array(samples), 0)

    name = f"nsquared, {TPE_TRIALS} TPE trials on {TPE_CELLS} cells"
    their_eta = compare({f"One row's η, {shape}": ours}, name, peer)
    tuning = ours()
    assert tuning.loss <= tuning.loss_at(their_eta)


def against_gram(shape: Shape) -> None:
    """One product of the flattened matrix with itself, as a yardstick."""
    workload = shape.draw()
    flat = workload.samples.reshape(shape.rows, -1)

    def gram() -> Array:
        return np.asarray(flat @ flat.T)

    def summary() -> object:
        return workload.complete(shape.eta).summary()

    ours = {**few_and_all_quantiles(shape), "The same, to `summary()`": summary}
    compare(ours, "one `F @ F.T`", gram)


def against_pot(shape: Shape) -> None:
    """POT's distance between every two cells of the first columns."""
    workload = shape.draw()
    samples = workload.samples[:, :POT_COLUMNS]
    mask = workload.mask[:, :POT_COLUMNS]

    def peer() -> Array:
        distances = np.full((POT_COLUMNS, shape.rows, shape.rows), np.nan)
        for j in range(POT_COLUMNS):
            column = enumerate(samples[:, j])
            cells = {i: x[~np.isnan(x)] for i, x in column if mask[i, j]}
            for i, u in combinations(cells, 2):
                distances[j, i, u] = ot.wasserstein_1d(cells[i], cells[u], p=2)
        return distances

    ours = partial(workload.quantiles, shape.eta)
    name = f"POT, distances only, from {POT_COLUMNS} columns"
    distances = compare({str(shape): ours}, name, peer, shape.cols / POT_COLUMNS)

    rho = dn.all_row_distances(dn.DistMatrix.from_array(samples, mask))
    i, u = np.triu_indices(shape.rows, 1)
    their_rho = np.nanmean(distances[:, i, u], axis=0)
    np.testing.assert_allclose(rho[i, u], their_rho, rtol=1e-10)


def tuning_line(name: str, work: Callable[[Threshold], Array], eta: float) -> None:
    """Print what the work takes at a given η, a shared one, and one for each row."""
    given = seconds(partial(work, eta))
    shared = seconds(partial(work, "shared"))
    tuned = seconds(partial(work, None))
    with_ratios = [f"{took:.3g} ({took / given:.1f}×)" for took in (shared, tuned)]
    line(name, f"{given:.3g}", *with_ratios)


def cost_of_tuning() -> None:
    """Print the table of what tuning adds, on every shape and on the flights."""
    header("Matrix", "Given η (s)", "Shared (s)", "Tuned for each row (s)")
    for shape in (SHAPES | REAL_SHAPES).values():
        tuning_line(str(shape), shape.draw().quantiles, shape.eta)
    on_flights = partial(flights_quantiles, dn.load_flights())
    tuning_line("flights, month × destination", on_flights, FLIGHTS_ETA)


def against_the_authors() -> None:
    """Both comparisons with nsquared, or else how to install it."""
    if find_spec("nsquared"):
        against_nsquared(MEDIUM)
        against_nsquared_tuning(FULL)
    else:
        install = "`pip install requests`, then `pip install --no-deps nsquared==1.1.0`"
        blanks = [""] * (len(HEADINGS) - 1)
        line(f"skipped: {install}", *blanks)


PEERS: dict[str, Callable[[], None]] = {
    "knn": partial(against_knn_imputer, MEDIUM),
    "nsquared": against_the_authors,
    "gram": partial(against_gram, LARGE),
    "pot": partial(against_pot, WIDE),
}
PARTS = [*PEERS, "tuning"]


def main() -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    choices = f"any of {', '.join(PARTS)} (default: all)"
    parser.add_argument("parts", nargs="*", metavar="PART", help=choices)
    names = chosen_parts(parser, parser.parse_args().parts, PARTS)
    print(machine())
    peers = [name for name in names if name in PEERS]
    if peers:
        header(*HEADINGS)
    for name in peers:
        PEERS[name]()
    if "tuning" in names:
        cost_of_tuning()


if __name__ == "__main__":
    main()
