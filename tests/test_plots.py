"""The plots draw the numbers that they are given, and leave labels as text."""

import io
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import same_color
from matrices import build, make_cells
from scipy import stats

import distnn_lit as dn
from distnn_lit.toolbox import plots

AWKWARD = ["$5 to $10", "<b>a & b</b>", r"$\nonsense{$", "_a^b"]


@pytest.fixture(autouse=True)
def canvas():
    plt.switch_backend("agg")
    with plt.rc_context({"svg.fonttype": "none"}):
        yield
    plt.close("all")


def written(figure):
    """Each piece of text as it is drawn. Mathematics would come apart into letters."""
    svg = io.StringIO()
    figure.savefig(svg, format="svg")
    return {
        node.text
        for node in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")
    }


def test_labels_stay_text():
    Y = dn.DistMatrix.from_cells(
        [[1, 2], [3, None]], rows=AWKWARD[:2], cols=AWKWARD[2:]
    )
    assert {*AWKWARD, "in $ or US$"} <= written(
        dn.plot_grid(dn.complete(Y), xlabel="in $ or US$")
    )
    errors = pd.DataFrame(0.1, index=AWKWARD[2:], columns=AWKWARD[:2])
    axes = plots.plot_relative_errors(errors, dict.fromkeys(AWKWARD[2:], "red"))
    assert set(AWKWARD) <= written(axes[0].figure)


@pytest.mark.parametrize(
    "kind, style, order", [("quantile", "steps-pre", 1), ("cdf", "steps-post", -1)]
)
def test_a_staircase_steps_on_the_right_side(kind, style, order):
    (line,) = dn.plot_distribution(dn.Distribution([4, 0], [1, 3]), kind).lines
    assert line.get_xydata().T[::order].tolist() == [[0, 0.75, 1], [0, 0, 4]]
    assert line.get_drawstyle() == style


@pytest.mark.parametrize("values", [[1, 2, 2, 7], [0], [1e9] * 3, [0.1 + 0.2, 0.3]])
def test_a_histogram_has_area_one_even_without_spread(values):
    heights, edges, _ = dn.plot_distribution(values, "hist").patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)


def test_truth_sample_and_estimate_keep_their_colours():
    estimate = dn.dist_nn(dn.DistMatrix.from_cells([[0, None], [0, 1]]), 0, 1, 0)
    colors = [
        dn.plot_distribution(d).lines[-1].get_color()
        for d in (stats.norm(), stats.poisson(2), [1], estimate)
    ]
    assert colors == [plots.TRUTH, plots.TRUTH, plots.SAMPLE, plots.ESTIMATE]


@pytest.mark.parametrize(
    "method",
    [
        dn.complete,
        dn.complete_blend,
        dn.complete_doubly_robust,
        dn.row_barycenter,
        dn.column_barycenter,
        dn.scalar_nn,
    ],
)
def test_every_methods_estimate_has_the_estimates_colour(method):
    Y = dn.simulate.heteroscedastic(12, 8, 10, p=0.85, seed=0).Y
    c = method(Y)
    for cells, expected in [(c.imputed, plots.ESTIMATE), (Y.observed, plots.SAMPLE)]:
        i, j = np.argwhere(cells)[0]
        line = dn.plot_distribution(c[Y.rows[i], Y.cols[j]]).lines[-1]
        assert line.get_color() == expected


def test_a_users_subclass_is_a_sample_and_a_given_colour_wins():
    class Delays(dn.Distribution):
        pass

    assert dn.plot_distribution(Delays([1])).lines[-1].get_color() == plots.SAMPLE
    for keyword in ("color", "c"):
        line = dn.plot_distribution([1], **{keyword: "red"}).lines[-1]
        assert line.get_color() == "red"


def test_a_law_with_no_variance_is_drawn():
    (line,) = dn.plot_distribution(stats.cauchy()).lines
    t, x = line.get_data()
    np.testing.assert_allclose(x, np.tan(np.pi * (t - 0.5)))


def test_a_band_is_drawn_in_the_order_of_its_levels():
    t = np.array([0.9, 0.1, 0.5])
    (line,) = dn.plot_band(dn.Band(t, t - 1, 2 * t, t + 1, 0.9, "made up")).lines
    assert line.get_xydata().tolist() == [[0.1, 0.2], [0.5, 1], [0.9, 1.8]]


def test_a_grid_marks_imputed_and_missing_cells():
    c = dn.complete(dn.DistMatrix.from_cells([[1, None, None], [2, [3, 4], None]]))
    axes = dn.plot_grid(c).axes
    assert [
        not same_color(ax.get_facecolor(), "white") for ax in axes
    ] == c.imputed.ravel().tolist()
    assert [len(ax.texts) for ax in axes] == [0, 0, 1, 0, 0, 1]


def test_the_tuning_plot_shows_the_curve_and_the_choice():
    tuning = dn.tune_eta(build(make_cells(0, (8, 6))), 0)
    curve, star = dn.plot_tuning(tuning).lines
    assert np.array_equal(curve.get_ydata()[:-1], tuning.losses)
    assert star.get_ydata() == [tuning.loss]


@pytest.mark.parametrize("limits", [(1.5, 8), (20, 90), (0.02, 0.15), (1, 5000)])
def test_log_axes_show_plain_numbers_that_do_not_overlap(limits):
    plots.use_style()
    ax = plots.panels(2)[0]
    ax.set(xscale="log", xlim=limits)
    ax.figure.canvas.draw()
    labels = [
        x
        for x in ax.get_xticklabels(which="both")
        if x.get_text() and limits[0] <= x.get_position()[0] <= limits[1]
    ]
    boxes = sorted(
        (label.get_window_extent() for label in labels), key=lambda box: box.x0
    )
    assert len(labels) > 1
    assert not any("^" in label.get_text() for label in labels)
    assert all(a.x1 < b.x0 for a, b in pairwise(boxes))


def test_refusals_leave_no_figure_open():
    Y = dn.DistMatrix.from_cells([[1]])
    with pytest.raises(KeyError, match="no column 'z'"):
        dn.plot_grid(Y, cols=["z"])
    with pytest.raises(ValueError, match="kind must be one of"):
        dn.plot_distribution([1], "pdf")
    with pytest.raises(ValueError, match="is None"):
        dn.plot_distribution(None)
    assert not plt.get_fignums()


def test_the_plots_are_listed_and_explain_a_wrong_argument():
    assert {"plot_band", "plot_distribution", "plot_grid", "plot_tuning"} <= set(
        dir(dn)
    )
    c = dn.complete(build(make_cells(0, (5, 4))))
    for wrong in ({"rows": 0}, {"cols": "FL"}):
        with pytest.raises(TypeError, match="must be a list of labels"):
            dn.plot_grid(c, **wrong)
    with pytest.raises(TypeError, match="the result of tune_eta"):
        dn.plot_tuning(c.tuning)
