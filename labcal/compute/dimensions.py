"""Finds a formula's dimension by running it on dimensions in place of numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from labcal.compute.arithmetic import PI, TRANSCENDENTAL, Arithmetic
from labcal.compute.formula import Formula
from labcal.compute.text import bad
from labcal.compute.units import DIMENSIONLESS, Dimension, Unit


@dataclass(frozen=True)
class _Measure:
    dimension: Dimension
    # Where the scale of a measured temperature has its zero. A written amount suits any scale.
    offset: Fraction | None = None
    is_zero: bool = False  # the number 0, which suits any unit

    def __add__(self, other: "_Measure") -> "_Measure":
        if self.is_zero or other.is_zero:
            return other if self.is_zero else self
        if self.dimension != other.dimension:
            raise bad(
                "The formula adds, subtracts or compares quantities whose units do not agree.",
                "公式中相加、相减或比较的量单位不一致。",
            )
        if None not in (self.offset, other.offset) and self.offset != other.offset:
            raise bad(
                "The formula mixes temperatures on two scales. Give them all in one unit.",
                "公式混用了两种温标。请统一使用一个温度单位。",
            )
        # With a written amount added, as in T + 273.15[K], it may be on either scale.
        return self if other.offset is not None else other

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


_PLAIN = _Measure(DIMENSIONLESS)


def _of_plain_numbers(*arguments: _Measure) -> _Measure:
    if any(argument.dimension for argument in arguments):
        raise bad(
            "A function such as sin or log, or a computed power, takes an angle or a plain "
            "number. Divide by the unit first, as in log(p / 1[kPa]).",
            "sin、log 等函数及可变指数的幂只能作用于角度或纯数。"
            "请先除以单位，例如 log(p / 1[kPa])。",
        )
    return _PLAIN


_DIMENSIONS = Arithmetic(
    constant=lambda value: replace(_PLAIN, is_zero=not value),
    amount=lambda amount: _Measure(amount.unit.dimension),
    statistic=lambda name, series: _PLAIN if name == "count" else series,
    functions={
        "sqrt": lambda measure: measure ** Fraction(1, 2),
        "abs": lambda measure: measure,
        "min": _Measure.__add__,
        "max": _Measure.__add__,
        "atan2": lambda y, x: (y + x) ** 0,
        **dict.fromkeys(TRANSCENDENTAL, _of_plain_numbers),
    },
    power=_Measure.__pow__,
    raised=_of_plain_numbers,
    compare=lambda test, left, right: bool(left + right),
    choose=lambda test, yes, no: yes() + no(),
)


def check_units(formula: Formula, units: Mapping[str, Unit], result: Unit | None) -> None:
    """Refuses a formula whose terms disagree, or whose value cannot be given in `result`."""
    used = {name: units[name] for name in formula.names}
    found = formula.run({n: _Measure(u.dimension, u.offset) for n, u in used.items()}, _DIMENSIONS)
    if result and not found.is_zero and found.dimension != result.dimension:
        raise bad(
            "The value of “{formula}” cannot be given in {unit}.",
            "“{formula}”的值不能以 {unit} 表示。",
            formula=formula.text,
            unit=result.symbol,
        )
    every = [*used.values(), *(a.unit for a in formula.amounts.values()), *filter(None, [result])]
    if any(_near(unit.factor, PI / 180) for unit in every) and _converts_degrees(formula):
        raise bad(
            "Degrees become radians, and radians degrees, by their unit. "
            "Take the factor of pi/180 out of the formula.",
            "度与弧度已按单位自动换算，请从公式中去掉 pi/180 因子。",
        )


def _near(number: Fraction, target: Fraction) -> bool:
    return abs(number / target - 1) < Fraction(1, 500)


def _converts_degrees(formula: Formula) -> bool:
    has_pi = "pi" in formula.scalars or any(_near(n, PI) for n in formula.numbers)
    joined = any(_near(n, factor) for n in formula.numbers for factor in (PI / 180, 180 / PI))
    return joined or (has_pi and not formula.numbers.isdisjoint([Fraction(180), Fraction(360)]))
