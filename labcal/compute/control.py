"""An intermediate check against its criterion, and a Shewhart chart of individual values.

Everything is exact, so a value on a limit is within it. docs/standards.md gives the formulas.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from labcal.compute import exact
from labcal.compute.text import Text

# The expected range of two normal values over their σ, 2/√π, as control chart tables print it.
D2 = Fraction("1.128")

# The four Western Electric rules, and Nelson's third.
RULES = {
    "beyond": Text("Beyond a control limit", "超出控制限"),
    "two_of_three": Text("Two of three beyond 2σ on one side", "连续三点中有两点在同侧 2σ 之外"),
    "four_of_five": Text("Four of five beyond 1σ on one side", "连续五点中有四点在同侧 1σ 之外"),
    "run": Text("Eight in a row on one side of the centre", "连续八点在中心线同侧"),
    "trend": Text("Six in a row rising or falling", "连续六点递增或递减"),
}
# So many, of the last so many, beyond so many σ on one side.
_ZONES = {
    "beyond": (1, 1, 3),
    "two_of_three": (2, 3, 2),
    "four_of_five": (4, 5, 1),
    "run": (8, 8, 0),
}
_TREND = 6
# How many earlier values a rule can look at.
MEMORY = 7


@dataclass(frozen=True, slots=True)
class Acceptance:
    """The greatest deviation that passes, kept as its square so that no root is rounded."""

    square: Fraction

    @classmethod
    def tolerance(cls, half_width: Fraction) -> "Acceptance":
        return cls(half_width**2)

    @classmethod
    def normalised(cls, first: Fraction, second: Fraction) -> "Acceptance":
        """|E_n| ≤ 1, for two expanded uncertainties."""
        return cls(first**2 + second**2)

    @property
    def limit(self) -> Fraction:
        return exact.sqrt(self.square)

    def admits(self, deviation: Fraction) -> bool:
        return deviation**2 <= self.square

    def ratio(self, deviation: Fraction) -> Fraction:
        """E_n, where the limit is from uncertainties."""
        return deviation / self.limit

    def places(self, deviation: Fraction, least: int, *, of_ratio: bool = False) -> int:
        """The decimal places at which a deviation that fails does not look as if it passed."""
        scale = self.limit if of_ratio else 1
        size, limit = abs(deviation) / scale, self.limit / scale
        if self.admits(deviation):
            return least
        apart = (n for n in range(least, least + 30) if round(size, n) > round(limit, n))
        return next(apart, least)


@dataclass(frozen=True, slots=True)
class ControlLimits:
    centre: Fraction
    sigma: Fraction

    @property
    def lower(self) -> Fraction:
        return self.centre - 3 * self.sigma

    @property
    def upper(self) -> Fraction:
        return self.centre + 3 * self.sigma


def control_limits(baseline: Sequence[Fraction]) -> ControlLimits | None:
    """From the mean moving range. Values that never vary give no limits."""
    ranges = [abs(second - first) for first, second in pairwise(baseline)]
    if not any(ranges):
        return None
    return ControlLimits(exact.mean(baseline), exact.mean(ranges) / D2)


def signals(values: Sequence[Fraction], limits: ControlLimits) -> list[list[str]]:
    """For each value, the rules whose pattern it completes."""
    scores = [(value - limits.centre) / limits.sigma for value in values]
    return [list(_completed(scores[max(0, i - MEMORY) : i + 1])) for i in range(len(scores))]


def _completed(scores: Sequence[Fraction]) -> Iterator[str]:
    side = 1 if scores[-1] > 0 else -1
    for name, (needed, window, bound) in _ZONES.items():
        beyond = [side * score > bound for score in scores[-window:]]
        if beyond[-1] and sum(beyond) >= needed:
            yield name
    steps = [second - first for first, second in pairwise(scores[-_TREND:])]
    if len(steps) == _TREND - 1 and (min(steps) > 0 or max(steps) < 0):
        yield "trend"
