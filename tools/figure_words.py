"""Describe a Matplotlib figure in words, for a reader who cannot see it."""

import re
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

MATHTEXT = re.compile(r"(?<!\\)\$(.*?)(?<!\\)\$")
STYLE_COMMAND = re.compile(r"\\(math\w+|operatorname|text|left|right|[,;!])")
NUMBER = re.compile(r"[-−+]?[\d.,]+(e[-−+]?\d+)?%?|\$.*\$|")  # as a tick's label
MOST_LISTED = 8  # ticks, bars or notes: a longer list is no longer a description


def plain(text: str) -> str:
    """A label on one line, without the markup of its mathematics."""

    def spoken(formula: re.Match[str]) -> str:
        bare = STYLE_COMMAND.sub("", formula[1])
        return re.sub(r"[{}]", "", bare).replace("\\", " ")

    return " ".join(MATHTEXT.sub(spoken, text).replace(r"\$", "$").split())


def number(value: float) -> str:
    """A value to three digits, with no exponent for thousands."""
    return f"{float(f'{value:.3g}'):g}"


def listed(words: list[str]) -> str:
    """The first few of some words."""
    more = ["and more"] if len(words) > MOST_LISTED else []
    return ", ".join(words[:MOST_LISTED] + more)


def axis_in_words(axis: Axis) -> str:
    """What an axis measures, and its ends or else its categories."""
    ticks = [tick.get_text() for tick in axis.get_ticklabels()]
    label = plain(axis.get_label_text())
    if not all(map(NUMBER.fullmatch, ticks)):
        return f"{label} {listed([plain(tick) for tick in ticks])}".strip()
    if not label and not ticks:
        return ""
    low, high = axis.get_view_interval()
    scale = " on a log scale" if axis.get_scale() == "log" else ""
    return f"{label} from {number(low)} to {number(high)}{scale}".strip()


def line_in_words(line: Line2D, ax: Axes) -> str:
    """Where a line starts, peaks and ends, or where an upright or level one stands."""
    points = np.asarray(line.get_xydata())
    x, y = points[np.isfinite(points).all(axis=1)].T
    if not len(x):
        return ""
    if line.get_transform() is ax.get_xaxis_transform():
        return f"upright at {number(x[0])}"
    if line.get_transform() is ax.get_yaxis_transform():
        return f"level at {number(y[0])}"
    if len(x) == 1:
        return f"at ({number(x[0])}, {number(y[0])})"
    course = f"from {number(y[0])} to {number(y[-1])}"
    if y.max() > max(y[0], y[-1]):
        course += f", highest {number(y.max())} at {number(x[y.argmax()])}"
    if y.min() < min(y[0], y[-1]):
        course += f", lowest {number(y.min())} at {number(x[y.argmin()])}"
    return course


def series_in_words(ax: Axes) -> Iterator[str]:
    """Each labelled series, a lone unlabelled line, and any short row of bars."""
    for artist, label in zip(*ax.get_legend_handles_labels(), strict=True):
        course = line_in_words(artist, ax) if isinstance(artist, Line2D) else ""
        yield f"{plain(label)}: {course}" if course else plain(label)
    unlabelled = [line for line in ax.lines if str(line.get_label()).startswith("_")]
    if len(unlabelled) <= 2:  # such as a curve and a point on it
        for line in unlabelled:
            kind = "A point" if len(np.asarray(line.get_xydata())) == 1 else "A line"
            course = line_in_words(line, ax)
            yield f"{kind} {course}" if course else ""
    for bars in ax.containers:
        if isinstance(bars, BarContainer) and len(bars) <= MOST_LISTED:
            lengths = np.asarray(bars.datavalues)
            yield f"Bars of {listed([number(length) for length in lengths])}"


def panel_in_words(ax: Axes) -> Iterator[str]:
    """The sentences on one panel. Some may be empty."""
    for side in ("left", "center", "right"):
        yield plain(ax.get_title(side))
    if ax.axison:
        for direction, axis in [("Across", ax.xaxis), ("Up", ax.yaxis)]:
            words = axis_in_words(axis)
            yield f"{direction}: {words}" if words else ""
    yield from series_in_words(ax)
    yield listed([plain(note.get_text()) for note in ax.texts if note.get_text()])


def in_words(figure: Figure) -> str:
    """A figure's titles, axes and series, panel by panel. It must have been drawn."""
    sentences = [plain(text.get_text()) for text in figure.texts]
    for position, ax in enumerate(figure.axes, 1):
        if len(figure.axes) > 1:
            sentences.append(f"Panel {position}")
        sentences += panel_in_words(ax)
    return " ".join(f"{words.rstrip('.')}." for words in sentences if words)
