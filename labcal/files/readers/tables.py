"""The one way in for every table: from bytes to text cells, with the file's own row numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import polars as pl

from labcal.compute.text import bad
from labcal.files.readers import delimited
from labcal.files.readers.codepages import to_utf8
from labcal.files.readers.limits import check_bytes
from labcal.files.readers.vocabulary import is_named, is_unit

HEAD_ROWS = 400
# Spreadsheets guard a cell with an apostrophe, or by writing it as ="…".
_PADDING = " \t\r\n\u00a0\u3000\u200b\ufeff'"
_WORKBOOKS = {b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls"}
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d")
_FIGURE = re.compile(r"[-+−<>]?[\d.,:/ -]*\d")


@dataclass(frozen=True, slots=True)
class Table:
    """Every row of a file, blank ones too: the row at index i is the file's row i + 1."""

    cells: pl.DataFrame
    format: str
    encoding: str | None = None
    encoding_guessed: bool = False
    delimiter: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    padded: bool = True  # False if no cell can need trimming, which is slow in a long table
    # Counts each row's cells as they were written. Only for text with a delimiter of its own.
    widths: Callable[[], list[int]] | None = None

    def head(self, count: int = HEAD_ROWS) -> list[list[str]]:
        return [cells for _, cells in self.rows(0, count)]

    def rows(self, start: int = 0, count: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """Each row's number and trimmed cells, from the index `start`."""
        for number, cells in enumerate(self.cells.slice(start, count).iter_rows(), start + 1):
            yield number, [trim(cell or "") for cell in cells]


@dataclass(frozen=True, slots=True)
class Heading:
    """What stands above a table's data."""

    first: int  # the index of the first row of data
    row: int | None  # the header's row number
    names: list[str]  # no two alike; a column without a name has its number
    written: list[str]  # as in the header, or empty
    units: list[str]  # from the rows under the header
    titles: list[str]
    under: list[list[str]]  # the rows between the header and the data


def read_table(content: bytes, *, encoding: str = "", sheet: str = "") -> Table:
    check_bytes(len(content))
    if kind := _WORKBOOKS.get(content[:4]):
        from labcal.files.readers.workbooks import read_sheet  # text files need not wait for it

        cells, name, names = read_sheet(content, sheet)
        table = Table(cells, kind, sheet=name, sheets=tuple(names))
    else:
        content, name, guessed = to_utf8(content, encoding)
        cells, delimiter = delimited.split(content)
        table = Table(cells, "csv", name, guessed, delimiter, padded=_padded(content, delimiter))
        if delimiter != " " and _has_gaps(cells, content, delimiter):
            table = replace(table, widths=partial(delimited.widths, content, delimiter))
    if not any(any(cells) for _, cells in table.rows()):
        raise bad("The file is empty.", "文件为空。")
    return table


def _has_gaps(cells: pl.DataFrame, content: bytes, delimiter: str) -> bool:
    """Whether some row may be short. Most long files have none, and are then not counted."""
    return b'"' in content or content.count(delimiter.encode()) != cells.height * (cells.width - 1)


def _padded(content: bytes, delimiter: str) -> bool:
    marks = [mark.encode() for mark in " \t'\"" if mark != delimiter]
    return not content.isascii() or any(mark in content for mark in marks)


def trim(cell: str) -> str:
    cell = cell.strip(_PADDING)
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def trimmed(column: pl.Series) -> pl.Series:
    """`trim` for a whole column."""
    column = column.fill_null("").str.strip_chars(_PADDING)
    if column.str.starts_with('="').any():
        return column.str.replace(r'^="(.*)"$', "${1}")
    return column


def find_heading(head: list[list[str]], is_data: Callable[[list[str]], bool]) -> Heading | None:
    """Tells titles, the header and unit rows from the data. None if no row is data."""
    data = [i for i, cells in enumerate(head) if is_data(cells)]
    if not data:
        return None
    filled = sorted(sum(map(bool, head[i])) for i in data)[len(data) // 2]
    first = _after_titles(head, data, filled)
    above = [i for i in range(first) if _could_name(head[i], filled)][-4:]
    row = max(above, key=lambda i: (*_as_header(head[i]), i), default=None)
    # A first row with a mistyped cell must be judged as data, not passed over as a heading.
    while row is not None and first > row + 1 and _is_figures(head[first - 1]):
        first -= 1
    written = [""] * len(head[0]) if row is None else [" ".join(c.split()) for c in head[row]]
    under = [] if row is None else head[row + 1 : first]
    units = [next((r[i] for r in under if is_unit(r[i])), "") for i in range(len(written))]
    names = [name or str(i) for i, name in enumerate(written, 1)]
    names = [f"{n} ({i})" if names.count(n) > 1 else n for i, n in enumerate(names, 1)]
    titles = [" ".join(filter(None, cells)) for cells in head[: first if row is None else row]]
    return Heading(first, None if row is None else row + 1, names, written, units, titles, under)


def _after_titles(head: list[list[str]], data: list[int], filled: int) -> int:
    """A title such as “From, 2026-01-01” looks like data, but the header is still to come."""
    for count, (before, after) in enumerate(pairwise(data[:5]), 1):
        for i in range(before + 1, after):
            header = _could_name(head[i], filled) and _as_header(head[i])[0]
            if header and head[i] not in head[:i] and len(data) > 2 * count:
                return after
    return data[0]


def _is_figures(cells: list[str]) -> bool:
    return any(map(_FIGURE.fullmatch, cells)) and all(re.search(r"\d|^$", c) for c in cells[:2])


def _could_name(cells: list[str], filled: int) -> bool:
    if _DATE.match(cells[0]):
        return False
    words = [cell for cell in cells if cell.strip("-=_* ")]
    return len(words) >= filled / 2 and (filled < 2 or any(cell in words for cell in cells[1:]))


def _as_header(cells: list[str]) -> tuple[bool, bool, int]:
    timed = any(is_named(cell, "time") or is_named(cell, "year") for cell in cells)
    worded = any(cell and not _FIGURE.fullmatch(cell) for cell in cells)
    names = sum(bool(cell) and not is_unit(cell) for cell in cells)
    return timed and not any(cell.endswith((":", "：")) for cell in cells), worded, names
