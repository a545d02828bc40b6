"""Takes a value and its model to what is reported: k, U with the lab's floor, and rounding."""

import math
from dataclasses import replace
from fractions import Fraction

from labcal.compute import exact
from labcal.compute.budget import Budget, Model
from labcal.compute.coverage import coverage_factor
from labcal.compute.numbers import parse_number
from labcal.compute.rounding import Rule, cleaned, report, round_value
from labcal.compute.text import Text
from labcal.compute.units import Unit
from labcal.procedures.capability import least_uncertainty
from labcal.procedures.items import Item, Output
from labcal.procedures.names import OF_THE_RANGE, measuring_range
from labcal.procedures.notices import Notice
from labcal.procedures.record import Setting, present
from labcal.procedures.references import References
from labcal.procedures.results import Floor, Result
from labcal.procedures.schema import Procedure
from labcal.procedures.sources import StandardSource

_BEYOND_RANGE = Text(
    "The point lies outside the measuring range, {range}. The result is given, and marked †.",
    "该点超出测量范围 {range}。结果照常给出，并以 † 标注。",
)


class Reporter:
    def __init__(
        self, procedure: Procedure, item: Item, references: References, setting: Setting
    ) -> None:
        self._procedure, self._item, self._references = procedure, item, references
        self._setting = setting
        self.notices: list[Notice] = []
        has_range = item.range or not item.outside_names.isdisjoint(OF_THE_RANGE)
        stated = measuring_range(item, setting) if has_range else None
        self._level = self._find_level() if stated or setting.capabilities else None
        self._beyond_range = False
        if stated and self._level and self._level[1].dimension == item.unit.dimension:
            level, unit = self._level
            low, high = stated.within(unit)
            if not low <= level <= high:
                self._beyond_range = True
                text = _BEYOND_RANGE.format(range=stated).at(references.place)
                self.notices.append(Notice("warning", "beyond_range", text))

    def _find_level(self) -> tuple[Fraction, Unit] | None:
        """Where on the scale it was measured: by the standard, or else by the first readings."""
        item, references = self._item, self._references
        use = references.uses.get(item.standard or "")
        if use and (item.standard_reads or use.line.value):
            return use.corrected(use.value), use.unit
        if item.standard and item.standard_reads:
            return None
        name, values = next(iter(references.series.items()))
        return (exact.mean(values), item.units[name]) if values else None

    def reported(
        self, result: Result, output: Output, value: Fraction, model: Model | None
    ) -> Result:
        """Raises `ArithmeticError` where the budget has no finite figures."""
        budget = model.budget() if model else None
        if budget and not math.isfinite(budget.combined + sum(x.share for x in budget.lines)):
            raise OverflowError
        least = self._least(output, value, budget) if self._setting.capabilities else None
        result = replace(
            result, value=value, beyond_range=self._beyond_range, within_cmc=least is not None
        )
        if not budget or not budget.combined:
            return replace(result, reported_value=round_value(value, self._places(output, result)))
        stated = (
            output if output.coverage_factor or output.coverage_probability else self._procedure
        )
        p = stated.coverage_probability
        if stated.coverage_factor:
            k: Fraction | float = stated.coverage_factor.value
        else:
            assert p
            k = coverage_factor(float(p.value), budget.effective_dof)
        own = float(k) * budget.combined
        floor = Floor(least, own) if least and cleaned(least) > cleaned(own) else None
        expanded = floor.least if floor else own
        rule = output.rounding or self._procedure.rounding
        shown, uncertainty = report(value, expanded, rule)
        if least and parse_number(uncertainty).value < Fraction(cleaned(least)):
            shown, uncertainty = report(value, expanded, Rule(rule.digits, "up"))
        return replace(
            result,
            reported_value=shown,
            model=model,
            budget=budget,
            coverage_factor=k,
            coverage_probability=p.value if p else None,
            expanded_uncertainty=expanded,
            reported_uncertainty=uncertainty,
            floor=floor,
        )

    def _least(self, output: Output, value: Fraction, budget: Budget | None) -> float | None:
        """The CMC in the result's unit; None outside the table, and 0 for a result with no U."""
        item, table = self._item, self._setting.capabilities
        result_unit = output.unit or item.unit
        if output.quantity:
            least = least_uncertainty(table, output.quantity, result_unit, value)
            return None if least is None else float(least)
        if not self._level:
            return None
        level, unit = self._level
        least = least_uncertainty(table, self._procedure.quantity_of(item), unit, level)
        if least is None or not budget:
            return None if least is None else 0.0
        of_standard = {n for n, s in item.sources if isinstance(s, StandardSource) and not s.role}
        divisors = output.formula.divisors
        if (
            level
            and divisors
            and not result_unit.dimension
            and divisors <= {*of_standard, *item.standard_reads, "point"}
        ):
            return float(least / abs(level) / result_unit.factor)
        # Otherwise it passes through the formula, as the standard's own uncertainty does.
        alike = [x for x in budget.lines if item.units[x.component.input] == unit]
        lines = [x for x in alike if x.component.input in of_standard] or alike
        return float(least) * max(abs(x.sensitivity) for x in lines) if lines else None

    def _places(self, output: Output, result: Result) -> int:
        """The decimal places of a result that has no U."""
        if output.places is not None:
            return output.places
        if result.unit == "%":
            return 2
        measurement = self._references.measurement
        if step := measurement.resolution:
            return len(step.text.partition(".")[2].rstrip("0")) + 1
        series = measurement.readings.values()
        return max((r.places for readings in series for r in present(readings)), default=0) + 1
