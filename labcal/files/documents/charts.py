"""The charts of a time average, as SVG for the page and the report alike.

They hold only numbers, dates and symbols, so that their captions can be in any language.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from markupsafe import Markup, escape

from labcal.files.documents import fonts
from labcal.files.timeseries.periods import period_of, show_moment

_INK, _PALE, _GAP, _RULE = "#16365c", "#9db4d1", "#b02a37", "#c8ced6"
_LEFT, _TOP, _RIGHT, _BOTTOM = 46, 8, 14, 22
_DASHES = {"u_M": "7 3", "u_S": "2 3", "u": "none"}

Numbers = Sequence[float | None]


def round_ticks(low: float, high: float) -> list[float]:
    """Round numbers from at or below `low` to at or above `high`."""
    span = high - low or abs(high) or 1
    power = 10.0 ** math.floor(math.log10(span / 4))
    step = next(m * power for m in (1, 2, 5, 10) if m * power >= span / 5)
    first, last = math.floor(low / step), math.ceil(high / step - 1e-9)
    return [index * step for index in range(first, max(last, first + 1) + 1)]


def _with_subscripts(text: str) -> Markup:
    """Sets a symbol such as u_M as a quantity."""
    if not (found := re.fullmatch(r"(u)(?:_([A-Z])(.*))?", text)):
        return escape(text)
    shape = '<tspan font-style="italic">{}</tspan><tspan dy="2.5" font-size="7.5">{}</tspan>'
    return Markup(shape + '<tspan dy="-2.5">{}</tspan>').format(*found.groups(""))


class Plot:
    """x runs from 0 to 1, and y over the ticks."""

    def __init__(
        self, width: int, height: int, ticks: list[float], comma: bool, digits: int = 6
    ) -> None:
        self._width, self._height, self._ticks = width, height, ticks
        self.parts: list[Markup] = []
        labels = [f"{tick:.{digits}g}".replace(".", "," if comma else ".") for tick in ticks]
        self._left = max(_LEFT, 6 * max(map(len, labels)) + 4)
        for tick, label in zip(ticks, labels, strict=True):
            self.line([(0, tick), (1, tick)], _RULE, 0.6)
            self.text(self._left - 5, self.y(tick) + 3.5, label, "end")

    def x(self, share: float) -> float:
        return self._left + share * (self._width - self._left - _RIGHT)

    def y(self, value: float) -> float:
        low, high = self._ticks[0], self._ticks[-1]
        return _TOP + (high - value) / (high - low) * (self._height - _TOP - _BOTTOM)

    def text(self, x: float, y: float, text: str, anchor: str = "middle") -> None:
        shape = '<text x="{:.1f}" y="{:.1f}" text-anchor="{}" font-size="10.5">{}</text>'
        self.parts.append(Markup(shape).format(x, y, anchor, _with_subscripts(text)))

    def label(self, share: float, text: str) -> None:
        anchor = "start" if share == 0 else "end" if share == 1 else "middle"
        self.text(self.x(share), self._height - 6, text, anchor)

    def line(
        self, points: Sequence[tuple[float, float]], colour: str, width: float, dash: str = "none"
    ) -> None:
        path = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in points)
        shape = '<polyline points="{}" fill="none" stroke="{}" stroke-width="{}"'
        shape += ' stroke-dasharray="{}"/>'
        self.parts.append(Markup(shape).format(path, colour, width, dash))

    def boxes(self, boxes: Sequence[tuple[float, float, float, float]], colour: str) -> None:
        """Each from one x to another and from one y to another, as one path."""
        path = "".join(
            f"M{self.x(x0):.2f} {self.y(y0):.1f}H{self.x(x1):.2f}"
            f"V{self.y(y1):.1f}H{self.x(x0):.2f}Z"
            for x0, x1, y0, y1 in boxes
        )
        self.parts.append(Markup('<path d="{}" fill="{}"/>').format(path, colour))

    def svg(self) -> Markup:
        shape = (
            '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}" aria-hidden="true" '
            'font-family="{}, sans-serif" fill="#333">{}</svg>'
        )
        families, parts = ", ".join(fonts.families()), Markup("").join(self.parts)
        return Markup(shape).format(self._width, self._height, families, parts)


def _runs(numbers: Numbers) -> Iterator[list[tuple[int, float]]]:
    for is_gap, run in groupby(enumerate(numbers), lambda pair: pair[1] is None):
        if not is_gap:
            yield [(index, number or 0.0) for index, number in run]


def _dated(plot: Plot, result: Mapping[str, Any], count: int) -> None:
    start, end = period_of(result)
    is_long = (end - start).days >= count
    for index in range(count + 1):
        moment = start + (end - start) * index / count
        if is_long and 0 < index < count:
            moment = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        plot.label((moment - start) / (end - start), show_moment(moment))


def _series(result: Mapping[str, Any], comma: bool) -> Markup:
    data = result["charts"]["series"]
    size = len(data["mean"])
    lows, highs = ([n for n in data[name] if n is not None] for name in ("low", "high"))
    ticks = round_ticks(min(0, *lows), max(0, *highs))
    plot = Plot(720, 190, ticks, comma)
    cells = [
        (i / size, (i + 1) / size, *each)
        for i, each in enumerate(zip(data["low"], data["high"], data["coverage"], strict=True))
    ]
    plot.boxes([(a, b, ticks[0], ticks[-1]) for a, b, _, _, share in cells if not share], "#f6d9dc")
    plot.boxes(
        [(a, b, low, high) for a, b, low, high, share in cells if share and low < high], _PALE
    )
    for run in _runs(data["mean"]):
        points = [((index + 0.5) / size, value) for index, value in run]
        if len(points) == 1:  # a value between two gaps would not show as a line
            points = [(points[0][0] + side * 0.003, points[0][1]) for side in (-1, 1)]
        plot.line(points, _INK, 0.9 if len(run) > 1 else 2.5)
    strip = (ticks[-1] - ticks[0]) / 16
    missing = [
        (a, b, ticks[0], ticks[0] + strip * (1 - share)) for a, b, _, _, share in cells if share < 1
    ]
    plot.boxes(missing, _GAP)
    _dated(plot, result, 4)
    return plot.svg()


def _coverage(shares: Numbers, name_axis: Callable[[Plot], None]) -> Markup:
    plot, size = Plot(350, 130, [0, 50, 100], False), len(shares)
    inset = 0.1 if size < 100 else 0
    bars = [
        ((i + inset) / size, (i + 1 - inset) / size, 0, 100 * (s or 0))
        for i, s in enumerate(shares)
    ]
    plot.boxes(bars, _INK)
    name_axis(plot)
    return plot.svg()


def _hours(plot: Plot) -> None:
    for hour in range(0, 25, 6):
        plot.label(hour / 24, f"{hour:02}:00")


def _by_n(result: Mapping[str, Any], comma: bool) -> Markup:
    rows, n_max = result["charts"]["by_n"], result["n_max"]
    ticks = round_ticks(0, max(row[3] for row in rows))
    plot = Plot(350, 160, ticks, comma)

    def place(n: int) -> float:
        return math.log(n / 2) / math.log(n_max / 2) if n_max > 2 else 1

    for column, dash in enumerate(_DASHES.values(), 1):
        plot.line([(place(row[0]), row[column]) for row in rows], _INK, 1.4, dash)
    plot.line([(place(result["n"]), tick) for tick in (ticks[0], ticks[-1])], _GAP, 1)
    for n in (2, *(10**power for power in range(1, 8) if 0.12 < place(10**power) < 0.8), n_max):
        plot.label(place(n), str(n))
    for row, (symbol, dash) in enumerate(_DASHES.items()):
        height = ticks[-1] * (0.92 - 0.12 * row)
        plot.line([(0.6, height), (0.7, height)], _INK, 1.4, dash)
        plot.text(plot.x(0.72), plot.y(height) + 3, symbol, "start")
    return plot.svg()


def _shares(result: Mapping[str, Any], comma: bool) -> Markup:
    plot = Plot(350, 160, [0, 50, 100], False)
    for middle, symbol in ((0.28, "u_M"), (0.72, "u_S")):
        share = 100 * (result[symbol] / result["u"]) ** 2
        plot.boxes([(middle - 0.14, middle + 0.14, 0, share)], _INK)
        plot.label(middle, f"{symbol}²: {share:.1f} %".replace(".", "," if comma else "."))
    return plot.svg()


def charts_of(result: Mapping[str, Any], *, comma: bool = False) -> dict[str, Markup | None]:
    """With `comma`, that is the decimal mark."""
    data = result["charts"]
    return {
        "series": _series(result, comma),
        "hours": _coverage(data["hours"], _hours) if data["hours"] else None,
        "days": _coverage(data["days"], lambda plot: _dated(plot, result, 2)),
        "shares": _shares(result, comma),
        "by_n": _by_n(result, comma),
    }
