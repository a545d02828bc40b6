"""How fast a result moves over the years. docs/calculations.md gives the formulas."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

from labcal.compute import exact
from labcal.compute.coverage import coverage_factor

YEAR = Fraction("365.25")
LEAST_DATES = 3
# A rate for a year is not drawn from less than a quarter of one.
LEAST_DAYS = 90

Lack = Literal["dates", "days", "scatter"]


class Observation(NamedTuple):
    day: date
    value: Fraction
    u: Fraction | None  # the standard uncertainty


@dataclass(frozen=True, slots=True)
class Drift:
    """`expanded` covers about 95 %."""

    per_year: Fraction
    expanded: float
    count: int
    # Each stretch's line, as its first and last day with their values.
    lines: list[tuple[tuple[date, Fraction], tuple[date, Fraction]]]

    @property
    def is_significant(self) -> bool:
        return abs(self.per_year) > self.expanded


class _Centred(NamedTuple):
    weight: Fraction
    years: Fraction
    value: Fraction


def drift_of(stretches: Sequence[Sequence[Observation]]) -> Drift | Lack:
    """One slope for all stretches, each at its own level, by least squares.

    A stretch runs from one adjustment to the next, in the order of its days.
    """
    used = [each for each in stretches if each and each[0].day != each[-1].day]
    if len({point.day for each in used for point in each}) < LEAST_DATES:
        return "dates"
    if sum((each[-1].day - each[0].day).days for each in used) < LEAST_DAYS:
        return "days"
    is_weighted = all(point.u for each in used for point in each)
    centred = [_centred(each, is_weighted) for each in used]
    points = [point for each in centred for point in each]
    spread = sum(p.weight * p.years**2 for p in points)
    slope = Fraction(sum(p.weight * p.years * p.value for p in points), spread)
    dof = len(points) - len(used) - 1
    residuals = sum(p.weight * (p.value - slope * p.years) ** 2 for p in points)
    scatter = Fraction(residuals, dof)
    if is_weighted:  # widened by the Birge ratio, where the results scatter more than their u
        expanded = 2 * float(exact.sqrt(max(scatter, Fraction(1)) / spread))
    elif scatter:
        expanded = coverage_factor(0.95, dof) * float(exact.sqrt(scatter / spread))
    else:
        return "scatter"

    def end(stretch: Sequence[Observation], own: list[_Centred], at: int) -> tuple[date, Fraction]:
        return stretch[at].day, stretch[at].value - own[at].value + slope * own[at].years

    lines = [(end(*pair, 0), end(*pair, -1)) for pair in zip(used, centred, strict=True)]
    return Drift(slope, expanded, len(points), lines)


def _centred(stretch: Sequence[Observation], is_weighted: bool) -> list[_Centred]:
    """About the stretch's weighted means."""
    points = [
        _Centred(1 / u**2 if is_weighted and u else Fraction(1), day.toordinal() / YEAR, value)
        for day, value, u in stretch
    ]
    total = sum(p.weight for p in points)
    years = Fraction(sum(p.weight * p.years for p in points), total)
    value = Fraction(sum(p.weight * p.value for p in points), total)
    return [_Centred(p.weight, p.years - years, p.value - value) for p in points]
