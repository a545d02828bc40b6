"""The uncertainty of a time average (ISO 11222, clause 6). Numbers in brackets are its formulas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from labcal.compute.coverage import coverage_factor

# Above this many degrees of freedom the standard stops counting.
_MANY = 29


@dataclass(frozen=True, slots=True)
class Term:
    """What the `n` values of one interval add to u_M², from the `variance` of one of them."""

    kind: Literal["random", "non_random", "undivided"]
    variance: float
    dof: float
    n: int
    interval: int = 0

    def contribution(self, total: int) -> float:
        """(6), (10) and (12): only a random part averages out."""
        return self.variance * (self.n if self.kind == "random" else self.n**2) / total**2


@dataclass(frozen=True, slots=True)
class TimeAverage:
    u_M: float
    f_M: float
    u_S: float
    f_S: int
    u: float
    f_eff: float
    p: float
    k: float
    U: float


def coverage_variance(n: float, n_max: int, s: float) -> float:
    """(14)"""
    return (1 - n / n_max) * s**2 / n


def _effective_dof(parts: Sequence[tuple[float, float]]) -> float:
    """Welch–Satterthwaite on the weighted variances; (9), (11) and (13) omit the weights."""
    present = [(variance, dof) for variance, dof in parts if variance] or parts
    if all(dof > _MANY for _, dof in present):
        return _MANY + 1
    if not (total := sum(variance for variance, _ in present)):
        return min(dof for _, dof in present)
    return 1 / sum((variance / total) ** 2 / dof for variance, dof in present)


def time_average(terms: Sequence[Term], n: int, n_max: int, s: float, p: float) -> TimeAverage:
    measured = [(term.contribution(n), term.dof) for term in terms]
    measuring, f_m = sum(variance for variance, _ in measured), _effective_dof(measured)
    covering = coverage_variance(n, n_max, s)
    f_eff = _effective_dof([(measuring, f_m), (covering, n - 1)])
    k = 2 if p == 0.95 and round(f_eff, 9) > _MANY else coverage_factor(p, f_eff)
    u = math.sqrt(measuring + covering)
    return TimeAverage(math.sqrt(measuring), f_m, math.sqrt(covering), n - 1, u, f_eff, p, k, k * u)
