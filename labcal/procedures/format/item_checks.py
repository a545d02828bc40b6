"""Checks that the parts of one item agree: its names, formulas and units."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from labcal.compute.dimensions import check_units
from labcal.compute.formula import Formula
from labcal.compute.numbers import parse_number
from labcal.compute.text import bad
from labcal.compute.units import Amount, Unit, require_same_kind
from labcal.procedures.evaluation.record import MEASUREMENT_KEYS
from labcal.procedures.format.exceptions import require, require_distinct, require_known, under
from labcal.procedures.format.items import Item, Output, Series, TypeB
from labcal.procedures.format.schema import Procedure
from labcal.procedures.format.source_checks import check_correlations, check_source


def check_coverage(stated: Procedure | Output, *, required: bool = False) -> None:
    k, p = stated.coverage_factor, stated.coverage_probability
    require(
        not (k and p) and (k or p or not required),
        "Give either coverage_factor or coverage_probability.",
        "请给出 coverage_factor 或 coverage_probability 之一。",
        "coverage_factor",
    )
    require(
        not k or k.value >= 1,
        "k is at least 1, and usually 2.",
        "k 不得小于 1，通常为 2。",
        "coverage_factor",
    )
    require(
        not p or Fraction(1, 2) <= p.value <= Fraction("0.9999"),
        "This lies from 0.5 to 0.9999, and is usually 0.95.",
        "应在 0.5 与 0.9999 之间，通常为 0.95。",
        "coverage_probability",
    )


class _Scope:
    """The names that an item's formulas may use."""

    def __init__(self, procedure: Procedure, item: Item) -> None:
        self._item = item
        self._units: Mapping[str, Unit] = procedure.outside_units(item) | item.units
        self._differences = {"resolution", "span"} - item.units.keys()
        # To a check of units, a plain parameter is a number that is not known yet.
        self._constants = {
            name: Amount(parse_number("2"), each.unit)
            for name, each in procedure.parameters.items()
            if each.unit.symbol == "1" and name not in item.units
        } | item.constants

    def check(
        self, formula: Formula | None, unit: Unit | None, *path: str | int, inputs: bool = True
    ) -> bool:
        """Gives whether the value, if it is a temperature, is a difference."""
        if not formula:
            return False
        item = self._item
        hidden = {*item.readings, *([] if inputs else item.inputs)}
        with under(*path):
            for name in sorted(formula.scalars & item.readings.keys()):
                raise bad(
                    "“{name}” is a series of readings. Write mean({name}).",
                    "“{name}”是读数列，请写成 mean({name})。",
                    name=name,
                )
            require_known(formula.series, item.readings)
            require_known(formula.scalars, [name for name in self._units if name not in hidden])
            return check_units(
                formula, self._units, unit, constants=self._constants, differences=self._differences
            )

    def check_input(self, name: str) -> None:
        value = self._item.inputs[name].value
        if self.check(value, self._item.units[name], "inputs", name, "value", inputs=False):
            self._differences.add(name)


def check_item(procedure: Procedure, item: Item) -> None:
    require_distinct([*item.readings, *item.inputs, *item.constants, *MEASUREMENT_KEYS])
    require_known([item.section], procedure.sections, "section")
    require_known([item.resolution], procedure.resolutions, "resolution")
    _check_points(item)
    _check_standards(procedure, item)
    for name, model_input in item.inputs.items():
        for index, source in enumerate(model_input.uncertainty):
            read = [getattr(source, key, None) for key in ("readings", "paired_with")]
            require_known(read, item.readings, "inputs", name, "uncertainty", index)
    scope = _Scope(procedure, item)
    require(
        not all(series.taken_from for series in item.readings.values()),
        "An item needs a series that is typed in.",
        "每个项目至少应有一列需要填写的读数。",
        "readings",
    )
    for name, series in item.readings.items():
        with under("readings", name):
            _check_series(item, name, series)
            scope.check(series.near, item.units[name], "near", inputs=False)
    for name in item.inputs:
        scope.check_input(name)
    for name, model_input in item.inputs.items():
        for index, source in enumerate(model_input.uncertainty):
            with under("inputs", name, "uncertainty", index):
                check_source(item, name, source)
                if isinstance(source, TypeB):
                    scope.check(source.size, item.units[name])
    for name, output in item.results.items():
        with under("results", name):
            _check_output(procedure, item, output, scope)
    check_correlations(procedure, item)
    limited = [name for name, output in item.results.items() if output.limit]
    require_known(item.either, limited, "either")


def _check_points(item: Item) -> None:
    chosen = item.chosen_points
    with under("points"):
        require_distinct(item.points)
        if item.point_unit:
            require_distinct(str(parse_number(point).value) for point in item.points)
    require(
        not item.point_unit or item.points or chosen,
        "point_unit needs points or chosen_points.",
        "point_unit 需要同时给出 points 或 chosen_points。",
        "point_unit",
    )
    require(
        not chosen or (item.point_unit and chosen.least <= chosen.most),
        "Chosen points need a point_unit, and least is at most most.",
        "自选校准点需要 point_unit，且 least 不得大于 most。",
        "chosen_points",
    )
    require(
        not item.range or item.range[0].value < item.range[1].value,
        "A range runs from its lower to its upper end.",
        "测量范围的下限应小于上限。",
        "range",
    )


def _check_standards(procedure: Procedure, item: Item) -> None:
    require_known([item.standard], procedure.standards, "standard")
    require_known(item.auxiliary, procedure.standards, "auxiliary")
    offered = procedure.standards[item.standard].quantities if item.standard else ()
    require_known([item.quantity], offered or procedure.quantities, "quantity")
    require(
        item.quantity or len(offered) < 2,
        "This standard has several quantities. Say which the item uses, here or in its cases.",
        "该标准器有多个量，请在此处或 cases 中用 quantity 指明。",
        "standard",
    )
    reads = [(procedure.quantity_of(item), name) for name in item.standard_reads if item.standard]
    with under("standard"):
        _check_reads(procedure, item, reads)
    for role, auxiliary in item.auxiliary.items():
        with under("auxiliary", role):
            quantity = procedure.standards[role].quantities[0]
            _check_reads(procedure, item, [(quantity, auxiliary.readings)])


def _check_reads(
    procedure: Procedure, item: Item, reads: Sequence[tuple[str | None, str | None]]
) -> None:
    for quantity, series in reads:
        if quantity and series:
            require(
                series in item.readings,
                "The standard is read in the series “{name}”, which this item lacks. "
                "Add it, or name the right one in standard_reads.",
                "标准器的读数列“{name}”不存在。请添加，或在 standard_reads 中指明。",
                name=series,
            )
            require_same_kind(item.units[series], procedure.quantities[quantity].unit)
    require(
        len({item.units[series] for _, series in reads if series}) < 2,
        "The readings of one standard need the same unit.",
        "同一标准器的各读数列应使用相同单位。",
    )


def _check_series(item: Item, name: str, series: Series) -> None:
    require(
        bool(series.near) == bool(series.within or series.within_percent),
        "near goes with within or within_percent.",
        "near 必须与 within 或 within_percent 同时给出。",
    )
    if not series.taken_from:
        return
    require(
        series.count == 1 and not series.default,
        "A value that is taken from elsewhere is one value, with no default.",
        "取自他处的值只有一个，且不能有默认值。",
        "taken_from",
    )
    read = [*(item.standard_reads if item.standard else ())]
    read += [each.readings or "" for each in item.auxiliary.values()]
    require(
        name in read if series.taken_from == "certificate" else item.units[name] == item.point_unit,
        "A certified value must be a standard's reading, and the point must be in this unit.",
        "标准值应属于某标准器的读数列；取自校准点时，单位应与 point_unit 相同。",
        "taken_from",
    )


def _check_output(procedure: Procedure, item: Item, output: Output, scope: _Scope) -> None:
    unit = output.unit or item.unit
    check_coverage(output)
    scope.check(output.formula, unit, "formula")
    scope.check(output.when, None, "when")
    require(
        not output.uncertainty or any(name in output.formula.scalars for name, _ in item.sources),
        "No input of this result has an uncertainty. Add one, or set uncertainty = false.",
        "该结果的输入量均无不确定度。请补充，或设置 uncertainty = false。",
        "formula",
    )
    if output.quantity:
        require_known([output.quantity], procedure.quantities, "quantity")
        with under("quantity"):
            require_same_kind(unit, procedure.quantities[output.quantity].unit)
    if limit := output.limit:
        require(
            bool(limit.value) != bool(limit.formula),
            "Give a limit either a value or a formula.",
            "技术要求应给出 value 或 formula 之一。",
            "limit",
        )
        require(
            not (limit.value and limit.kind == "plus_minus" and limit.value.value < 0),
            "A limit of ± is written without a sign.",
            "± 形式的技术要求不带符号。",
            "limit",
        )
        scope.check(limit.formula, unit, "limit", "formula")
        scope.check(limit.when, None, "limit", "when")
