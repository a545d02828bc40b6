"""A formula's arithmetic on arrays. Where a trial has no value, its element is NaN."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labcal.compute.arithmetic import floating


@dataclass(frozen=True, slots=True)
class _Test:
    """A comparison with NaN is merely false, which would pass for a choice of the other branch."""

    holds: Any
    defined: Any

    def __and__(self, other: "_Test") -> "_Test":
        return _Test(self.holds & other.holds, self.defined & other.defined)

    def __or__(self, other: "_Test") -> "_Test":
        return _Test(self.holds | other.holds, self.defined & other.defined)


def _compare(test: Callable[[Any, Any], Any], left: Any, right: Any) -> _Test:
    return _Test(test(left, right), np.isfinite(left) & np.isfinite(right))


def _branch(work: Callable[[], Any]) -> Any:
    """Both branches are computed, and the one that no trial takes may have no value."""
    try:
        return work()
    except ArithmeticError:
        return np.nan


def _choose(test: _Test, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
    return np.where(test.defined, np.where(test.holds, _branch(yes), _branch(no)), np.nan)


ELEMENTWISE = replace(
    floating(np, {"min": np.minimum, "max": np.maximum}, compare=_compare, choose=_choose),
    # Python's own power of a negative number would be complex.
    power=lambda base, exponent: np.power(base, float(exponent)),
    raised=np.power,
)
