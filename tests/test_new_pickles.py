"""Results of kinds that the first release did not have are saved in today's form."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from released.results import results

import distnn_lit as dn


def weighted_matrix(kind="weight"):
    rng = np.random.default_rng(0)
    cells = [(i, j) for i in range(6) for j in range(4) if (i, j) != (1, 2)]
    lines = [
        (i, j, i + value, number)
        for i, j in cells
        for value, number in zip(np.sort(rng.random(3)), (1, 2, 5), strict=True)
    ]
    table = pd.DataFrame(lines, columns=["r", "c", "v", "w"])
    if kind == "level":
        table["w"] /= 10
    return dn.DistMatrix.from_frame(table, "r", "c", "v", **{kind: "w"})


def vector_matrix():
    clouds = np.random.default_rng(0).normal(size=(4, 3, 5, 2))
    return dn.vectors.VectorMatrix.from_cells(clouds).hide(np.eye(4, 3))


def cloud_table(cloud):
    return pd.DataFrame(cloud.points)


def counterfactual(**options):
    return dn.counterfactual(weighted_matrix(), 0, 3, level_range=(0, 0.9), **options)


# For each example: how to make it, and how to get a table or a text out of it.
EXAMPLES = {
    "cloud": (lambda: vector_matrix()[0, 1], cloud_table),
    "vector_matrix": (vector_matrix, lambda V: cloud_table(V[0, 1])),
    "vector_completion": (
        lambda: dn.vectors.complete(vector_matrix()),
        lambda c: cloud_table(c[0, 0]),
    ),
    "weights": (weighted_matrix, lambda Y: Y.to_frame()),
    "counts": (lambda: weighted_matrix("count").T, lambda Y: Y.to_frame()),
    "levels": (lambda: weighted_matrix("level"), lambda Y: Y.to_frame()),
    "weighted_completion": (
        lambda: dn.complete(weighted_matrix()),
        lambda c: c.summary(),
    ),
    "synthetic_control": (
        lambda: dn.synthetic_control(weighted_matrix()),
        lambda c: c.summary(),
    ),
    "counterfactual": (lambda: counterfactual(bounds=(0, 9)), lambda r: r.summary()),
    "counterfactual_tested_later": (
        lambda: counterfactual(method=dn.synthetic_control),
        lambda r: r.placebo().errors,
    ),
    "placebo": (
        lambda: counterfactual(method=dn.synthetic_control).placebo(),
        lambda test: test.errors.assign(p=test.p_value),
    ),
    "pooled": (
        lambda: dn.complete_pooled(weighted_matrix("level")),
        lambda p: pd.concat([p.summary(), p.predictive.summary()]),
    ),
    "bounds_warning": (lambda: dn.BoundsWarning("negative"), str),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_pickle_keeps_the_numbers_and_names_no_engine_class(name):
    make, show = EXAMPLES[name]
    thing = make()
    wanted = show(thing)
    content = pickle.dumps(thing)
    texts = [text for _, text, _ in pickletools.genops(content) if type(text) is str]
    assert [text for text in texts if text.startswith("distnn_lit._")] == []

    found = show(pickle.loads(content))
    if isinstance(wanted, pd.DataFrame):
        pd.testing.assert_frame_equal(found, wanted, check_exact=True)
    else:
        assert found == wanted


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_public_class_has_an_example():
    things = [*results().values(), *(make() for make, _ in EXAMPLES.values())]
    public = [getattr(dn, name) for name in dn.__all__]
    classes = {kind for kind in public if isinstance(kind, type)}
    assert classes - set(map(type, things)) == set()
