"""A table of corrections, as it is pasted from a spreadsheet."""

import re
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

from labcal.compute.numbers import as_meant, parse_number, parse_positive
from labcal.compute.text import InputError, Text, bad
from labcal.compute.units import Amount, Unit, parse_unit
from labcal.procedures.evaluation.standard import Correction, Range
from labcal.procedures.evaluation.standard_file import MAX_CORRECTIONS, unsigned
from labcal.registers.standards.figures import number_in, same_scale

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
