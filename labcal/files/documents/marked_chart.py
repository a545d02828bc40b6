"""A chart of a few marked values with lines among them, as SVG.

Each kind of mark has its own shape and each kind of line its own dashes, so colour only repeats.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from markupsafe import Markup

from labcal.files.documents.charts import Plot, round_ticks

_INK, _RED, _AMBER, _GREY = "#16365c", "#b02a37", "#8a5a00", "#5c6670"
# Colour, width and dashes.
LINES = {
    "values": (_INK, 1.1, "none"),
    "limit": (_RED, 1.8, "none"),
    "control": (_AMBER, 1.3, "7 4"),
    "centre": (_GREY, 1.2, "2 3"),
    "fit": (_AMBER, 1.4, "7 4"),
}
# A path about the origin, its outline and its filling.
MARKS = {
    "dot": ("M-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0 -6.4 0", _INK, _INK),
    "square": ("M-3.6 -3.6h7.2v7.2h-7.2Z", _INK, "#fff"),
    "triangle": ("M0 -5.5L5 4H-5Z", _AMBER, "#fff"),
    "cross": ("M-5 -5L5 5M-5 5L5 -5", _RED, "none"),
}
_MARGIN = 0.04
_LEAST_BETWEEN_LABELS = 85  # in the chart's own units: a date's width
_HEIGHT = 230


class Mark(NamedTuple):
    x: float  # from 0 to 1
    value: float
    kind: str
    label: str
    expanded: float = 0


class ChartLine(NamedTuple):
    kind: str
    points: Sequence[tuple[float, float]]


def _mark(kind: str, x: float, y: float) -> Markup:
    shape = '<path transform="translate({:.1f} {:.1f})" d="{}" stroke="{}" fill="{}"'
    return Markup(shape + ' stroke-width="1.8"/>').format(x, y, *MARKS[kind])


def sample(kind: str) -> Markup:
    """A mark or a line by itself, for a legend."""
    if kind in MARKS:
        drawn = _mark(kind, 14, 7)
    else:
        shape = '<path d="M0 7H28" stroke="{}" stroke-width="{}" stroke-dasharray="{}"/>'
        drawn = Markup(shape).format(*LINES[kind])
    return Markup('<svg width="28" height="14" aria-hidden="true">{}</svg>').format(drawn)


def marked_chart(marks: Sequence[Mark], lines: Sequence[ChartLine], width: int = 720) -> Markup:
    """The marks come in the order of x. Their labels go on the axis, as far as there is room."""

    def inside(x: float) -> float:
        return _MARGIN + x * (1 - 2 * _MARGIN)

    values = [mark.value + side * mark.expanded for mark in marks for side in (-1, 1)]
    values += [value for line in lines for _x, value in line.points]
    room = (max(values) - min(values) or abs(values[0]) or 1) / 20
    ticks = round_ticks(min(values) - room, max(values) + room)
    plot = Plot(width, _HEIGHT, ticks, False, digits=12)
    for line in lines:
        plot.line([(inside(x), value) for x, value in line.points], *LINES[line.kind])
    for mark in marks:
        x = inside(mark.x)
        if mark.expanded:
            ends = [mark.value - mark.expanded, mark.value + mark.expanded]
            plot.line([(x, end) for end in ends], _INK, 1)
            for end in ends:
                plot.line([(x - 4 / width, end), (x + 4 / width, end)], _INK, 1)
        plot.parts.append(_mark(mark.kind, plot.x(x), plot.y(mark.value)))
    free = float("inf")
    for mark in reversed(marks):
        if (x := plot.x(inside(mark.x))) <= free:
            plot.text(x, _HEIGHT - 6, mark.label)
            free = x - _LEAST_BETWEEN_LABELS
    return plot.svg()


def steps(limits: Sequence[tuple[float, float | None]], kind: str) -> list[ChartLine]:
    """A limit that holds about each x, and changes half-way to the next. None leaves a gap."""
    xs = [x for x, _limit in limits]
    edges = [-_MARGIN, *((a + b) / 2 for a, b in pairwise(xs)), 1 + _MARGIN]
    runs: list[list[tuple[float, float]]] = [[]]
    for index, (_x, limit) in enumerate(limits):
        if limit is None:
            runs.append([])
        else:
            runs[-1] += [(edges[index], limit), (edges[index + 1], limit)]
    return [ChartLine(kind, run) for run in runs if run]
