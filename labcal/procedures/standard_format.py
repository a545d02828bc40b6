"""Reads a standard, as a record file or the register states it."""

from labcal.compute.accuracy import KEYS, parse_accuracy
from labcal.compute.text import bad
from labcal.compute.units import Amount, parse_amount
from labcal.procedures.json_values import as_list, as_object, as_text, optional, within
from labcal.procedures.record import CertificateLine, Range, Standard
from labcal.procedures.schema import Procedure

MAX_LINES = 50
_LINE_KEYS = (*KEYS, "range", "quantity", "resolution", "correction")


def _amount(value: object) -> Amount:
    return parse_amount(as_text(value))


def parse_range(value: object) -> Range:
    if not isinstance(value, list) or len(value) != 2:
        raise bad(
            'A range has two ends, as in ["-50 kPa", "50 kPa"].',
            '测量范围应有上下限，例如 ["-50 kPa", "50 kPa"]。',
        )
    stated = Range(_amount(value[0]), _amount(value[1]))
    low, high = stated.within(stated.low.unit)
    if low >= high:
        raise bad("A range runs from its lower to its upper end.", "测量范围的下限应小于上限。")
    return stated


def parse_instrument_range(procedure: Procedure, value: object) -> Range:
    stated = parse_range(value)
    for role in procedure.standards.values():
        if role.covers_instrument:
            stated.within(procedure.quantities[role.quantity].unit)
    return stated


def parse_line(value: object) -> CertificateLine:
    data = as_object(value, _LINE_KEYS)
    accuracy = parse_accuracy({key: within(key, as_text, data[key]) for key in KEYS if key in data})
    if accuracy.kind == "class" and "range" not in data:
        raise bad(
            "A class is a percentage of the span. Add the range.",
            "准确度等级是量程的百分数，请补充测量范围 range。",
        )
    return CertificateLine(
        accuracy,
        optional(data, "quantity", as_text),
        optional(data, "range", parse_range),
        optional(data, "resolution", _amount),
        optional(data, "correction", _amount),
    )


def parse_standard(name: str, value: object) -> Standard:
    """One line of a certificate, or `{"lines": [...]}` for several."""
    if "lines" not in as_object(value):
        return Standard(name, (parse_line(value),))
    lines = within("lines", lambda v: as_list(v, MAX_LINES), as_object(value, ["lines"])["lines"])
    return Standard(name, tuple(within(f"lines[{i}]", parse_line, v) for i, v in enumerate(lines)))
