"""Evaluates one item at one point."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from labcal.compute import budget as gum
from labcal.compute import exact
from labcal.compute.budget import Budget, Component
from labcal.compute.numbers import parse_number
from labcal.compute.rounding import report, round_value, significant
from labcal.compute.text import InputError, Text
from labcal.procedures import fitness, keys, plausibility
from labcal.procedures.notices import Level, Notice
from labcal.procedures.record import Measurement, Range, Standard, present, values_of
from labcal.procedures.repeatability import find_scatter, indication_component
from labcal.procedures.results import Result, has_few_degrees, show_dof
from labcal.procedures.schema import Item, Output, Procedure, RepeatabilitySource

_NO_STUDY = Text(
    "One reading and no repeatability study give no U. Enter a study.",
    "仅有一次读数且无重复性试验，无法评定 U。请填写重复性试验。",
)
_ZERO_DIVISOR = Text(
    "No value: the formula divides by a mean of zero. Check the readings.",
    "无法计算：公式的除数（平均值）为零。请核对读数。",
)
_UNDEFINED = Text(
    "No value: the formula is undefined for these readings. Check them.",
    "无法计算：公式对这些读数没有定义。请核对读数。",
)
_ZERO_UNCERTAINTY = Text(
    "U comes out as zero, which no measurement has. Check the readings and the standard.",
    "U 的计算结果为零，这是不可能的。请核对读数和标准器。",
)
_FEW_DEGREES = Text(
    "The effective degrees of freedom are {dof}, so U covers less than 95 %. "
    "A longer repeatability study would raise them.",
    "有效自由度为 {dof}，U 的包含概率低于 95 %。建议进行次数更多的重复性试验。",
)
_LARGE_U = Text(
    "U = {value} {unit} is larger than the limit of {limit}. Check the study and the standard.",
    "U = {value} {unit}，大于技术要求 {limit}。请核对重复性试验和标准器。",
)
_BEYOND_LIMIT = Text(
    "{value} {unit} is outside the specification's {limit}.",
    "{value} {unit} 超出规范的技术要求 {limit}。",
)


class Outcome:
    """The results, notices and workings of one measurement."""

    def __init__(
        self, procedure: Procedure, measurement: Measurement, instrument_range: Range | None
    ) -> None:
        item = procedure.item_by_id[measurement.item]
        self._procedure, self._item, self._point = procedure, item, measurement.point
        self._measurement = measurement = _with_defaults(item, measurement)
        self._instrument_range = instrument_range
        self._lacks_study = False
        self.notices = list(plausibility.check_counts(item, measurement))
        self.workings: dict[str, str] = {}
        self._values = self._base_values()
        self.notices += plausibility.check_readings(item, measurement, self._values)
        self.notices += plausibility.check_resolution(item, measurement)
        self._undefined: dict[str, ArithmeticError] = {}
        self._estimate_inputs()
        self._components = self._find_components(self._use_standards())
        self.results = [self._result(name, output) for name, output in item.results.items()]

    def _note(self, level: Level, code: str, text: Text, cell: str) -> None:
        self.notices.append(Notice(level, code, text.at(self._item.place(self._point)), cell))

    def _base_values(self) -> dict[str, Any]:
        """Formulas run in base units, so that L/min over L/min comes out as a plain ratio."""
        values: dict[str, Any] = {}
        for name, readings in self._measurement.readings.items():
            factor = self._item.units[name].factor
            if series := values_of(readings):
                values[name] = series if factor == 1 else [value * factor for value in series]
        if self._item.point_unit and self._point:
            values["point"] = parse_number(self._point).value * self._item.point_unit.factor
        return values

    def _estimate_inputs(self) -> None:
        for name, model_input in self._item.inputs.items():
            if not model_input.value.names <= self._values.keys():
                continue
            try:
                self._values[name] = value = model_input.value.run(self._values)
            except ArithmeticError as error:
                self._undefined[name] = error
                continue
            series = [present(self._measurement.readings[s]) for s in model_input.value.series]
            places = max((r.places + (len(each) > 1) for each in series for r in each), default=3)
            key = keys.figure("input", self._item.id, self._point, name)
            self.workings[key] = round_value(value / self._item.units[name].factor, places)

    def _use_standards(self) -> fitness.Use | None:
        item, measurement = self._item, self._measurement
        for role, auxiliary in item.auxiliary.items():
            if role in measurement.auxiliary:
                series = (auxiliary.readings,) if auxiliary.readings else ()
                self._use(role, measurement.auxiliary[role], series)
        if measurement.standard:
            return self._use(item.standard, measurement.standard, item.standard_reads)
        return None

    def _use(self, role: str, standard: Standard, series: tuple[str, ...]) -> fitness.Use | None:
        procedure, item = self._procedure, self._item
        quantity = procedure.quantities[procedure.standards[role].quantity]
        unit = item.units[series[0]] if series else quantity.unit
        values = [v for name in series for v in values_of(self._measurement.readings[name])]
        if series and not values:
            return None
        try:
            use = fitness.find_use(procedure, role, standard, unit, values)
            place = item.place(self._point)
            self.notices += fitness.shortfalls(procedure, use, place, self._instrument_range)
        except InputError as error:
            name = Text("Standard “{name}”", "标准器“{name}”").format(name=standard.name)
            self._note("error", "accuracy", error.text.at(name), keys.role(role))
            return None
        return use

    def _find_components(self, use: fitness.Use | None) -> dict[str, list[Component | None]]:
        """Each input's components, with None for one that cannot be had yet."""
        item = self._item
        components: dict[str, list[Component | None]] = {}
        for name, model_input in item.inputs.items():
            for source in model_input.uncertainty:
                component = None
                if isinstance(source, RepeatabilitySource):
                    component = self._repeatability(name, source)
                elif use:
                    relative = source.percent_of == "point" and self._point
                    base = parse_number(relative).value if relative else None
                    label = self._procedure.standards[item.standard].label
                    component = use.component(name, label, base)
                elif not self._measurement.standard:
                    text = Text("Name the standard that was used.", "请指明所用的标准器。")
                    self._note("missing", "standard", text, keys.role(item.standard))
                components.setdefault(name, []).append(component)
        return components

    def _repeatability(self, name: str, source: RepeatabilitySource) -> Component | None:
        item, measurement = self._item, self._measurement
        scatter = find_scatter(source, measurement)
        if scatter:
            key = keys.figure("s", item.id, self._point)
            self.workings[key] = significant(float(exact.sqrt(scatter.variance)))
            self.workings[key + "origin"] = scatter.origin
        elif item.readings[source.readings].count == 1:
            self._lacks_study = True
            cell = keys.reading(item.id, self._point, "study", 0)
            self._note("missing", "no_study", _NO_STUDY, cell)
        if source.or_resolution and not measurement.resolution:
            text = Text("Give the instrument's resolution.", "请填写被校仪器的分辨力。")
            self._note(
                "missing", "resolution", text, keys.detail(item.id, self._point, "resolution")
            )
            return None
        unit = item.units[name].symbol
        return indication_component(name, unit, source, measurement, scatter) if scatter else None

    def _result(self, name: str, output: Output) -> Result:
        unit = output.unit or self._item.unit
        label = self._item.place(self._point, output.label)
        limit = output.limit.describe(unit.symbol) if output.limit else None
        result = Result(name, self._point, label, unit.symbol, output.formula.text, limit=limit)
        cell = keys.figure("value", name, self._point)
        if not output.formula.names <= self._values.keys() | self._undefined.keys():
            return result
        try:
            for undefined in output.formula.scalars & self._undefined.keys():
                raise self._undefined[undefined]
            value: Fraction = output.formula.run(self._values) / unit.factor
            budget = self._budget(output, unit.factor) if output.uncertainty else None
            float(value)  # raises if JSON could not hold it
        except (ArithmeticError, ValueError) as error:
            if any(notice.code == "readings" for notice in self.notices):
                return result
            text = _ZERO_DIVISOR if isinstance(error, ZeroDivisionError) else _UNDEFINED
            self.notices.append(Notice("error", "undefined", text.at(label), cell))
            return replace(result, message=text)
        result = self._reported(result, output, value, budget)
        if budget and not budget.combined:
            self.notices.append(Notice("error", "zero_u", _ZERO_UNCERTAINTY.at(label), cell))
        elif budget and has_few_degrees(budget.effective_dof):
            text = _FEW_DEGREES.format(dof=show_dof(budget.effective_dof))
            self.notices.append(Notice("warning", "few_degrees", text.at(label)))
        if output.limit and not output.limit.holds(value):
            text = _BEYOND_LIMIT.format(value=result.reported_value, unit=unit.symbol, limit=limit)
            self.notices.append(Notice("warning", "limit", text.at(label), cell))
        if output.limit and (result.expanded_uncertainty or 0) > output.limit.value.value:
            text = _LARGE_U.format(value=result.reported_uncertainty, unit=unit.symbol, limit=limit)
            cell = keys.figure("U", name, self._point)
            self.notices.append(Notice("warning", "large_u", text.at(label), cell))
        return result

    def _budget(self, output: Output, factor: Fraction) -> Budget | None:
        names = [name for name in self._components if name in output.formula.scalars]
        wanted = [component for name in names for component in self._components[name]]
        components = [component for component in wanted if component]
        if len(components) < len(wanted):
            return None
        derivatives = gum.sensitivities(output.formula, self._values, names)
        units = self._item.units
        budget = gum.combine(
            components,
            {name: derivatives[name] * float(units[name].factor / factor) for name in names},
        )
        if not math.isfinite(budget.combined):
            raise OverflowError
        return budget

    def _reported(
        self, result: Result, output: Output, value: Fraction, budget: Budget | None
    ) -> Result:
        if budget and budget.combined:
            k = self._procedure.coverage_factor.value
            expanded = float(k) * budget.combined
            shown, uncertainty = report(
                value, expanded, output.rounding or self._procedure.rounding
            )
            return replace(
                result,
                value=value,
                reported_value=shown,
                budget=budget,
                coverage_factor=k,
                expanded_uncertainty=expanded,
                reported_uncertainty=uncertainty,
            )
        message = _NO_STUDY if output.uncertainty and self._lacks_study else None
        return replace(
            result,
            value=value,
            reported_value=round_value(value, self._places(result.unit)),
            message=_ZERO_UNCERTAINTY if budget else message,
        )

    def _places(self, unit: str) -> int:
        """The decimal places of a result that has no U."""
        if unit == "%":
            return 2
        if step := self._measurement.resolution:
            return len(step.text.partition(".")[2].rstrip("0")) + 1
        series = self._measurement.readings.values()
        return max((r.places for readings in series for r in present(readings)), default=0) + 1


def _with_defaults(item: Item, measurement: Measurement) -> Measurement:
    readings = {name: measurement.readings.get(name, ()) for name in item.readings}
    for name, series in item.readings.items():
        if series.default and not present(readings[name]):
            readings[name] = (series.default,) * series.count
    return replace(measurement, readings=readings)
