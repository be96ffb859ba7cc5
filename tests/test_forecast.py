"""`backtest` and `nowcast`: against a plain version, and blind past the cut-off."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distnn_lit as dn

ROW, CUTOFF = 5, 5.3


def make_log(seed, rows=8, cols=5, p=0.85, sizes=(1, 2, 5, 9, 14)):
    """Row r's samples come from time r to r + 2, so the cut-off splits rows 4 and 5."""
    rng = np.random.default_rng(seed)
    counts = rng.choice(sizes, rows * cols) * (rng.random(rows * cols) < p)
    counts[:: cols + 1] = 6
    counts[::cols] = 7
    row, col = np.divmod(np.repeat(np.arange(rows * cols), counts), cols)
    # A few come long before their row's turn.
    early = np.where(rng.random(len(row)) < 0.05, 3, 0)
    time = (row + 2 * rng.random(len(row)) - early).round(1)
    return pd.DataFrame(
        {"row": row, "col": col, "value": rng.normal(row % 3, 1 + col), "time": time}
    )


def matrix(log):
    return dn.DistMatrix.from_frame(log, "row", "col", "value", "time")


def made(result, cols=None):
    """Everything that a forecast decides, to the last bit."""
    return {
        col: (
            result.cells.loc[col, ["eta", "weight"]].tolist(),
            result.unfilled.get(col) or result.estimates[col].neighbors,
            [
                (kind[col].values.tolist(), kind[col].levels.tolist())
                for kind in (result.baselines, result.estimates, result.blends)
                if col in kind
            ],
        )
        for col in (result.cells.index if cols is None else cols)
    }


@pytest.mark.parametrize("cut_back", [True, False])
@pytest.mark.parametrize("where", ["row < @ROW", "row == @ROW", "row > @ROW"])
@pytest.mark.parametrize("seed", range(3))
def test_values_from_the_cutoff_on_change_no_estimate_eta_or_weight(
    seed, where, cut_back
):
    log = make_log(seed)
    late = log.eval(f"time >= @CUTOFF and {where}")
    noisy = log.assign(
        value=log["value"] + late * np.random.default_rng(0).normal(0, 1e6, len(log))
    )
    before, after = (
        dn.backtest(matrix(x), ROW, CUTOFF, 1, cut_back=cut_back) for x in (log, noisy)
    )
    assert late.any()
    assert before.estimates
    assert made(before) == made(after)
    assert before.errors.equals(after.errors) == (where != "row == @ROW")


@pytest.mark.parametrize("seed", range(3))
def test_nor_do_the_number_and_times_of_later_samples_or_the_other_targets(seed):
    log = make_log(seed)
    late = log["time"] >= CUTOFF
    full = dn.backtest(matrix(log), ROW, CUTOFF, cols=range(5))
    more = pd.concat([log, log[late].assign(time=99.0)] + [log[late]] * 9)
    assert made(dn.backtest(matrix(more), ROW, CUTOFF, cols=range(5))) == made(full)
    assert made(dn.nowcast(matrix(log[~late]), ROW, cols=range(5))) == made(full)
    assert made(dn.backtest(matrix(log), ROW, CUTOFF, cols=[2])) == made(full, [2])


def test_earlier_values_do_change_all_three_but_the_target_row_tunes_nothing():
    log = make_log(0)
    full = dn.backtest(matrix(log), ROW, CUTOFF, 1)

    def shaken(where):
        return dn.backtest(
            matrix(log.assign(value=log["value"] * (1 + log.eval(where)))),
            ROW,
            CUTOFF,
            1,
        )

    other = shaken("row == 1 or row == 2")
    assert all(
        not full.cells[name].equals(other.cells[name]) for name in ("eta", "weight")
    )
    assert [e.mean() for e in full.estimates.values()] != [
        e.mean() for e in other.estimates.values()
    ]
    assert full.cells[["eta", "weight"]].equals(
        shaken("row == 5").cells[["eta", "weight"]]
    )
    assert made(full) == made(shaken("row > 5"))


def plain_rehearsals(log, col, cut_back):
    """For each usable row: a matrix with it cut back, and its early and whole cell."""
    seen = log[(log["time"] < CUTOFF) & (log["row"] <= ROW)]
    cell = dict(list(seen.groupby(["row", "col"])))
    whole = [
        [cell[u, j]["value"] if (u, j) in cell else None for j in range(5)]
        for u in range(ROW)
    ]

    def first(u, j):
        if (u, j) in cell and (ROW, j) in cell:
            last = cell[u, j]["time"].nsmallest(len(cell[ROW, j])).max()
            return cell[u, j]["value"][cell[u, j]["time"] <= last]

    for u in range(ROW):
        early = [first(u, j) for j in range(5)]
        Y = dn.DistMatrix.from_cells(
            [*whole[:u], early if cut_back else whole[u], *whole[u + 1 :]]
        )
        rho = dn.row_distances(Y, u, col)[Y.observed[:, col]]
        if whole[u][col] is not None and np.isfinite(rho).any():
            yield Y, u, early[col], whole[u][col], rho[np.isfinite(rho)]


@settings(max_examples=15)
@given(
    st.integers(0, 10**6),
    st.integers(0, 4),
    st.booleans(),
    st.sampled_from([(1, 2, 5, 14), (3, 9, 701)]),
)
def test_eta_and_weight_minimise_the_plain_losses(seed, col, cut_back, sizes):
    log = make_log(seed, sizes=sizes)
    result = dn.backtest(matrix(log), ROW, CUTOFF, cols=[col], cut_back=cut_back)
    eta, weight, count = result.cells.loc[col, ["eta", "weight", "rehearsals"]]
    plays = list(plain_rehearsals(log, col, cut_back))
    assert count == len(plays)

    def loss(eta):
        return sum(
            dn.w2_squared(dn.dist_nn(Y, u, col, eta, 1), whole)
            for Y, u, _, whole, _ in plays
        )

    assert loss(eta) <= min(
        map(loss, [0, *(r for play in plays for r in play[-1])])
    ) * (1 + 1e-8)
    grew = [
        (early, dn.dist_nn(Y, u, col, eta, 1), whole)
        for Y, u, early, whole, _ in plays
        if early is not None and len(early) < len(whole)
    ]

    def blend_loss(w):
        return sum(
            dn.w2_squared(dn.barycenter([a, b], [w, 1 - w]), whole)
            for a, b, whole in grew
        )

    assert (
        blend_loss(weight)
        <= min(map(blend_loss, np.clip(weight + np.r_[-1e-3, 1e-3], 0, 1))) + 1e-10
    )
    if col in result.estimates:
        plain = dn.dist_nn(result.seen, ROW, col, eta, min_neighbors=1)
        found = result.estimates[col]
        assert (found.neighbors, found.eta) == (plain.neighbors, plain.eta)
        assert max(found.neighbors) < ROW
        assert dn.w2_squared(found, plain) == 0


@pytest.mark.parametrize("scale, shift", [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_units_do_not_matter(scale, shift):
    log = make_log(1)
    a, b = (
        dn.backtest(matrix(x), ROW, CUTOFF, 1)
        for x in (log, log.assign(value=log["value"] * scale + shift))
    )
    assert np.allclose(a.cells["weight"], b.cells["weight"])
    assert np.allclose(a.cells["eta"], b.cells["eta"] / scale**2)
    assert np.allclose(a.errors["w2_squared"], b.errors["w2_squared"] / scale**2)


def small(final):
    """Column "a" of row 1 gets `final`, one sample at each of the times 1, 2, ..."""
    lines = [(0, "a", 2, 0), (0, "a", 4, 0), (0, "b", 1, 0), (1, "b", 2, 1)]
    lines += [(1, "a", x, t) for t, x in enumerate(final, 1)]
    return matrix(pd.DataFrame(lines, columns=["row", "col", "value", "time"]))


def test_exactly_a_fifth_is_not_under_a_fifth():
    assert [len(dn.backtest(small(range(n)), 1, 4).cells) for n in (15, 16)] == [0, 1]
    empty = dn.backtest(small(range(15)), 1, 4)
    assert empty.scores()["cells"].tolist() == [0, 0, 0]
    assert empty.summary().empty
    assert empty._repr_html_()


def test_errors_by_hand():
    result = dn.backtest(small([1, 3, 5, 7]), 1, 2, 0.5)
    errors = result.errors.set_index("method").drop(columns="col")
    root = 5**0.5
    assert np.allclose(errors.loc["samples in"], [14, 3 / 4, 3 / 4, 1, 0])
    assert np.allclose(errors.loc["Dist-NN"], [3, 1 / 4, 1 / 4, 1 - 1 / root, 1])
    # One earlier row cannot choose a weight, so the blend is even.
    assert result.blends["a"].values.tolist() == [1.5, 2.5]
    assert result.scores()["mean_w2_squared"].tolist() == errors["w2_squared"].tolist()


@pytest.mark.parametrize(
    "final, undefined",
    [
        ([0.1, 0.2, -0.3], ["rel_mean"]),
        ([0.1] * 3, ["rel_std"]),
        ([0, 0, 1], ["rel_median", "rel_value_at_risk"]),
    ],
)
def test_a_true_value_of_zero_has_no_relative_error(final, undefined):
    result = dn.backtest(small(final), 1, 2, 0.5)
    assert result.errors.columns[result.errors.isna().any()].tolist() == undefined
    assert result.scores()["zeros"].tolist() == [1, 1, 1]


def test_a_cell_with_nothing_in_is_estimated_but_has_no_baseline():
    log = pd.DataFrame(
        {
            "row": [0, 0, 1, 1, 1],
            "col": [*"ababc"],
            "value": range(5),
            "time": [0, 0, 9, 1, 9],
        }
    )
    result = dn.backtest(matrix(log), 1, 2)
    assert result.blends["a"].values.tolist() == [0]
    assert result.errors["method"].tolist() == [
        "Dist-NN",
        "blend",
    ]
    assert result.unfilled == {"c": "no earlier row is observed in this column"}
    assert result.scores()["cells"].tolist() == [0, 0, 0]
    assert "shares another column" in dn.backtest(matrix(log), 1, 1).unfilled["a"]


def test_a_given_eta_and_weight_are_taken_literally():
    Y = small([1, 3, 5, 7])
    assert (
        "at distance 1, beyond eta = 0.5"
        in dn.backtest(Y, 1, 2, 0.5, eta=0.5).unfilled["a"]
    )
    for eta in (1, np.inf, None):
        assert dn.backtest(Y, 1, 2, 0.5, eta=eta, weight=0.25).blends[
            "a"
        ].values.tolist() == [1.75, 3.25]


def test_final_cells_may_come_from_another_matrix():
    result = dn.backtest(small([1]), 1, 2, 0.5, final=small([2, 4, 2, 4]))
    assert result.errors["w2_squared"].tolist()[:2] == [5, 0]


def test_nowcast_expects_the_recent_counts_and_needs_no_times():
    rng = np.random.default_rng(0)
    counts = [[50, 10, 10]] * 2 + [[0, 10, 10]] * 4 + [[0, 1, 2]] + [[0, 0, 99]]
    Y = dn.DistMatrix.from_cells([[rng.normal(size=n) for n in row] for row in counts])
    result = dn.nowcast(Y, 6)
    assert result.cells[["samples", "expected"]].to_dict("index") == {
        1: {"samples": 1, "expected": 10}
    }
    assert made(result) == made(dn.nowcast(Y, 6)) != made(dn.nowcast(Y, 6, seed=1))
    assert repr(result) == "Nowcast(row 6, 1 imputed, 0 unfilled)"


def test_only_the_latest_sixty_rows_are_rehearsed_but_any_may_be_a_neighbour():
    Y = dn.DistMatrix.from_cells([[u, u] for u in range(70)] + [[0, None]])
    result = dn.nowcast(Y, 70)
    assert result.cells.loc[1, "rehearsals"] == 60
    assert 0 in result.estimates[1].neighbors


@pytest.mark.parametrize("kind", ["dates", "zoned", "nullable"])
def test_any_kind_of_time(kind):
    log = make_log(2).assign(time=lambda x: (10 * x["time"]).round().astype(int))
    start = pd.Timestamp("2020-01-01", tz="Asia/Tokyo" if kind == "zoned" else None)
    time, cutoff = start + pd.to_timedelta(log["time"], unit="D"), "2020-02-23"
    if kind == "nullable":
        time, cutoff = log["time"].astype("Int64"), 53
    other = dn.backtest(matrix(log.assign(time=time)), ROW, cutoff, 1)
    assert made(other) == made(dn.backtest(matrix(log), ROW, 53, 1))


@pytest.mark.parametrize(
    "options, error, saying",
    [
        ({"Y": pd.DataFrame()}, TypeError, "must be a DistMatrix"),
        ({"Y": dn.DistMatrix.from_cells([[1], [2]])}, ValueError, "has no times"),
        ({"row": 0}, ValueError, "no earlier rows"),
        ({"row": 7}, KeyError, "no row 7"),
        ({"cutoff": "2020-01-01"}, ValueError, "must be a number"),
        ({"fraction": 20}, ValueError, "0.2 means 20%"),
        ({"cols": "a"}, TypeError, "list of labels"),
        ({"cols": ["z"]}, KeyError, "no column 'z'"),
        ({"eta": -1}, ValueError, "eta must"),
        ({"weight": 2}, ValueError, "weight must"),
        ({"alpha": 5}, ValueError, "alpha must"),
        (
            {"final": dn.DistMatrix.from_cells([[1]])},
            ValueError,
            "same rows and columns",
        ),
    ],
)
def test_refusals(options, error, saying):
    with pytest.raises(error, match=saying):
        dn.backtest(**{"Y": small([1, 2]), "row": 1, "cutoff": 2, **options})


def test_rows_that_are_out_of_time_order_are_pointed_out(recwarn):
    log = make_log(0).assign(time=lambda x: x["row"] + 0.5 * (x.index % 2))
    dn.backtest(matrix(log), ROW, CUTOFF)
    assert not recwarn
    german = np.array(["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug"])
    named = log.assign(row=german[log["row"]])
    with pytest.warns(
        UserWarning,
        match="row 'Aug' comes before row 'Jun' and all its samples are later",
    ):
        dn.backtest(matrix(named), "Jun", CUTOFF)
    with pytest.warns(
        UserWarning, match="comes after row 'Aug' and all its samples are earlier"
    ) as caught:
        dn.nowcast(matrix(named), "Aug")
    assert caught[0].filename == __file__


def test_a_backtest_with_no_target_says_why():
    assert "no cell is thin enough" in repr(
        dn.backtest(matrix(make_log(0)), ROW, cutoff=100)
    )


def test_a_backtest_survives_a_pickle():
    result = dn.backtest(matrix(make_log(0)), ROW, CUTOFF, 1)
    loaded = pickle.loads(pickle.dumps(result))
    assert made(loaded) == made(result)
    assert loaded.scores().equals(result.scores())
