"""The GUM budget of one result: sensitivities, u_c and the effective degrees of freedom."""

import math
import threading
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from labcal.compute.formula import Formula, floating
from labcal.compute.text import Text

Distribution = Literal["normal", "rectangular"]

# GTC numbers its uncertain numbers from one counter, which it does not guard.
_gtc_lock = threading.Lock()


@dataclass(frozen=True, slots=True)
class Component:
    """One source of uncertainty in one input, in that input's unit."""

    input: str
    source: str
    label: Text
    distribution: Distribution
    u: float
    unit: str
    dof: float = math.inf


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


def sensitivities(
    formula: Formula, values: Mapping[str, Any], inputs: Collection[str]
) -> dict[str, float]:
    """The formula's partial derivatives with respect to `inputs`.

    GTC divides by u to find a derivative and gives 0 where u is 0, so each input is handed to
    it with u = 1. The real uncertainties and degrees of freedom are combined in `combine`.
    """
    import GTC  # deferred, since it takes most of a second

    numbers = {n: float(v) if isinstance(v, Fraction) else v for n, v in values.items()}
    with _gtc_lock:
        uncertain = {name: GTC.ureal(numbers[name], 1.0) for name in inputs}
    arithmetic = floating(sqrt=GTC.sqrt, magnitude=lambda x: x if GTC.value(x) >= 0 else -x)
    result = formula.run(numbers | uncertain, arithmetic)
    return {name: float(GTC.reporting.sensitivity(result, x)) for name, x in uncertain.items()}


def combine(components: Sequence[Component], sensitivity: Mapping[str, float]) -> Budget:
    """Independent components, by the law of propagation and Welch–Satterthwaite."""
    contributions = [abs(sensitivity[c.input]) * c.u for c in components]
    combined = math.hypot(*contributions)
    lines = tuple(
        Line(c, sensitivity[c.input], part, (part / combined) ** 2 if combined else 0.0)
        for c, part in zip(components, contributions, strict=True)
    )
    inverse = sum(line.share**2 / line.component.dof for line in lines)
    return Budget(lines, combined, 1 / inverse if inverse else math.inf)
