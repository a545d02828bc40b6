"""The GUM budget of one result: sensitivities, u_c and the effective degrees of freedom."""

import math
import threading
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any, Literal

from labcal.compute.arithmetic import Arithmetic, floating
from labcal.compute.formula import Formula
from labcal.compute.text import Text

Distribution = Literal["normal", "rectangular", "triangular", "u_shaped"]
# What a half-width is divided by.
DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u_shaped": math.sqrt(2)}
TOGETHER = "together"

# Below this share of the summed squares, what correlations leave of a variance is float noise.
_NOISE = 1e-13
# GTC numbers its uncertain numbers from one counter, which it does not guard.
_gtc_lock = threading.Lock()


@dataclass(frozen=True, slots=True)
class Component:
    """One source of uncertainty in one input, in that input's unit.

    Components of one `ensemble` rest on the same readings, and so share their degrees of freedom.
    """

    input: str
    source: str
    label: Text
    distribution: Distribution
    u: float
    unit: str
    dof: float = math.inf
    ensemble: str = ""


@dataclass(frozen=True, slots=True)
class Correlation:
    """Between two whole inputs, or if `together` between their components of that source."""

    first: str
    second: str
    r: float
    together: bool = False


@dataclass(frozen=True, slots=True)
class Line:
    component: Component
    sensitivity: float
    contribution: float
    share: float


@dataclass(frozen=True, slots=True)
class Budget:
    lines: tuple[Line, ...]
    combined: float
    effective_dof: float
    # Each with its share of u_c², which is negative where it lowers u_c.
    correlations: tuple[tuple[Correlation, float], ...] = ()


@dataclass(frozen=True, slots=True)
class Model:
    """A result as a function of uncertain inputs."""

    formula: Formula
    values: Mapping[str, Any]  # in base units: a fraction, or a list of them for a series
    factors: Mapping[str, Fraction]  # from each uncertain input's unit to base units
    result_factor: Fraction
    components: tuple[Component, ...]
    correlations: tuple[Correlation, ...] = ()

    def budget(self) -> Budget:
        derivatives = sensitivities(self.formula, self.values, self.factors)
        scaled = {
            n: derivatives[n] * float(f / self.result_factor) for n, f in self.factors.items()
        }
        return combine(self.components, scaled, self.correlations)


@cache
def _uncertain_arithmetic() -> Arithmetic:
    import GTC

    return floating(GTC, {"abs": lambda x: x if GTC.value(x) >= 0 else -x, "min": min, "max": max})


def sensitivities(
    formula: Formula, values: Mapping[str, Any], inputs: Collection[str]
) -> dict[str, float]:
    """The formula's partial derivatives with respect to `inputs`.

    GTC divides by u to find a derivative and gives 0 where u is 0, so each input is handed to
    it with u = 1. The real uncertainties and degrees of freedom are combined in `combine`.
    """
    import GTC  # deferred, since it takes most of a second

    numbers = {n: float(values[n]) if n in formula.scalars else values[n] for n in formula.names}
    with _gtc_lock:
        uncertain = {name: GTC.ureal(numbers[name], 1.0) for name in inputs}
    result = formula.run(numbers | uncertain, _uncertain_arithmetic())
    if isinstance(result, float):  # a branch in which no input stands
        return dict.fromkeys(uncertain, 0.0)
    return {name: float(GTC.reporting.sensitivity(result, x)) for name, x in uncertain.items()}


def combine(
    components: Sequence[Component],
    sensitivity: Mapping[str, float],
    correlations: Sequence[Correlation] = (),
) -> Budget:
    """By the law of propagation and Welch–Satterthwaite.

    That formula needs independent terms, so an ensemble, or inputs that are correlated, enter it
    as one term with the fewest degrees of freedom among them.
    """
    contributions = [abs(sensitivity[c.input]) * c.u for c in components]
    scale = math.hypot(*contributions) or 1.0  # so that no square overflows
    squares = [(part / scale) ** 2 for part in contributions]
    terms: list[object] = [c.ensemble or index for index, c in enumerate(components)]
    crossed = []
    for each in correlations:
        cross, members = 2 * each.r, []
        for name in (each.first, each.second):
            own = [
                index
                for index, c in enumerate(components)
                if c.input == name and (c.source == TOGETHER or not each.together)
            ]
            cross *= sensitivity[name] * math.hypot(*(components[i].u for i in own)) / scale
            members += own
        joined = [terms[index] for index in members]
        terms = [joined[0] if term in joined else term for term in terms]
        crossed.append((members[0], cross))

    variances: dict[object, float] = {}
    for index, variance in [*enumerate(squares), *crossed]:
        variances[terms[index]] = variances.get(terms[index], 0.0) + variance
    dofs = dict.fromkeys(variances, math.inf)
    for term, component, square in zip(terms, components, squares, strict=True):
        dofs[term] = min(dofs[term], component.dof if square else math.inf)
    total = sum(variances.values())
    whole = total if total > _NOISE else math.inf  # so that every share of nothing is 0
    inverse = sum((variance / whole) ** 2 / dofs[term] for term, variance in variances.items())
    return Budget(
        tuple(
            Line(c, sensitivity[c.input], part, square / whole)
            for c, part, square in zip(components, contributions, squares, strict=True)
        ),
        0.0 if total <= _NOISE else scale * math.sqrt(total) if crossed else scale,
        1 / inverse if inverse else math.inf,
        tuple((c, cross / whole) for c, (_, cross) in zip(correlations, crossed, strict=True)),
    )
