"""Public docstrings name their parameters, and their examples are true."""

import doctest
import inspect
import pkgutil
import re
from importlib import import_module

import matplotlib
import pytest

import distnn_lit as dn

matplotlib.use("Agg")

MODULES = [
    found.name
    for found in pkgutil.walk_packages(dn.__path__, "distnn_lit.")
    if "._" not in found.name and not found.ispkg
]
WITH_EXAMPLES = [
    dn.Distribution,
    dn.DistMatrix,
    dn.w2_squared,
    dn.barycenter,
    dn.dist_nn,
    dn.tune_eta,
    dn.complete,
    dn.complete_blend,
    dn.complete_doubly_robust,
    dn.holdout,
    dn.confidence_band,
    dn.prediction_bands,
    dn.nowcast,
    dn.read_table,
]


def public_functions(module):
    """The functions in a module's `__all__`, and the methods of its classes."""
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.isfunction(thing):
            yield thing
        elif inspect.isclass(thing):
            for member in vars(thing):
                found = getattr(thing, member)
                is_method = inspect.isfunction(found) or inspect.ismethod(found)
                if is_method and not member.startswith("_"):
                    yield found


def documented_parameters(function):
    """The names that stand at the margin of the section "Parameters"."""
    text = inspect.getdoc(function) or ""
    section = re.search(r"Parameters\n-+\n(.*?)(\n\w[\w ]*\n-+\n|\Z)", text, re.DOTALL)
    entries = re.findall(r"^\S[^:\n]*", section[1], re.MULTILINE) if section else []
    return set(re.findall(r"\w+", " ".join(entries)))


@pytest.mark.parametrize("name", MODULES)
def test_every_parameter_is_documented(name):
    for function in public_functions(import_module(name)):
        assert function.__doc__, function.__qualname__
        parameters = set(inspect.signature(function).parameters) - {"self"}
        missing = parameters - documented_parameters(function)
        assert missing == set(), function.__qualname__


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.testmod(import_module(name), optionflags=flags).failed == 0


@pytest.mark.parametrize("thing", WITH_EXAMPLES)
def test_the_main_functions_have_an_example(thing):
    assert ">>>" in thing.__doc__
