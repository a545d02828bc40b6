"""Statistics on fractions, so that a tie or a limit is never decided by float noise."""

import math
from collections.abc import Sequence
from fractions import Fraction

_ROOT_BITS = 160


class UndefinedError(ArithmeticError):
    """The formula has no value for these numbers."""


def common_scale(values: Sequence[Fraction]) -> tuple[list[int], int]:
    """The values as integers over one denominator, which is far quicker to sum."""
    scale = math.lcm(*(value.denominator for value in values))
    return [value.numerator * (scale // value.denominator) for value in values], scale


def mean(values: Sequence[Fraction]) -> Fraction:
    integers, scale = common_scale(values)
    return Fraction(sum(integers), scale * len(integers))


def variance(values: Sequence[Fraction]) -> Fraction:
    """The experimental variance, with Bessel's n − 1."""
    n = len(values)
    if n < 2:
        raise UndefinedError("a standard deviation needs two readings")
    integers, scale = common_scale(values)
    return Fraction(n * sum(i * i for i in integers) - sum(integers) ** 2, n * (n - 1) * scale**2)


def sqrt(value: Fraction) -> Fraction:
    """Exact where the root is rational, and good to 48 digits where it is not."""
    if value < 0:
        raise UndefinedError("the root of a negative number")
    root = math.isqrt(value.numerator * value.denominator << 2 * _ROOT_BITS)
    return Fraction(root, value.denominator << _ROOT_BITS)


def stdev(values: Sequence[Fraction]) -> Fraction:
    return sqrt(variance(values))
