import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from matrices import SIZES, TWISTS, build, cells, make_cells, plain_loss

import distnn_lit as dn
from distnn_lit._engine.tuning import every_row


def tunable(Y):
    return ((Y.observed[1:] & Y.observed[0]).sum(axis=1) >= 2).any()


@settings(max_examples=30)
@given(cells(list(SIZES)))
def test_the_curve_is_the_leave_one_out_loss(nested):
    Y = build(nested, TWISTS["tenths"])
    assume(tunable(Y))
    tuning = dn.tune_eta(Y, 0)
    for eta in [tuning.eta, 0, np.inf, *(tuning.etas[1:] + tuning.etas[:-1])[:4] / 2]:
        assert tuning.loss_at(eta) == pytest.approx(
            plain_loss(Y, [0], eta), rel=1e-9, abs=1e-14
        )
    assert (
        tuning.loss
        == pytest.approx(tuning.loss_at(tuning.eta), abs=1e-12)
        == tuning.losses.min()
    )


@pytest.mark.parametrize("twist", TWISTS)
@pytest.mark.parametrize("sizes", ["ragged", "outsize"])
def test_the_loss_survives_cancellation(twist, sizes):
    Y = build(make_cells(0, (10, 5), sizes, p=1), TWISTS[twist])
    tuning = dn.tune_eta(Y, 1)
    assert tuning.loss == pytest.approx(plain_loss(Y, [1], tuning.eta), rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_exact_is_never_above_tpe(seed):
    Y = build(make_cells(seed, (15, 6)))
    exact, tpe = dn.tune_eta(Y, 0), dn.tune_eta(Y, 0, "tpe", seed)
    assert len(tpe.trials) == 50
    assert exact.loss <= tpe.loss
    assert tpe.loss == pytest.approx(plain_loss(Y, [0], tpe.eta))


@pytest.mark.parametrize("search", ["exact", "tpe"])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_no_search_range_is_a_constant(search, scale):
    nested = make_cells(0, (12, 5))
    moved = build(nested, lambda x, i, j: scale * (x + 7))
    expected = dn.tune_eta(build(nested), 0, search, trials=25).eta * scale**2
    assert dn.tune_eta(moved, 0, search, trials=25).eta == pytest.approx(
        expected, rel=1e-9, abs=0
    )


@pytest.mark.parametrize("search", ["exact", "tpe"])
def test_a_flat_curve_can_be_searched(search):
    tuning = dn.tune_eta(
        dn.DistMatrix.from_cells([[0, 0], [1, 3]]), 0, search, trials=3
    )
    assert (tuning.loss, tuning.cells) == (5, 2)


def test_a_row_with_nothing_to_hold_out_says_so():
    with pytest.raises(ValueError, match="row 0 has no cell to tune on"):
        dn.tune_eta(dn.DistMatrix.from_cells([[1, None], [1, 2]]), 0)


@given(cells(list(SIZES)))
def test_complete_tunes_each_row_as_tune_eta_does(nested):
    Y = build(nested)
    record = dn.complete(Y, cells="all").tuning
    for row in record.index[~record["pooled"]]:
        assert record["eta"][row] == pytest.approx(dn.tune_eta(Y, row).eta, rel=1e-9)


def test_a_thin_row_takes_the_eta_that_is_best_for_all_rows():
    nested = make_cells(1, (7, 4), p=1)
    nested[0][1:] = [np.empty(0)] * 3
    Y = build(nested)
    record = dn.complete(Y).tuning
    assert record["pooled"].tolist() == [True]
    others = [plain_loss(Y, Y.rows, eta) for eta in np.geomspace(0.1, 30, 15)]
    assert plain_loss(Y, Y.rows, record["eta"][0]) <= min(others) + 1e-12 < max(others)


def test_a_subsample_is_seeded_and_recorded(monkeypatch):
    Y = dn.simulate.heteroscedastic(20, 40, 5, p=0.8).Y
    assert dn.complete(Y).tuning.eval("held_out == observed").all()
    assert (dn.complete(Y, tune_on=4).tuning["held_out"] == 4).all()
    monkeypatch.setattr(every_row, "EFFORT", 1)
    first, again, other = (dn.complete(Y, seed=seed).tuning for seed in (0, 0, 1))
    assert (first["held_out"] == every_row.FEWEST_HELD).all()
    assert first.equals(again)
    assert not first.equals(other)


def test_a_tuning_survives_a_pickle():
    tuning = dn.tune_eta(build(make_cells(0, (12, 5))), 0)
    loaded = pickle.loads(pickle.dumps(tuning))
    assert loaded.eta == tuning.eta
    assert loaded.loss_at(np.inf) == tuning.losses[-1]
