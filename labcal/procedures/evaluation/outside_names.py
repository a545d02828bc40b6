"""The values of the names that a formula may use besides its item's own."""

from collections.abc import Mapping
from fractions import Fraction

from labcal.compute.exact import PI
from labcal.compute.numbers import Number, parse_number
from labcal.compute.units import Amount, converts, is_same_kind
from labcal.procedures.evaluation.record import Measurement, Setting
from labcal.procedures.evaluation.standard import Range
from labcal.procedures.format.items import OF_THE_RANGE, Item
from labcal.procedures.format.schema import Procedure


def header_numbers(
    procedure: Procedure, stated: Mapping[str, Number | bool]
) -> tuple[tuple[str, Fraction], ...]:
    return tuple(
        (name, number.value * unit.factor)
        for name, unit in procedure.header_units_in_formulas.items()
        if isinstance(number := stated.get(name), Number)
    )


def point_level(item: Item, point: str | None) -> Fraction | None:
    """The point in the item's unit, if it is a value of the item's own quantity."""
    unit = item.point_unit
    if not (point and unit and unit.is_angle == item.unit.is_angle and converts(unit, item.unit)):
        return None
    return Amount(parse_number(point), unit).level_in(item.unit)


def measuring_range(item: Item, setting: Setting) -> Range | None:
    """The specification's for this item, or else the instrument's if it is of the same kind."""
    if item.range:
        return Range(Amount(item.range[0], item.unit), Amount(item.range[1], item.unit))
    stated = setting.instrument_range
    fits = is_same_kind if item.unit.full_scales else converts
    return stated if stated and fits(stated.low.unit, item.unit) else None


def used_range(item: Item, setting: Setting) -> Range | None:
    """The same, if the item states one or its formulas need one."""
    is_used = item.range or not item.outside_names.isdisjoint(OF_THE_RANGE)
    return measuring_range(item, setting) if is_used else None


def outside_values(
    procedure: Procedure, item: Item, measurement: Measurement, setting: Setting
) -> dict[str, Fraction]:
    """In base units. A name that the record does not supply is left out."""
    if not item.outside_names:
        return {}
    values = {"pi": PI}
    if measurement.resolution:
        values["resolution"] = measurement.resolution.value * item.study_unit.factor
    if stated := measuring_range(item, setting):
        unit = stated.low.unit if item.unit.full_scales else item.unit
        low, high = (end * unit.factor for end in stated.within(unit))
        values |= zip(OF_THE_RANGE, (low, high, high - low), strict=True)
    values = {
        name: v for name, v in values.items() if name not in procedure.header_units_in_formulas
    }
    values |= setting.numbers
    return {name: value for name, value in values.items() if name in item.outside_names}
