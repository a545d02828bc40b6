"""Checks that the parts of a procedure agree with each other."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction

from labcal.compute.dimensions import check_units
from labcal.compute.formula import Formula
from labcal.compute.numbers import parse_number
from labcal.compute.text import InputError, bad
from labcal.compute.units import Unit, require_convertible
from labcal.procedures import keys
from labcal.procedures.record import MEASUREMENT_KEYS
from labcal.procedures.schema import Item, Procedure, RepeatabilitySource
from labcal.procedures.sheet import record_tables, results_tables


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.at(place) from error


def check(procedure: Procedure) -> None:
    with _at("items"):
        _distinct(item.id for item in procedure.items)
        _distinct(result for item in procedure.items for result in item.results)
    if procedure.coverage_factor.value <= 0:
        raise bad("coverage_factor must be above zero.", "coverage_factor 应大于零。")
    for name, role in procedure.standards.items():
        with _at(f"standards.{name}"):
            _known([role.quantity], procedure.quantities)
            if role.accuracy:
                unit = procedure.quantities[role.quantity].unit
                role.accuracy.bound(unit, value=Fraction(1), span=Fraction(1))
    for item in procedure.items:
        with _at(f"items.{item.id}"):
            _check_names(procedure, item)
            _check_formulas(item)
            _check_sources(item)
    _check_pages(procedure)


def _check_names(procedure: Procedure, item: Item) -> None:
    _distinct([*item.readings, *item.inputs, *MEASUREMENT_KEYS])
    _distinct(item.points)
    if item.point_unit:
        _distinct(str(parse_number(point).value) for point in item.points)
        if not item.points:
            raise bad("point_unit needs points.", "point_unit 需要同时给出 points。")
    uses = [(item.standard, name) for name in item.standard_reads]
    for role, series in [*uses, *((r, a.readings) for r, a in item.auxiliary.items())]:
        _known([role], procedure.standards)
        if series:
            _known([series], item.readings)
            quantity = procedure.quantities[procedure.standards[role].quantity]
            require_convertible(item.units[series], quantity.unit)


def _check_formulas(item: Item) -> None:
    point = ["point"] if item.point_unit else []

    def check_formula(place: str, formula: Formula, scalars: list[str], unit: Unit) -> None:
        with _at(place):
            _known(formula.series, item.readings)
            _known(formula.scalars, scalars)
            check_units(formula, item.units, unit)

    for name, series in item.readings.items():
        if (series.near is None) != (series.within is None):
            raise bad("near and within go together.", "near 与 within 必须同时给出。").at(name)
        if series.near:
            check_formula(f"readings.{name}", series.near, point, item.units[name])
    for name, model_input in item.inputs.items():
        check_formula(f"inputs.{name}", model_input.value, point, item.units[name])
    for name, output in item.results.items():
        unit = output.unit or item.unit
        check_formula(f"results.{name}", output.formula, [*point, *item.inputs], unit)
        uncertain = {n for n in output.formula.scalars - {"point"} if item.inputs[n].uncertainty}
        if output.uncertainty and not uncertain:
            raise bad(
                "No input of this result has an uncertainty. Add one, or set uncertainty = false.",
                "该结果的输入量均无不确定度。请补充，或设置 uncertainty = false。",
            ).at(f"results.{name}")


def _check_sources(item: Item) -> None:
    for name, model_input in item.inputs.items():
        for source in model_input.uncertainty:
            with _at(f"inputs.{name}"):
                if isinstance(source, RepeatabilitySource):
                    series = [s for s in (source.readings, source.paired_with) if s]
                    _known(series, item.readings)
                    if source is not item.repeatability:
                        raise bad(
                            "An item has one repeatability.", "每个项目只能有一个重复性分量。"
                        )
                else:
                    series = list(item.standard_reads)
                    series += ["point"] if source.percent_of == "point" else []
                    _known(series, item.units)
                if any(item.units[s] != item.units[name] for s in series):
                    raise bad(
                        "An input and the readings behind its uncertainty need the same unit.",
                        "输入量与其不确定度所依据的读数应使用相同单位。",
                    )


def _check_pages(procedure: Procedure) -> None:
    with _at("record"):
        cells = [cell for table in record_tables(procedure) for cell in table.cells()]
        typed = [cell.key for cell in cells if cell.kind == "entry"]
        _distinct(typed)
        _shown(
            (
                keys.reading(item.id, point, name, 0)
                for item, point in procedure.measurements()
                for name in item.readings
            ),
            typed,
        )
    with _at("results_page"):
        tables = results_tables(procedure)
        _shown(
            (
                keys.figure(kind, name, point)
                for item, point in procedure.measurements()
                for name, output in item.results.items()
                for kind in (["value", "U"] if output.uncertainty else ["value"])
            ),
            {cell.key.removesuffix("unit") for table in tables for cell in table.cells()},
        )


def _shown(wanted: Iterable[str], cells: Collection[str]) -> None:
    for key in wanted:
        if key not in cells:
            raise bad("No cell shows {key}. Add one.", "没有单元格显示 {key}，请补充。", key=key)


def _distinct(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise bad("“{name}” is used twice.", "“{name}”重复使用。", name=name)


def _known(names: Iterable[str], known: Collection[str]) -> None:
    for name in sorted(names):
        if name not in known:
            raise bad(
                "“{name}” is not defined here. Use one of: {known}.",
                "此处未定义“{name}”。可用名称：{known}。",
                name=name,
                known=", ".join(known),
            )
