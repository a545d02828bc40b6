"""Finds a formula's dimension by running it on dimensions in place of numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from labcal.compute.formula import Arithmetic, Formula
from labcal.compute.text import bad
from labcal.compute.units import DIMENSIONLESS, Dimension, Unit


@dataclass(frozen=True)
class _Measure:
    dimension: Dimension

    def __add__(self, other: "_Measure") -> "_Measure":
        if self != other:
            raise bad(
                "The formula adds or subtracts quantities whose units do not agree.",
                "公式中相加或相减的量单位不一致。",
            )
        return self

    __sub__ = __add__

    def __neg__(self) -> "_Measure":
        return self

    def __mul__(self, other: "_Measure") -> "_Measure":
        powers = dict(self.dimension)
        for name, power in other.dimension:
            powers[name] = powers.get(name, Fraction(0)) + power
        return _Measure(frozenset((name, power) for name, power in powers.items() if power))

    def __truediv__(self, other: "_Measure") -> "_Measure":
        return self * other**-1

    def __pow__(self, exponent: Fraction | int) -> "_Measure":
        return _Measure(frozenset((n, p * exponent) for n, p in self.dimension if exponent))


_DIMENSIONS = Arithmetic(
    constant=lambda value: _Measure(DIMENSIONLESS),
    statistic=lambda name, series: series,
    sqrt=lambda measure: measure ** Fraction(1, 2),
    abs=lambda measure: measure,
)


def check_units(formula: Formula, units: Mapping[str, Unit], result: Unit) -> None:
    """Refuses a formula whose terms disagree, or whose value cannot be given in `result`."""
    measures = {name: _Measure(unit.dimension) for name, unit in units.items()}
    if formula.run(measures, _DIMENSIONS).dimension != result.dimension:
        raise bad(
            "The value of “{formula}” cannot be given in {unit}.",
            "“{formula}”的值不能以 {unit} 表示。",
            formula=formula.text,
            unit=result.symbol,
        )
