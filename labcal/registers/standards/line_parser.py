"""Turns the fields of a line into the line as it is stored. A refusal names its field."""

import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.compute.accuracy import Accuracy, parse_accuracy, parse_coverage_factor
from labcal.compute.numbers import as_meant, parse_number, parse_positive
from labcal.compute.text import InputError, Text, bad
from labcal.compute.units import Amount, Unit, parse_amount, parse_unit, require_convertible
from labcal.core.pages.forms import as_form_error
from labcal.files.documents import fonts
from labcal.procedures.evaluation.standard import Correction, Range
from labcal.procedures.evaluation.standard_file import (
    MAX_CORRECTIONS,
    parse_id,
    parse_line,
    parse_range,
    parse_transmittance,
    require_in_unit,
    unsigned,
)
from labcal.registers.standards.figures import half_width, number_in, same_scale

_ROW = Text("Row {n}", "第 {n} 行")
_NUMERIC = re.compile(r"[-+±]? ?\.?\d")
_HEADING_UNIT = re.compile(r"[/(\[] *\(?([^()\[\]]+)[)\]]?$")
_SAYS_ERROR = re.compile("error|deviation|误差|偏差", re.IGNORECASE)
_SAYS_CORRECTION = re.compile("correction|修正", re.IGNORECASE)


def read_table(text: str, extent: Range, *, of_errors: bool) -> list[dict[str, str]]:
    """The rows as they are stored: corrections, in the range's unit, by rising reading."""
    listed = [(n, cells) for n, line in enumerate(text.splitlines(), 1) if (cells := _cells(line))]
    rows: dict[Fraction, Correction] = {}
    for n, cells in listed:
        try:
            if n == listed[0][0] and not any(map(_NUMERIC.match, cells[:2])):
                _check_heading(cells, extent.low.unit, of_errors)
                continue
            row = _row(cells, extent, of_errors)
            _check_against(row, rows)
        except InputError as error:
            raise error.at(_ROW.format(n=n)) from error
        rows[row.at.number.value] = row
    if not 2 <= len(rows) <= MAX_CORRECTIONS:
        raise bad(
            "A table has from 2 to {most} rows of figures.",
            "表中应有 2 至 {most} 行数据。",
            most=MAX_CORRECTIONS,
        )
    return [
        {"at": str(row.at), "correction": str(row.correction)}
        | ({"U": str(row.expanded)} if row.expanded else {})
        for _, row in sorted(rows.items())
    ]


def _cells(line: str) -> list[str]:
    """An empty cell keeps its place, so that a U never moves into the column of corrections."""
    parts = re.split("[\t;；]", line)
    cells = [as_meant(part) for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells[0].split() if len(cells) == 1 else cells


def _check_heading(cells: list[str], unit: Unit, of_errors: bool) -> None:
    heading = " ".join(cells)
    errors, corrections = (bool(says.search(heading)) for says in (_SAYS_ERROR, _SAYS_CORRECTION))
    if errors != corrections and errors != of_errors:
        raise bad(
            "The heading disagrees with your choice of corrections or errors. "
            "Their signs are opposite, so check which the certificate prints.",
            "表头与所选的“修正值”或“示值误差”不符。二者符号相反，请核对证书。",
        )
    for named in filter(None, map(_named_unit, cells)):
        if not same_scale(named, unit):
            raise bad(
                "The heading names {named}, but every column is read in the range's unit, {unit}. "
                "Convert the figures.",
                "表头的单位为 {named}，而各列均按测量范围的单位 {unit} 读取，请先换算。",
                named=named.shown,
                unit=unit.shown,
            )


def _named_unit(heading: str) -> Unit | None:
    with suppress(InputError):
        if found := _HEADING_UNIT.search(heading):
            return parse_unit(found[1])
    return None


def _row(cells: list[str], extent: Range, of_errors: bool) -> Correction:
    if len(cells) not in (2, 3) or not all(cells):
        raise bad(
            "Give the reading, its correction or error, and U if there is one: two or three "
            "numbers, with tabs, spaces or semicolons between them.",
            "请给出示值、修正值或示值误差，以及 U（如有）：共两或三个数，"
            "以制表符、空格或分号分隔。",
        )
    unit = extent.low.unit
    at, stated = (number_in(cell, unit) for cell in cells[:2])
    low, high = extent.within(unit)
    if 2 * abs(stated.number.value) > high - low:
        raise bad(
            "{stated} is over half of the range. The second column holds the correction or the "
            "error, not the reference value.",
            "{stated} 超过了量程的一半。第二列应为修正值或示值误差，而非标准值。",
            stated=stated.shown,
        )
    figure = Decimal(stated.number.text)
    if of_errors or not figure:
        figure = figure.copy_negate() if figure else figure.copy_abs()
    expanded = number_in(unsigned(cells[2]), unit) if cells[2:] else None
    if expanded:
        parse_positive(expanded.number.text)
    return Correction(at, Amount(parse_number(f"{figure:f}"), unit), expanded)


def _check_against(row: Correction, earlier: dict[Fraction, Correction]) -> None:
    if row.at.number.value in earlier:
        raise bad("{at} has a row already.", "示值 {at} 重复。", at=row.at.shown)
    first = next(iter(earlier.values()), row)
    if bool(row.expanded) != bool(first.expanded):
        raise bad("Give U in every row, or in none.", "请在每一行都给出 U，或都不给出。")


Typed = Mapping[str, str]


def stated_line(typed: Typed, wanted: Unit) -> dict[str, Any]:
    """`wanted` is the unit of the line's quantity."""
    read = {"value": _value, "transmittance": _transmittance}.get(typed["extent"], _range)
    extent, size = read(typed, wanted)
    line = {"quantity": typed["quantity"]} | extent | _resolution_and_correction(typed, wanted)
    if typed["kind"] == "description" or typed["description"]:
        line |= _description(typed)
    elif any("U" in row for row in line.get("corrections", ())):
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


def _description(typed: Typed) -> dict[str, str]:
    if typed["kind"] != "description" or any(typed[name] for name in ("absolute", "percent", "k")):
        raise _refusal("description", _("Give a description or a figure, not both."))
    with as_form_error("description"):
        fonts.require_printable(typed["description"])
    return {"description": typed["description"]}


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
