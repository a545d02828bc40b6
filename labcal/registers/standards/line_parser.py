"""Turns the fields of a line into the line as it is stored. A refusal names its field."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.compute.accuracy import Accuracy, parse_accuracy, parse_coverage_factor
from labcal.compute.numbers import parse_positive
from labcal.compute.units import Unit, parse_amount, parse_unit, require_convertible
from labcal.core.pages.forms import as_form_error
from labcal.files.documents import fonts
from labcal.procedures.evaluation.standard import Range
from labcal.procedures.evaluation.standard_file import (
    parse_id,
    parse_line,
    parse_range,
    parse_transmittance,
    require_in_unit,
    unsigned,
)
from labcal.registers.standards.figures import half_width, number_in
from labcal.registers.standards.pasted_table import read_table

Typed = Mapping[str, str]


def stated_line(typed: Typed, wanted: Unit) -> dict[str, Any]:
    """`wanted` is the unit of the line's quantity."""
    read = {"value": _value, "transmittance": _transmittance}.get(typed["extent"], _range)
    extent, size = read(typed, wanted)
    line = {"quantity": typed["quantity"]} | extent | _resolution_and_correction(typed, wanted)
    if any("U" in row for row in line.get("corrections", ())):
        line |= _only_k(typed)
    else:
        line |= _accuracy(typed, wanted, size)
    line |= _drift(typed, wanted, size)
    if typed["id"]:
        with as_form_error("id"):
            fonts.require_printable(typed["id"])
            line = {"id": parse_id(typed["id"])} | line
    with as_form_error():
        require_in_unit(parse_line(line), wanted.symbol)
    return line


def _refusal(field: str, message: str) -> ValidationError:
    return ValidationError({field: message})


def _unit(typed: Typed, wanted: Unit) -> Unit:
    with as_form_error("unit"):
        unit = parse_unit(typed["unit"])
        require_convertible(unit, wanted)
    return unit


def _value(typed: Typed, wanted: Unit) -> tuple[dict[str, Any], Fraction]:
    with as_form_error("value"):
        value = number_in(typed["value"], _unit(typed, wanted))
    return {"value": str(value)}, value.level_in(wanted)


def _transmittance(typed: Typed, wanted: Unit) -> tuple[dict[str, Any], Fraction]:
    if wanted.symbol != "%":
        raise _refusal("extent", _("A transmittance goes only with an opacity, in per cent."))
    with as_form_error("transmittance"):
        transmittance = parse_transmittance(typed["transmittance"])
    return {"transmittance": str(transmittance)}, transmittance.number.value


def _range(typed: Typed, wanted: Unit) -> tuple[dict[str, Any], Fraction]:
    unit, ends = _unit(typed, wanted), []
    for end in ("low", "high"):
        with as_form_error(end):
            ends.append(str(number_in(typed[end], unit)))
    with as_form_error("high"):
        extent = parse_range(ends)
    return {"range": ends} | _table(typed, extent), max(map(abs, extent.within(wanted)))


def _table(typed: Typed, extent: Range) -> dict[str, Any]:
    if not typed["corrections"]:
        if typed["sign"]:
            raise _refusal("corrections", _("Paste the table, or clear the choice beside it."))
        return {}
    if not typed["sign"]:
        raise _refusal("sign", _("Say whether the certificate prints corrections or errors."))
    if typed["correction"]:
        raise _refusal("correction", _("Give a table or a single correction, not both."))
    with as_form_error("corrections"):
        of_errors = typed["sign"] == "error"
        return {"corrections": read_table(typed["corrections"], extent, of_errors=of_errors)}


def _resolution_and_correction(typed: Typed, wanted: Unit) -> dict[str, str]:
    stated = {}
    for name in ("resolution", "correction"):
        if typed[name]:
            with as_form_error(name):
                amount = parse_amount(typed[name])
                require_convertible(amount.unit, wanted)
                if name == "resolution":
                    parse_positive(amount.number.text)
            stated[name] = str(amount)
    return stated


def _only_k(typed: Typed) -> dict[str, str]:
    message = _("The table has U in every row, so choose “U with k” and give only k.")
    if typed["kind"] != "U":
        raise _refusal("kind", message)
    for name in ("absolute", "percent"):
        if typed[name]:
            raise _refusal(name, message)
    return _coverage_factor(typed)


def _coverage_factor(typed: Typed) -> dict[str, str]:
    if bool(typed["k"]) != (typed["kind"] == "U"):
        raise _refusal("k", _("U needs k, and k belongs only with U."))
    with as_form_error("k"):
        return {"k": parse_coverage_factor(typed["k"]).text} if typed["k"] else {}


def _accuracy(typed: Typed, wanted: Unit, size: Fraction) -> dict[str, str]:
    kind, stated = typed["kind"], {}
    if kind == "class" and typed["extent"]:
        raise _refusal("kind", _("A class needs a range. For a value, give U or an MPE."))
    if kind == "class" and (typed["absolute"] or not typed["percent"]):
        raise _refusal("percent", _("Give the class here, and leave the amount empty."))
    if not typed["absolute"] and not typed["percent"]:
        raise _refusal("absolute", _("Give an amount, a percentage, or both."))
    k = _coverage_factor(typed)
    if typed["absolute"]:
        with as_form_error("absolute"):
            stated[kind] = str(half_width(typed["absolute"], wanted, size))
    if typed["percent"]:
        key, suffix = ("class", "级") if kind == "class" else (f"{kind}_percent", "%")
        with as_form_error("percent"):
            stated[key] = parse_positive(unsigned(typed["percent"]), unit=suffix).text
    with as_form_error("absolute" if typed["absolute"] else "percent"):
        parse_accuracy(stated | k).bound(wanted, value=Fraction(1), span=Fraction(1))
    return stated | k


def _drift(typed: Typed, wanted: Unit, size: Fraction) -> dict[str, str]:
    stated = {}
    if typed["drift"]:
        with as_form_error("drift"):
            amount = half_width(typed["drift"], wanted, size)
            parse_positive(amount.number.text)
            Accuracy("mpe", amount).bound(wanted, value=Fraction(1), span=None)
        stated["drift"] = str(amount)
    if typed["drift_percent"]:
        with as_form_error("drift_percent"):
            percent = parse_positive(unsigned(typed["drift_percent"]), unit="%")
        stated["drift_percent"] = percent.text
    return stated
