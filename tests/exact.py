"""Distributions as lists of whole (value, weight), and their geometry in fractions."""

from fractions import Fraction
from itertools import accumulate, pairwise

from hypothesis import strategies as st

import distnn_lit as dn

atoms = st.lists(
    st.tuples(st.integers(-9, 9), st.integers(0, 6)), min_size=1, max_size=7
).filter(lambda pairs: any(weight for _, weight in pairs))


def distribution(pairs):
    return dn.Distribution(*zip(*pairs, strict=True))


def steps(pairs):
    """Each value, with the level at which its step ends."""
    values, weights = zip(
        *sorted((p for p in pairs if p[1]), key=lambda p: p[0]), strict=True
    )
    return [
        (x, Fraction(c, sum(weights)))
        for x, c in zip(values, accumulate(weights), strict=True)
    ]


def quantile(pairs, t):
    return next(x for x, level in steps(pairs) if level >= t)


def merged(*items):
    """The width of each merged step, with every item's height on it."""
    levels = sorted({0} | {level for pairs in items for _, level in steps(pairs)})
    return [
        (end - start, [quantile(pairs, end) for pairs in items])
        for start, end in pairwise(levels)
    ]
