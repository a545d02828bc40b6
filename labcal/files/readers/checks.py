"""Reads a file of daily zero and span checks (ISO 11222, Annex A)."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from labcal.compute.numbers import as_meant, parse_number
from labcal.compute.text import InputError, Text, bad, excerpt
from labcal.files.options import CHECKS
from labcal.files.readers.codes import is_code
from labcal.files.readers.decimals import Notation, find_notation
from labcal.files.readers.header import Heading, find_heading
from labcal.files.readers.mapping import (
    IGNORE,
    Proposal,
    QuestionError,
    TableMapping,
    ask,
    check_roles,
    checked_options,
    in_rows,
    listed,
    require_choice,
)
from labcal.files.readers.series_types import CHOICES
from labcal.files.readers.stamps import looks_like_date, read_serials, read_stamps, serial_kind
from labcal.files.readers.tables import Table, read_table
from labcal.files.readers.vocabulary import is_named, plain

MAX_CHECKS = 20_000
ROLES = {
    "date": Text("Date", "日期"),
    "zero": Text("Zero", "零点"),
    "slope": Text("Slope", "斜率"),
    "span": Text("Span gas", "跨度标气"),
    "response": Text("Response to the span gas", "跨度响应"),
    IGNORE: Text("Leave out", "不读取"),
}
# In this order, since “zero response” is the zero, and “span response” the response.
_WORDS = {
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


Rows = list[tuple[int, list[str]]]


def read_checks(content: bytes, given: TableMapping | None = None) -> list[dict[str, str]]:
    given = given or TableMapping()
    table = read_table(content, encoding=given.encoding, sheet=given.sheet)
    return read(table, propose(table, given).mapping)


def propose(table: Table, given: TableMapping) -> Proposal:
    names, mapping, questions = [str(i + 1) for i in range(table.width)], given, []
    try:
        heading, rows = _body(table, given)
        names = heading.names
        found = {names[i]: role for role, i in _roles(heading, rows, given).items()}
        mapping = replace(given, header_row=heading.row or 0, columns=found | dict(given.columns))
        read(table, mapping)
    except QuestionError as question:
        questions.append(question)
    left_out = [name for name in names if mapping.columns.get(name, IGNORE) == IGNORE]
    return Proposal(mapping, names, ROLES, left_out, (), questions)


def read(table: Table, mapping: TableMapping) -> list[dict[str, str]]:
    """Each check has a zero, and either a slope or a span and its response. It may have a date."""
    heading, rows = _body(table, mapping)
    options = checked_options(mapping, CHECKS, are_flags=False)
    check_roles(mapping, ROLES)
    given = [(role, name) for name, role in mapping.columns.items() if role != IGNORE]
    for _, name in given:
        require_choice(name, "columns", heading.names, Text("column", "列"))
    columns = {role: heading.names.index(name) for role, name in given}
    whole = [roles for roles in _BY_POSITION.values() if set(roles) <= set(columns)]
    if not whole or len(columns) < len(given):
        raise in_rows([heading.row or 1], _no_columns(heading.names))
    figures = pl.Series(
        [cells[columns[role]] for _, cells in rows for role in whole[0]], dtype=pl.String
    )
    notation = find_notation(figures, table.delimiter, options.get("decimal", ""))
    named = max((i for i, name in enumerate(heading.written) if name), default=table.width)
    dates = _dates(rows, columns.get("date"), options.get("date_order", ""))
    checks = []
    for (row, cells), date in zip(rows, dates, strict=True):
        try:
            if table.delimiter == "," and any(map(str.isdigit, cells[named + 1 :])):
                raise bad("There are more cells than in the header.", "单元格多于表头。")
            check = {role: _number(cells[columns[role]], notation) for role in whole[0]}
            if date is None:
                text = excerpt(cells[columns["date"]])
                raise bad("“{text}” is not a date.", "“{text}”不是日期。", text=text)
            checks.append(({"date": date} if date else {}) | check)
        except InputError as error:
            if "bad_rows" not in options or isinstance(error, QuestionError):
                raise in_rows([row], _in_mapping(error)) from error
    return checks


def _in_mapping(error: InputError) -> QuestionError:
    """The command's own options are for the series."""
    option, choices = getattr(error, "option", "bad_rows"), getattr(error, "choices", ("drop",))
    return ask(
        option,
        choices,
        "{fault} Correct the file, or set “{option}” to {choices} in the mapping of the checks.",
        "{fault}请修改文件，或在核查文件的映射中将“{option}”设为 {choices}。",
        fault=error.text,
        option=option,
        choices="|".join(choices),
    )


def _body(table: Table, mapping: TableMapping) -> tuple[Heading, Rows]:
    if table.height > MAX_CHECKS:
        raise bad(
            "A file of checks has at most {n:,} rows.", "核查文件最多 {n:,} 行。", n=MAX_CHECKS
        )
    heading = find_heading(table.head(), _is_check, mapping.header_row)
    if heading is None:
        raise _no_columns([])
    # A first check that is mistyped must be refused, not taken for a title.
    return heading, [
        (row, cells)
        for row, cells in table.rows(heading.row or 0)
        if _is_data(cells, row > heading.first) and cells != heading.written
    ]


def _is_check(cells: list[str]) -> bool:
    return sum(bool(_FIGURE.fullmatch(as_meant(cell))) for cell in cells) >= 2


def _is_data(cells: list[str], in_body: bool) -> bool:
    if any(is_named(cell, "summary") for cell in cells[:2]):
        return False
    figures = any(_FIGURE.fullmatch(as_meant(cell)) for cell in cells)
    return figures and (in_body or looks_like_date(cells[0]))


def _roles(heading: Heading, rows: Rows, given: TableMapping) -> dict[str, int]:
    """For the columns that the user has said nothing of."""
    free = [i for i, name in enumerate(heading.names) if name not in given.columns]
    dated = [i for i in free if any(looks_like_date(cells[i]) for _, cells in rows)]
    timed = [i for i in free if is_named(heading.written[i], "time")]
    dated = (dated or [i for i in timed if any(serial_kind(cells[i]) for _, cells in rows)])[:1]
    columns = [i for i in free if i not in dated and any(cells[i] for _, cells in rows)]
    found = {"date": dated}
    if not heading.row:
        first = [cells[columns[0]] for _, cells in rows] if columns else []
        if not dated and len(columns) > 2 and first == [str(n + 1) for n in range(len(rows))]:
            columns = columns[1:]  # the days are numbered
        roles = _BY_POSITION.get(len(columns), ())
        found |= {role: [i] for role, i in zip(roles, columns, strict=False)}
    for i in columns:
        name = plain(heading.written[i])
        if role := next((role for role, words in _WORDS.items() if re.search(words, name)), None):
            found.setdefault(role, []).append(i)
    stated = given.columns.values()
    return {role: at[0] for role, at in found.items() if len(at) == 1 and role not in stated}


def _no_columns(names: list[str]) -> QuestionError:
    return ask(
        "columns",
        names,
        "A file of checks has one column each for date, zero and slope, or for date, zero, span "
        "and response. Name them so, or say in its mapping which is which. {names}",
        "核查文件应有日期、零点、斜率各一列，或日期、零点、跨度、响应各一列。"
        "请按此命名各列，或在其映射中说明各列的用途。{names}",
        names=listed(names),
    )


def _number(cell: str, notation: Notation) -> str:
    if not cell:
        raise bad("A value is missing.", "缺少数值。")
    text: str | None = as_meant(cell)
    if text and _FIGURE.fullmatch(text) and (text := notation.plain(text)) is None:
        en, zh = "The decimal mark of “{text}” is in doubt.", "无法确定“{text}”的小数点。"
        raise ask("decimal", CHOICES["decimal"], en, zh, text=excerpt(cell))
    number = parse_number(text or cell)
    if is_code(float(number.value)):
        raise bad("“{text}” is a code for no value.", "“{text}”是缺测代码。", text=excerpt(cell))
    return number.text


def _dates(rows: Rows, column: int | None, order: str) -> list[str | None]:
    """Empty for a check without a date, and None for a cell that is none."""
    if column is None or not rows:
        return [""] * len(rows)
    texts = [cells[column] for _, cells in rows]
    try:
        if not any(map(looks_like_date, texts)) and (kind := max(map(serial_kind, texts))):
            stamps = read_serials(pl.Series(texts), kind)
        else:
            stamps = read_stamps(pl.Series(texts), np.array([row for row, _ in rows]), order)
    except QuestionError as error:
        en, zh = "The order of day and month cannot be told.", "无法判断日和月的顺序。"
        unclear = ask("date_order", error.choices, en, zh)
        raise in_rows(error.rows, _in_mapping(unclear)) from error
    days = stamps.wall.astype("M8[s]").astype("M8[D]")
    return [
        str(day) if is_read else None if text else ""
        for day, is_read, text in zip(days, stamps.read, texts, strict=True)
    ]
