"""Saved results: those of the first release load, and today's name no engine class."""

import copy
import io
import json
import pickle
import pickletools
import re
import subprocess
import sys
import zipfile

import joblib
import numpy as np
import pandas as pd
import pytest
from notebooks import ROOT
from released.results import numbers, results

import distnn_lit as dn
from distnn_lit._engine.stored import VERSION

ARCHIVE = ROOT / "tests/released/results.zip"
with zipfile.ZipFile(ARCHIVE) as archive:
    SAVED = {name: archive.read(name) for name in archive.namelist()}
NAMES = [name.removesuffix(".pickle") for name in SAVED if name.endswith(".pickle")]
ROUNDING = 1e-12  # the files were written with another NumPy, which may sum otherwise

# These are no more than their public fields, and Python pickles them as such.
PLAIN = (tuple, Exception)
PLAIN_NAMES = ("verdict", "course_copy")


@pytest.fixture(scope="module")
def todays():
    things = results()
    for thing in things.values():
        if isinstance(thing, Exception):
            # Once Dask is imported, pickles carry tracebacks, which name any module.
            thing.__traceback__ = None
            thing.__context__ = None
            thing.__cause__ = None
    return things


def assert_same(found, wanted, where="", rtol=0.0):
    """Compare two outputs of `numbers`. Today's tables may have more columns."""
    if isinstance(wanted, dict):
        for key in wanted.keys() - {"class"}:
            assert_same(found[key], wanted[key], f"{where}/{key}", rtol)
    elif isinstance(wanted, list):
        assert len(found) == len(wanted), where
        for position, pair in enumerate(zip(found, wanted, strict=True)):
            assert_same(*pair, f"{where}/{position}", rtol)
    elif isinstance(wanted, float):
        assert found == pytest.approx(wanted, rel=rtol, abs=rtol, nan_ok=True), where
    else:
        assert found == wanted, where


def assert_as_released(thing, name):
    assert_same(numbers(thing), json.loads(SAVED[f"{name}.json"]), name, ROUNDING)


def modules_named(content):
    """The package's modules that a pickle names."""
    texts = [text for _, text, _ in pickletools.genops(content) if type(text) is str]
    return {text.split()[0] for text in texts if text.startswith("distnn_lit")}


def test_every_example_was_saved(todays):
    assert list(todays) == NAMES


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("load", [pickle.load, pd.read_pickle])
def test_a_released_pickle_has_the_same_numbers(name, load, todays):
    thing = load(io.BytesIO(SAVED[f"{name}.pickle"]))
    assert type(thing) is type(todays[name])
    assert_as_released(thing, name)
    assert repr(thing)


def test_released_results_load_from_joblib():
    things = joblib.load(io.BytesIO(SAVED["all.joblib"]))
    assert list(things) == NAMES
    for name, thing in things.items():
        assert_as_released(thing, name)


@pytest.mark.parametrize(
    ("name", "form"), [("by_rows", b"bits"), ("as_heights", b"heights")]
)
def test_the_examples_cover_both_ways_of_keeping_estimates(name, form):
    assert form in pickle.dumps(pickle.loads(SAVED[f"{name}.pickle"]))


def test_a_released_pickle_loads_before_the_package_is_imported():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).method)"
    printed = subprocess.check_output(
        [sys.executable, "-c", script], input=SAVED["by_cols.pickle"], cwd=ROOT
    )
    assert printed.strip() == b"Dist-NN by cols"


def test_a_released_matrix_can_be_worked_with(todays):
    Y = pickle.loads(SAVED["matrix_transposed.pickle"]).T.as_of("2020-01-03")
    fresh = todays["matrix_with_times"].as_of("2020-01-03")
    found, wanted = (numbers(dn.complete(matrix, eta=3.0)) for matrix in (Y, fresh))
    assert_same(found, wanted, rtol=ROUNDING)
    assert not Y.counts.flags.writeable


@pytest.mark.parametrize("name", NAMES)
def test_a_released_result_is_saved_again_in_todays_form(name):
    again = pickle.dumps(pickle.loads(SAVED[f"{name}.pickle"]))
    assert not [m for m in modules_named(again) if m.startswith("distnn_lit._")]
    assert b"SimpleNamespace" not in again
    assert_as_released(pickle.loads(again), name)


@pytest.mark.parametrize("name", NAMES)
def test_todays_pickle_is_versioned_and_names_no_engine_class(name, todays):
    thing = todays[name]
    wanted = numbers(thing)  # this fills whatever the object caches
    for protocol in (0, pickle.HIGHEST_PROTOCOL):
        content = pickle.dumps(thing, protocol)
        modules = modules_named(content)
        assert modules
        assert not [m for m in modules if m.startswith("distnn_lit._")]
        assert_same(numbers(pickle.loads(content)), wanted, name)
    assert_same(numbers(copy.deepcopy(thing)), wanted, name)
    if not isinstance(thing, PLAIN) and name not in PLAIN_NAMES:
        assert thing.__getstate__()["version"] == VERSION


def test_the_comparison_notices_a_changed_number():
    wanted = numbers(dn.Distribution([1, 2]))
    with pytest.raises(AssertionError, match="values/1"):
        assert_same(numbers(dn.Distribution([1, 2 + 1e-9])), wanted, rtol=ROUNDING)
    assert_same([np.nan], [np.nan])


def test_the_released_files_name_no_path_of_a_machine():
    for name, content in SAVED.items():
        assert not re.search(rb"/(tmp|home|root|usr)/|site-packages", content), name
