"""Reads a ledger: a table of names and identifiers, in which every cell is text.

A series is found by its dates and a ledger by its headings. It needs no polars, so the web process
can read one.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from labcal.compute.text import InputError, Text, bad
from labcal.files.readers import number_formats, opendocument
from labcal.files.readers.codepages import to_utf8
from labcal.files.readers.headings import Headings

MAX_BYTES = 20 * 1024 * 1024
MAX_ROWS = 100_000
MAX_CELLS = 5_000_000
HEAD_ROWS = 50

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DELIMITERS = (",", "\t", ";", "|", "，", "；")
_PADDING = " \t\r\n\u00a0\u3000\u200b\ufeff"
_EXCEL_DIGITS = 15
# How Excel writes a number that it shows with an exponent.
_EXPONENT = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")
_AS_FORMULA = re.compile(r'="(.*)"', re.DOTALL)


class Numeric(str):
    """A workbook's cell that holds a number."""


class Converted(str):
    """A cell that a spreadsheet has made a date or a rounded number of. What was typed is lost."""


@dataclass(slots=True)
class Ledger:
    """`rows` are those under the header that hold anything, each with its line in the file."""

    header: list[str]
    header_line: int
    rows: list[tuple[int, list[str]]]
    # Rows whose cells may not stand under their headings.
    misaligned: dict[int, Text] = field(default_factory=dict)
    guessed_encoding: str = ""
    sheet: str = ""
    has_formats: bool = True  # False: a number may be shown with zeros that are not read


def at_line(line: int) -> Text:
    return Text(f"line {line}", f"第 {line} 行")


def read_ledger(
    content: bytes,
    headings: Headings,
    *,
    encoding: str = "",
    sheet: str = "",
    unguard: Callable[[str], str] = str,
) -> Ledger:
    """`unguard` takes from a text file's cell what its writer added for a spreadsheet's sake."""
    if len(content) > MAX_BYTES:
        raise bad(
            "The file is over the limit of {n} MB. Import it in parts.",
            "文件超过 {n} MB 的上限。请分批导入。",
            n=MAX_BYTES // 2**20,
        )
    if content.startswith(_WORKBOOKS):
        return _workbook(content, headings, sheet)
    content, name, guessed = to_utf8(content, encoding)
    ledger = _delimited(content.decode(), headings, unguard)
    ledger.guessed_encoding = name if guessed else ""
    return ledger


def _check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS + HEAD_ROWS or rows * columns > MAX_CELLS:
        raise bad(
            "The file is over the limit of {rows:,} rows or {cells:,} cells. Import it in parts, "
            "or remove the columns that are not needed.",
            "文件超过 {rows:,} 行或 {cells:,} 个单元格的上限。请分批导入，或删除不需要的列。",
            rows=MAX_ROWS,
            cells=MAX_CELLS,
        )


def _under_header(rows: list[tuple[int, list[str]]], headings: Headings) -> Ledger:
    """Where no row names a field, the widest is taken, so that a message can quote it."""
    if not rows:
        raise bad("The file is empty.", "文件为空。")
    scores = [(headings.count(cells), sum(map(bool, cells))) for _, cells in rows[:HEAD_ROWS]]
    most = max(scores)[0]
    index = [named for named, _ in scores].index(most) if most else scores.index(max(scores))
    line, header = rows[index]
    return Ledger(header, line, [row for row in rows[index + 1 :] if row[1] != header])


def _delimited(text: str, headings: Headings, unguard: Callable[[str], str]) -> Ledger:
    text = re.sub(r"\r\r+\n", "\r\n", text)

    def score(mark: str) -> tuple[int, int]:
        head = csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=mark)
        scores = [(0, 0)]
        with suppress(csv.Error):
            for cells in islice(head, 2 * HEAD_ROWS):
                scores.append((headings.count(cells), len(cells)))
        return max(scores)

    def clean(cell: str) -> str:
        if _EXPONENT.fullmatch(cell):
            return Converted(cell)
        if formula := _AS_FORMULA.fullmatch(cell.strip(_PADDING)):
            return formula[1].strip(_PADDING)
        return (unguard(cell) if "'" in cell else cell).strip(_PADDING)

    rows: list[tuple[int, list[str]]] = []
    widest = 0
    for line, record in _records(text, mark := max(_DELIMITERS, key=score)):
        _check_shape(len(rows), widest := max(widest, len(record)))
        if any(cells := [clean(cell) for cell in record]):
            rows.append((line, cells))
    ledger = _under_header(rows, headings)
    ledger.misaligned = dict(_misaligned(ledger, mark))
    return ledger


def _records(text: str, mark: str) -> Iterator[tuple[int, list[str]]]:
    """Each with the line on which it begins. Strict, or an open quote would swallow rows."""
    if mark != "\t":
        text = re.sub(rf'(?<=[^"{mark}\n ]") +(?={re.escape(mark)}\s*"|\r?\n\s*"|\s*\Z)', "", text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=mark, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for record in reader:
            yield line, record
            line = reader.line_num + 1
    except csv.Error as error:
        raise _bad_quote().at(at_line(line)) from error


def _bad_quote() -> InputError:
    return bad(
        "A quotation mark is not closed where its cell ends, or a cell is too long. Put the whole "
        "cell in quotes, and double any inside it.",
        "引号未在单元格末尾闭合，或单元格过长。请将整个单元格放在引号内，其中的引号写两次。",
    )


def _filled_width(cells: Sequence[str]) -> int:
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def _misaligned(ledger: Ledger, mark: str) -> Iterator[tuple[int, Text]]:
    """A row may stop short only before columns that the whole file leaves empty."""
    if not ledger.rows:
        return
    width, named = len(ledger.header), _filled_width(ledger.header)
    used = min(named, max(_filled_width(cells) for _, cells in ledger.rows))
    usual = Counter(len(cells) for _, cells in ledger.rows).most_common(1)[0][0]
    facts = {"width": named, "mark": Text("a tab", "制表符") if mark == "\t" else f"“{mark}”"}
    for line, cells in ledger.rows:
        count = len(cells)
        if count < used or (count < named and not cells[-1]):
            fault = Text(
                "It has cells for {count} of the {width} columns, so they may stand in the wrong "
                "ones. Write {mark} for each empty cell.",
                "表头有 {width} 列，该行只有 {count} 个单元格，可能已错位。"
                "每个空单元格也须写出分隔符{mark}。",
            )
            yield line, fault.format(count=count, **facts)
        elif count > width and (count != usual or any(cells[width:])):
            fault = Text(
                "It has {count} cells under {width} headings. Put a cell that holds {mark} in "
                "quotes, or give every column a heading.",
                "表头有 {width} 列，该行却有 {count} 个单元格。"
                "含有{mark}的单元格须加引号，每一列都须有表头。",
            )
            yield line, fault.format(count=count, **facts)


def _workbook(content: bytes, headings: Headings, name: str) -> Ledger:
    from labcal.files.readers import sheets  # text files need not wait for it

    with sheets.opened(content, _check_shape) as (book, names):
        scores = {}
        for each in [sheets.named_sheet(names, name)] if name else names:
            sheet = book.get_sheet_by_name(each)
            _check_shape(*(last + 1 for last in sheet.end or (0, 0)))
            top = sheet.to_python(skip_empty_area=False, nrows=2 * HEAD_ROWS)
            counts = [headings.count([str(cell).strip() for cell in row]) for row in top]
            scores[each] = max(counts, default=0)
        best = max(scores, key=lambda each: scores[each])
        # A cover names a field or two, while another year's sheet names nearly as many.
        if len(rivals := [n for n, score in scores.items() if score > 0.6 * scores[best]]) > 1:
            raise sheets.several_sheets(rivals)
        if sheet.name != best:
            sheet = book.get_sheet_by_name(best)
        grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
    formats = None
    with suppress(ValueError):
        formats = number_formats.telling_formats(content, best)
    with suppress(ValueError):
        layout = opendocument.layout_of(content, best, len(grid), len(grid[0]) if grid else 0)
        formats = {place: number_formats.pattern_of(text) for place, text in layout.shown.items()}
        merged = layout.merged
    has_formats, formats = formats is not None, formats or {}
    for row, cells in enumerate(grid):
        grid[row] = [
            cell.strip(_PADDING)
            if isinstance(cell, str)
            else _typed(cell, sheets.cell_text(cell), formats.get((row, column), ""))
            for column, cell in enumerate(cells)
        ]
    filled = [any(cells) for cells in grid]
    for (top_row, column), (bottom_row, _right) in merged:
        for cells in grid[top_row + 1 : bottom_row + 1]:
            if column < len(cells):
                cells[column] = grid[top_row][column]
    ledger = _under_header([(n, row) for n, row in enumerate(grid, 1) if filled[n - 1]], headings)
    ledger.sheet, ledger.has_formats = best if len(names) > 1 else "", has_formats
    return ledger


def _typed(cell: object, text: str, pattern: str) -> str:
    if isinstance(cell, date | time | timedelta):
        return Converted(text)
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return text
    if abs(cell) >= 10**_EXCEL_DIGITS or number_formats.is_scientific(pattern):
        return Converted(text)
    return Numeric((pattern and number_formats.as_shown(cell, pattern)) or text)
