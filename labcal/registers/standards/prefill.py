"""A stored line of a certificate, as the fields of its form hold it."""

from collections.abc import Mapping
from typing import Any

from labcal.compute.numbers import Number
from labcal.compute.rounding import plain
from labcal.compute.units import Amount, Unit
from labcal.procedures.evaluation.standard import CertificateLine, Correction
from labcal.procedures.evaluation.standard_file import parse_line

_STRUCTURE = ("id", "quantity", "extent", "low", "high", "unit", "kind", "resolution")


def typed_unit(unit: Unit) -> str:
    return unit.shown or unit.symbol


def as_typed(stored: Mapping[str, Any]) -> dict[str, str]:
    line = parse_line(stored)
    typed = {
        "id": line.id or "",
        "quantity": line.quantity or "",
        "kind": line.accuracy.kind,
        "absolute": "" if line.has_own_uncertainties else _amount(line.accuracy.absolute),
        "percent": _number(line.accuracy.percent),
        "k": _number(line.accuracy.k),
        "resolution": _amount(line.resolution),
        "correction": _amount(line.correction),
    }
    if drift := line.drift:
        typed |= {"drift": _amount(drift.absolute), "drift_percent": _number(drift.percent)}
    return typed | _extent(line)


def for_renewal(stored: Mapping[str, Any]) -> dict[str, str]:
    """What is certified, and how. Every figure that a recalibration can change is typed anew."""
    typed = as_typed(stored)
    kept = {name: text if name in _STRUCTURE else "" for name, text in typed.items()}
    had_more = typed["correction"] or typed.keys() & {"corrections", "drift"}
    return kept | ({"had_more": "yes"} if had_more else {})


def _extent(line: CertificateLine) -> dict[str, str]:
    if line.transmittance:
        return {"extent": "transmittance", "transmittance": line.transmittance.number.text}
    if value := line.value:
        return {"extent": "value", "value": value.number.text, "unit": typed_unit(value.unit)}
    if not (ends := line.range or line.corrected_range):
        return {}
    unit = ends.low.unit
    typed = {"unit": typed_unit(unit)}
    if line.range:
        typed |= {"low": _level(ends.low, unit), "high": _level(ends.high, unit)}
    if line.corrections:
        table = "\n".join(_row(row, unit) for row in line.corrections)
        typed |= {"corrections": table, "sign": "correction"}
    return typed


def _row(row: Correction, unit: Unit) -> str:
    differences = [_difference(each, unit) for each in (row.correction, row.expanded) if each]
    return "\t".join([_level(row.at, unit), *differences])


def _level(amount: Amount, unit: Unit) -> str:
    return amount.number.text if amount.unit == unit else plain(amount.level_in(unit), 15)


def _difference(amount: Amount, unit: Unit) -> str:
    return amount.number.text if amount.unit == unit else plain(amount.difference_in(unit), 15)


def _number(number: Number | None) -> str:
    return number.text if number else ""


def _amount(amount: Amount | None) -> str:
    if amount is None:
        return ""
    return amount.shown if amount.unit.shown else str(amount)
