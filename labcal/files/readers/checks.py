"""Reads a file of daily zero and span checks (ISO 11222, Annex A)."""

import re

import numpy as np
import polars as pl

from labcal.compute.numbers import as_meant, parse_number
from labcal.compute.text import InputError, bad, excerpt
from labcal.files.readers.codes import is_code
from labcal.files.readers.decimals import Notation, find_notation
from labcal.files.readers.series_types import QuestionError, in_row
from labcal.files.readers.stamps import looks_like_date, read_stamps
from labcal.files.readers.tables import Heading, find_heading, read_table
from labcal.files.readers.vocabulary import is_named, plain

MAX_CHECKS = 20_000
# In this order, since “zero response” is the zero, and “span response” the response.
_ROLES = {
    "zero": r"zero|\bnull|零|нул|ноль",
    "slope": r"slope|gain|sensitivity|斜率|灵敏度|наклон|чувствительн|коэффициент",
    "response": (
        r"response|reading|measured|indicat|响应|示值|读数|测得|实测|测量"
        r"|отклик|показан|измерен"
    ),
    "span": (
        r"span|reference|nominal|standard|跨度|量程|标准|标气|标称"
        r"|диапазон|пгс|эталон|опорн|спан"
    ),
}
_BY_POSITION = {2: ("zero", "slope"), 3: ("zero", "span", "response")}
_FIGURE = re.compile(r"[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")


def read_checks(content: bytes) -> list[dict[str, str]]:
    """Each check has a zero, and either a slope or a span and its response. It may have a date."""
    table = read_table(content)
    if table.cells.height > MAX_CHECKS:
        raise bad(
            "A file of checks has at most {n:,} rows.", "核查文件最多 {n:,} 行。", n=MAX_CHECKS
        )
    heading = find_heading(table.head(), _is_check)
    if heading is None:
        raise _no_columns()
    # A first check that is mistyped must be refused, not taken for a title.
    rows = [
        (row, cells)
        for row, cells in table.rows(heading.row or 0)
        if _is_data(cells, row > heading.first) and cells != heading.written
    ]
    dated = next(
        (i for i in range(table.cells.width) if any(looks_like_date(c[i]) for _, c in rows)), None
    )
    roles = _roles(heading, rows, dated)
    figures = pl.Series([cells[i] for _, cells in rows for i in roles.values()])
    notation = find_notation(figures, table.delimiter)
    named = max((i for i, name in enumerate(heading.written) if name), default=table.cells.width)
    checks = []
    for row, cells in rows:
        try:
            if table.delimiter == "," and any(map(str.isdigit, cells[named + 1 :])):
                raise bad(
                    "There are more cells than in the header. Write decimals with a point.",
                    "单元格多于表头。小数请用小数点。",
                )
            checks.append({role: _number(cells[i], notation) for role, i in roles.items()})
        except InputError as error:
            raise in_row(row, error) from error
    if dated is None:
        return checks
    dates = _dates([(row, cells[dated]) for row, cells in rows])
    return [({"date": d} if d else {}) | check for d, check in zip(dates, checks, strict=True)]


def _is_check(cells: list[str]) -> bool:
    return sum(bool(_FIGURE.fullmatch(as_meant(cell))) for cell in cells) >= 2


def _is_data(cells: list[str], in_body: bool) -> bool:
    if any(is_named(cell, "summary") for cell in cells[:2]):
        return False
    figures = any(_FIGURE.fullmatch(as_meant(cell)) for cell in cells)
    return figures and (in_body or looks_like_date(cells[0]))


def _roles(
    heading: Heading, rows: list[tuple[int, list[str]]], dated: int | None
) -> dict[str, int]:
    columns = [i for i in range(len(heading.names)) if i != dated and any(c[i] for _, c in rows)]
    if not heading.row:
        first = [cells[columns[0]] for _, cells in rows] if columns else []
        if dated is None and len(columns) > 2 and first == [str(n + 1) for n in range(len(rows))]:
            columns = columns[1:]  # the days are numbered
        if len(columns) not in _BY_POSITION:
            raise _no_columns()
        return dict(zip(_BY_POSITION[len(columns)], columns, strict=True))
    found: dict[str, list[int]] = {}
    for i in columns:
        name = plain(heading.written[i])
        if role := next((role for role, words in _ROLES.items() if re.search(words, name)), None):
            found.setdefault(role, []).append(i)
    for roles in _BY_POSITION.values():
        if all(len(found.get(role, ())) == 1 for role in roles):
            return {role: found[role][0] for role in roles}
    raise in_row(heading.row, _no_columns())


def _no_columns() -> InputError:
    return bad(
        "A file of checks has one column each for date, zero and slope, or for date, zero, span "
        "and response. Name them so.",
        "核查文件应有日期、零点、斜率各一列，或日期、零点、跨度、响应各一列。请按此命名各列。",
    )


def _number(cell: str, notation: Notation) -> str:
    if not cell:
        raise bad(
            "A value is missing. Fill it in, or remove the row.", "缺少数值。请补填或删除该行。"
        )
    text: str | None = as_meant(cell)
    if text and _FIGURE.fullmatch(text) and (text := notation.plain(text)) is None:
        raise bad(
            "The decimal mark of “{text}” is in doubt. Write every number with a decimal point, "
            "and thousands without a mark.",
            "无法确定“{text}”的小数点。请统一使用小数点，千位不加分隔符。",
            text=excerpt(cell),
        )
    number = parse_number(text or cell)
    if is_code(float(number.value)):
        raise bad(
            "“{text}” is a code for no value. Remove the row.",
            "“{text}”是缺测代码。请删除该行。",
            text=excerpt(cell),
        )
    return number.text


def _dates(cells: list[tuple[int, str]]) -> list[str]:
    rows, texts = np.array([row for row, _ in cells]), pl.Series([text for _, text in cells])
    try:
        stamps = read_stamps(texts, rows, "")
    except QuestionError as error:
        raise in_row(cells[0][0], _not_a_date(cells[0][1])) from error
    for (row, text), read in zip(cells, stamps.read, strict=True):
        if text and not read:
            raise in_row(row, _not_a_date(text))
    days = stamps.wall.astype("M8[s]").astype("M8[D]")
    return [str(day) if read else "" for day, read in zip(days, stamps.read, strict=True)]


def _not_a_date(text: str) -> InputError:
    return bad(
        "“{text}” is not a date that can be read in one way only. Write it as 2026-03-05.",
        "“{text}”不是含义明确的日期。请写成 2026-03-05 的形式。",
        text=excerpt(text),
    )
