"""The output of `evaluate`, and its JSON form."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from labcal.compute.budget import Budget, Line
from labcal.compute.text import Text
from labcal.procedures.notices import Notice

# Below this many effective degrees of freedom, k = 2 is not claimed to cover 95 %.
FEW_DEGREES_OF_FREEDOM = 10

# The notices that mean that the input was wrong or incomplete, as against a finding about it.
_FAULTS = ("readings", "study_size", "resolution", "standard", "accuracy")


@dataclass(frozen=True, slots=True)
class Result:
    item: str
    point: str | None
    label: Text
    unit: str
    formula: str
    value: Fraction | None = None
    reported_value: str | None = None
    budget: Budget | None = None
    coverage_factor: Fraction | None = None
    expanded_uncertainty: float | None = None
    reported_uncertainty: str | None = None
    limit: str | None = None
    message: Text | None = None

    def as_json(self) -> dict[str, Any]:
        k, budget = self.coverage_factor, self.budget
        return {
            "item": self.item,
            "point": self.point,
            "unit": self.unit,
            "value": None if self.value is None else float(self.value),
            "u_c": budget.combined if budget else None,
            "k": None if k is None else int(k) if k.denominator == 1 else float(k),
            "U": self.expanded_uncertainty,
            "reported": {"value": self.reported_value, "U": self.reported_uncertainty},
            "nu_eff": _finite(budget.effective_dof) if budget else None,
            "label": self.label.as_json(),
            "formula": self.formula,
            "limit": self.limit,
            "budget": [_line_json(line) for line in budget.lines] if budget else [],
            "message": self.message.as_json() if self.message else None,
        }


def _finite(dof: float) -> float | None:
    """Twelve digits, so that an exact 10 is not taken for 9.999…"""
    return float(f"{dof:.12g}") if math.isfinite(dof) else None


def has_few_degrees(dof: float | None) -> bool:
    return dof is not None and (_finite(dof) or math.inf) < FEW_DEGREES_OF_FREEDOM


def show_dof(dof: float | None) -> str:
    """Rounded down, as degrees of freedom are."""
    if dof is None or dof == math.inf:
        return "∞"
    return f"{math.floor(round(dof * 10, 9)) / 10:g}" if dof < 100 else str(math.floor(dof))


def _line_json(line: Line) -> dict[str, Any]:
    component = line.component
    return {
        "input": component.input,
        "source": component.source,
        "label": component.label.as_json(),
        "distribution": component.distribution,
        "u": component.u,
        "unit": component.unit,
        "sensitivity": line.sensitivity,
        "contribution": line.contribution,
        "share": line.share,
        "dof": _finite(component.dof),
    }


@dataclass(slots=True)
class Evaluation:
    procedure: str
    version: int
    results: list[Result] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    # Means and standard deviations as the record shows them, by cell.
    workings: dict[str, str] = field(default_factory=dict)

    @property
    def faults(self) -> list[Notice]:
        """What is wrong with the input. A record with a fault has no trustworthy results."""
        return [notice for notice in self.notices if notice.code in _FAULTS]

    def as_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "procedure": self.procedure,
            "version": self.version,
            "results": [result.as_json() for result in self.results],
            "warnings": [notice.as_json() for notice in self.notices],
        }
