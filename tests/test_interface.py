"""What users are promised: public names, signatures, flags, the README's example."""

import argparse
import inspect
import pkgutil
import re
from importlib import import_module

from notebooks import ROOT

import distnn_lit as dn
from distnn_lit.toolbox._cli.options import parser


def signature(function):
    """The arguments and their defaults, written alike by every version of Python."""

    def plain(argument):
        default = argument.default
        named = callable(default) and default is not argument.empty
        return argument.replace(
            annotation=argument.empty, default=default.__name__ if named else default
        )

    return str(
        inspect.Signature(map(plain, inspect.signature(function).parameters.values()))
    )


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name + (signature(thing) if inspect.isfunction(thing) else "")
        return
    yield name
    for base in (
        base for base in thing.__mro__ if base.__module__.startswith("distnn_lit")
    ):
        for member in {*vars(base), *inspect.get_annotations(base)}:
            if not member.startswith("_") or member == "__getitem__":
                found = getattr(thing, member, None)
                yield f"{name}.{member}" + (signature(found) if callable(found) else "")


def flags():
    (commands,) = (
        a.choices
        for a in parser()._actions
        if isinstance(a, argparse._SubParsersAction)
    )
    return [
        (name, flag)
        for name, sub in commands.items()
        for a in sub._actions
        for flag in a.option_strings
    ]


def public_names():
    lines = {f"distnn-lit {command} {flag}" for command, flag in flags()}
    names = [*dn.__all__, "plot_band", "plot_distribution", "plot_grid", "plot_tuning"]
    lines |= {line for name in names for line in describe(name, getattr(dn, name))}
    lines.add(f"Distribution{signature(dn.Distribution)}")
    for found in pkgutil.walk_packages(dn.__path__, "distnn_lit."):
        if "._" not in found.name and not found.ispkg:
            module = import_module(found.name)
            for name in module.__all__:
                thing = getattr(module, name)
                path = f"{found.name.removeprefix('distnn_lit.')}.{name}"
                at_the_top = name in names and getattr(dn, name) is thing
                lines |= {path} if at_the_top else set(describe(path, thing))
    return lines


def test_the_public_names_and_signatures_are_the_pinned_ones():
    pinned = set((ROOT / "tests/public_names.txt").read_text("utf-8").splitlines())
    found = public_names()
    assert sorted(pinned - found) == [], "these were promised, and are gone or changed"
    assert sorted(found - pinned) == [], (
        "make these private, or add them to tests/public_names.txt"
    )


def test_the_manual_lists_every_flag():
    listed = re.findall(
        r"(?<![\w-])--?[a-z][a-z-]*", (ROOT / "docs/your-data.md").read_text("utf-8")
    )
    assert {flag for _, flag in flags()} - set(listed) == {"-h", "--help"}


def test_the_readme_example_runs(capsys):
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL
    )
    exec(example, names := {})
    Y = names["Y"]
    median, high = map(float, capsys.readouterr().out.strip("[]\n").split())
    in_other_months = dn.column_barycenter(Y)[4, "ACK"]
    assert Y[4, "ACK"] is None
    assert in_other_months.quantile(0.25) < median < in_other_months.quantile(0.75)
    assert high > in_other_months.quantile(0.75)
