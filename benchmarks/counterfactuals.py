"""Counterfactuals on family incomes: the methods, Alaska's result, and `mlsynth`.

python benchmarks/counterfactuals.py FILE [methods] [alaska] [size] [mlsynth]

FILE is the table `dube` of the R package DiSCos, with the columns row (the state's FIPS
code), col (the year) and value (family income over the poverty line). The last part
needs `pip install mlsynth`.
"""

import argparse
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import chosen_parts, header, line, machine
from numpy.typing import NDArray
from scipy.stats import sem

import distnn_lit as dn

ALASKA = 2
START = 2003
TRUSTED_LEVELS = (0.0, 0.9)  # the survey imputes the top incomes
SHOWN_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)
BUSY_FLIGHTS = 300  # a destination takes part if it has so many in every month
OCTOBER = 10
SIMULATED_SHAPE = (10, 6, 100)  # units, periods, samples; rank 1 of 10 is p = 0.1
RUNS = 400
PATIENT_STEPS = 200_000  # for mlsynth's solver, whose own limit is 5,000

METHODS: dict[str, Callable[[dn.DistMatrix], dn.Completion]] = {
    "Blend": dn.complete_blend,
    "Synthetic control, joint": dn.synthetic_control,
    "Synthetic control, average": partial(dn.synthetic_control, fit="average"),
    "Dist-NN": dn.complete,
    "All donors alike": dn.column_barycenter,
}


def placebo_errors(
    Y: dn.DistMatrix, start: Hashable, level_range: tuple[float, float]
) -> dict[str, pd.DataFrame]:
    """For each method, every unit's errors. No unit of `Y` may have been treated."""
    study = partial(dn.counterfactual, Y, Y.rows[0], start, level_range=level_range)
    return {
        name: study(method=method).placebo(progress=False).errors
        for name, method in METHODS.items()
    }


def against_the_blend(errors: dict[str, pd.DataFrame], name: str, when: str) -> str:
    """A method's mean error, and its paired gap from the blend's ± a standard error."""
    own = errors[name][when]
    if name == "Blend":
        return f"{own.mean():.3g}"
    gaps = (own - errors["Blend"][when]).to_numpy()
    return f"{own.mean():.3g} ({gaps.mean():+.2g} ± {sem(gaps):.2g})"


def busy_destinations() -> dn.DistMatrix:
    """Arrival delays by destination and month."""
    flights = dn.load_flights()
    Y = dn.DistMatrix.from_frame(flights, "dest", "month", "delay")
    busy = np.array(Y.rows)[Y.counts.min(axis=1) >= BUSY_FLIGHTS]
    flights = flights[flights["dest"].isin(busy)].astype({"dest": str})
    return dn.DistMatrix.from_frame(flights, "dest", "month", "delay")


def matrix_of(incomes: pd.DataFrame) -> dn.DistMatrix:
    """The incomes by state and year."""
    return dn.DistMatrix.from_frame(incomes, "row", "col", "value")


def methods(incomes: pd.DataFrame) -> None:
    """Each method's mean W₂² on units that had no policy."""
    untreated = matrix_of(incomes[incomes["row"] != ALASKA])
    tables = {
        "Incomes": placebo_errors(untreated, START, TRUSTED_LEVELS),
        "Flights": placebo_errors(busy_destinations(), OCTOBER, (0, 1)),
    }
    contests = [(table, when) for table in tables for when in ("after", "before")]
    header("Method", *(f"{table}, {when}" for table, when in contests))
    for name in METHODS:
        scores = [against_the_blend(tables[t], name, when) for t, when in contests]
        line(name, *scores)


def alaska(incomes: pd.DataFrame) -> None:
    """The effect in the policy's first year, and the test of both years."""
    Y = matrix_of(incomes)
    header("Method", *map(str, SHOWN_LEVELS), "Rank", "p")
    observed = Y.quantiles(SHOWN_LEVELS)[Y.locate(ALASKA, START)]
    line("Observed", *(f"{income:.2f}" for income in observed), "", "")
    for name, method in METHODS.items():
        result = dn.counterfactual(
            Y, ALASKA, START, method=method, level_range=TRUSTED_LEVELS
        )
        test = result.placebo(progress=False)
        effects = [f"{effect:+.2f}" for effect in result.effects(SHOWN_LEVELS)[0]]
        rank = f"{test.rank} of {len(test.errors)}"
        line(name, *effects, rank, f"{test.p_value:.2f}")


def our_weights(Y: dn.DistMatrix) -> NDArray[np.float64]:
    """The weights of Alaska's donors, fitted on each earlier year and averaged."""
    i, first = Y.locate(ALASKA, START)
    treated = np.zeros(Y.shape, dtype=bool)
    treated[i, first:] = True
    control = dn.synthetic_control(Y.hide(treated), fit="average")
    return np.asarray(control.donor_weights(ALASKA, START), dtype=np.float64)


def size(_incomes: pd.DataFrame) -> None:
    """How often p ≤ 0.1 in simulated tables with no policy, ranked in two ways."""
    header("The treated unit's cells", "Ranked by the ratio", "By the error after")
    rng = np.random.default_rng(0)
    units, periods, n = SIMULATED_SHAPE
    for own_size in (n, n // 10):
        ranks = []
        for _ in range(RUNS):
            effects = rng.normal(size=(units, 1, 1)) + rng.normal(size=(periods, 1))
            samples = effects / 10 + rng.gamma(2, size=SIMULATED_SHAPE)
            samples[0, :, own_size:] = np.nan
            Y = dn.DistMatrix.from_array(samples)
            result = dn.counterfactual(Y, 0, periods - 2, method=dn.synthetic_control)
            errors = result.placebo(progress=False).errors
            ranks.append(errors.rank(ascending=False).iloc[0])
        alarms = pd.DataFrame(ranks)[["ratio", "after"]] == 1
        rates = [
            f"{a.mean():.1%} ± {sem(a.to_numpy(float)):.1%}" for _, a in alarms.items()
        ]
        line(f"{own_size} samples", *rates)


def mlsynth(incomes: pd.DataFrame) -> None:
    """Compare weights and effects with `mlsynth.DSC`, which takes no range of levels.

    It fits on a grid of levels, by gradient steps. To account for the gap, ours is then
    given the same grid, and its solver is given more steps.
    """
    from mlsynth import DSC
    from mlsynth.utils.dsc_helpers.quantiles import sample_quantile_grid
    from mlsynth.utils.dsc_helpers.weights import solve_simplex_weights

    treated = (incomes["row"] == ALASKA) & (incomes["col"] >= START)
    options = {
        "df": incomes.assign(treated=treated.astype(int)),
        "outcome": "value",
        "treat": "treated",
        "unitid": "row",
        "time": "col",
        "qte_quantiles": list(SHOWN_LEVELS),
        "display_graphs": False,
    }
    theirs = DSC(options).fit()
    their_weights = np.array(list(theirs.donor_weights.values()))

    Y = matrix_of(incomes)
    i, first = Y.locate(ALASKA, START)
    Q = Y.quantiles(sample_quantile_grid(theirs.metadata["M"]))
    on_grid = dn.DistMatrix.from_array(Q, rows=Y.rows, cols=Y.cols)
    donors = np.delete(Q, i, axis=0)
    patient = partial(solve_simplex_weights, max_iter=PATIENT_STEPS, tol=0)
    converged = np.mean([patient(donors[:, j].T, Q[i, j]) for j in range(first)], 0)

    exact = our_weights(Y)
    pairs = {
        "Each as it comes": (exact, their_weights),
        "Ours on its grid": (our_weights(on_grid), their_weights),
        "And its solver run on": (our_weights(on_grid), converged),
    }
    shown = np.delete(Y.quantiles(SHOWN_LEVELS), i, axis=0)[:, first:]
    header("Comparison", "Largest gap in a weight", "In an effect")
    for name, (ours, other) in pairs.items():
        gaps = ours - other
        in_effects = np.tensordot(gaps, shown, axes=1)
        line(name, f"{np.abs(gaps).max():.2g}", f"{np.abs(in_effects).max():.2g}")

    method = METHODS["Synthetic control, average"]
    effects = dn.counterfactual(Y, ALASKA, START, method=method).effects(SHOWN_LEVELS)
    their_effects = np.array([curve.qte for curve in theirs.qte_curves])
    from_weights = np.tensordot(exact - their_weights, shown, axes=1)
    rest = np.abs(their_effects - effects - from_weights).max()
    print(f"\nIts grid has {Q.shape[-1]:,} levels.")
    print(f"Of the gap in the effects, the weights leave {rest:.1g} unexplained.")


PARTS = {"methods": methods, "alaska": alaska, "size": size, "mlsynth": mlsynth}


def main() -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file", type=Path)
    parser.add_argument("parts", nargs="*")
    options = parser.parse_args()
    names = chosen_parts(parser, options.parts, PARTS)
    incomes = pd.read_csv(options.file)
    print(machine())
    for name in names:
        PARTS[name](incomes)


if __name__ == "__main__":
    main()
