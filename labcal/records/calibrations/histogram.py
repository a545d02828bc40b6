"""Where a simulation's bars, intervals and ticks lie in its chart."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from labcal.compute.monte_carlo import Simulation
from labcal.compute.rounding import round_value

# In the units of the template's viewBox.
_LEFT, _WIDTH, _BASE, _HEIGHT = 40, 640, 290, 210
_MAX_TICKS = 8


def chart(simulation: Simulation) -> dict[str, Any] | None:
    if not (summary := simulation.summary):
        return None
    histogram = summary.histogram
    step, tallest = _WIDTH / len(histogram.counts), max(histogram.counts) or 1

    def x(deviation: float) -> str:
        share = (deviation - histogram.start) / (histogram.stop - histogram.start)
        return f"{_LEFT + _WIDTH * min(max(share, 0), 1):.1f}"

    def bracket(low: float, high: float) -> dict[str, str]:
        return {"low": x(low), "middle": x((low + high) / 2), "high": x(high)}

    value = Fraction(simulation.value)
    ticks = _ticks(value + Fraction(histogram.start), value + Fraction(histogram.stop))
    return {
        "bars": "".join(
            f"M{_LEFT + index * step:.1f} {_BASE}v{-_HEIGHT * count / tallest:.1f}"
            f"h{step - 1:.1f}V{_BASE}z"
            for index, count in enumerate(histogram.counts)
            if count
        ),
        "gum": bracket(-simulation.expanded, simulation.expanded),
        "trials": bracket(summary.low.value, summary.high.value),
        "ticks": [{"x": x(float(at - value)), "text": text} for at, text in ticks],
        "outside": histogram.below + histogram.above,
    }


def _ticks(start: Fraction, stop: Fraction) -> Iterator[tuple[Fraction, str]]:
    """At multiples of 1, 2 or 5 times a power of ten."""
    least = (stop - start) / _MAX_TICKS
    lowest = math.floor(math.log10(least))
    steps = (
        (m * Fraction(10) ** power, power) for power in (lowest, lowest + 1) for m in (1, 2, 5)
    )
    step, power = next(each for each in steps if each[0] >= least)
    for count in range(math.ceil(start / step), math.floor(stop / step) + 1):
        yield count * step, round_value(count * step, -power)
