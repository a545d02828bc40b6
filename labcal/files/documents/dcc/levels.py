"""Tells a difference of temperatures from a temperature: 9 °F is 5 K only as the first."""

from fractions import Fraction
from typing import Any

from labcal.files.documents.dcc.roles import trial_values
from labcal.procedures.format.items import Item, Output


def is_difference(item: Item, output: Output) -> bool:
    """Whether the result stays as it is when the zero of the scale moves."""
    try:
        return bool(_trial(item, output, 0) == _trial(item, output, 1000))
    except (ArithmeticError, ValueError):
        return False


def _trial(item: Item, output: Output, shift: int) -> Any:
    values: dict[str, Any] = {}
    for number, (name, series) in enumerate(item.readings.items(), 2):
        start = number**2 + (shift if item.units[name].offset else 0)
        values[name] = [Fraction(start + index) for index in range(series.count)]
    if item.point_unit:
        values["point"] = Fraction(1 + (shift if item.point_unit.offset else 0))
    return output.formula.run(trial_values(item, values))
