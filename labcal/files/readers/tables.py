"""The one way in for every table: from bytes to text cells, with the file's own row numbers."""

from __future__ import annotations

import io
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from labcal.compute.text import bad
from labcal.files.readers import delimited
from labcal.files.readers.files import to_utf8
from labcal.files.readers.limits import SERIES, TOO_COSTLY, Limits

if TYPE_CHECKING:
    from labcal.files.readers.frames import Column

HEAD_ROWS = 400
PADDING = " \t\r\n\u00a0\u3000\u200b\ufeff"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# As Excel saves what it took for a number or a date: 1.2E+11, 5-Mar, 05. Mrz, Mar-26, 3月5日.
_CONVERTED = re.compile(
    r"\d(?:[.,]\d+)?[Ee]\+\d\d|[1-9]\d{14}0+"
    r"|[0-3]?\d(?:-|\. ?)(?:[A-Z][a-zäé]{2}|[a-zéû]{3,5}\.|[а-я]{3})(?:-\d\d)?|0\d-[a-z]{3}"
    r"|(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[- ]\d\d"
    r"|(?:\d+[年년] ?)?\d\d?[月월](?: ?\d\d?[日일])?"
    r"|(?:19|20)\d\d/\d\d?/\d\d?|\d\d?/\d\d?/(?:19|20)\d\d"
)


class Numeric(str):
    """A workbook's cell that holds a number."""

    __slots__ = ()


class Converted(str):
    """A cell that a spreadsheet has made a date or a rounded number of. What was typed is lost."""

    __slots__ = ()


class Dated(Converted):
    """A workbook's cell that holds a date or a time. It is written year first."""

    __slots__ = ()


KINDS = (str, Numeric, Converted, Dated)


class Record(NamedTuple):
    row: int  # as a spreadsheet numbers it
    line: int  # on which it begins; later than `row` after a cell of several lines
    cells: list[str]  # as many as were written; some are `Numeric`, `Converted` or `Dated`

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass
class Table:
    """Every row of a file, blank ones too: the row at index i is the file's row i + 1.

    Only `columns` needs polars, and for the limits of a series so do `width`, `head` and `rows`.
    """

    format: str
    limits: Limits
    encoding: str | None = None
    encoding_guessed: bool = False  # a code page, so any text beyond ASCII may be garbled
    delimiter: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    has_formats: bool = True  # False: a number may be shown with zeros that are not read
    source: bytes = field(default=b"", repr=False)  # `text`, compressed if `is_long`
    is_long: bool = False
    grid: list[list[str]] = field(default_factory=list, repr=False)  # of a workbook
    kinds: bytes = field(default=b"", repr=False)  # for each cell of `grid`, its place in KINDS

    @property
    def text(self) -> bytes:
        """Of a text file, in UTF-8."""
        return zlib.decompress(self.source) if self.is_long else self.source

    @property
    def mark(self) -> str:
        """What stands between the cells of `text`."""
        return (self.delimiter or " ").replace(" ", "\t")

    def written(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and untrimmed cells."""
        return delimited.records(self.text, self.mark) if self.source else enumerate(self.grid, 1)

    def records(self, unguard: Callable[[str], str] = str) -> Iterator[Record]:
        """The rows that hold anything. `unguard` takes a guarding apostrophe from a text's cell."""
        count = widest = 0
        for row, (line, cells) in enumerate(self.written(), 1):
            if self.source:
                cells = [_cleaned(cell, unguard) for cell in cells]
            else:
                kinds = self.kinds[(row - 1) * len(cells) : row * len(cells)]
                cells = [KINDS[kind](cell) for kind, cell in zip(kinds, cells, strict=True)]
            if any(cells):
                count, widest = count + 1, max(widest, len(cells))
                if count > self.limits.rows or count * widest > self.limits.cells:
                    self.limits.check(count, widest)
                yield Record(row, line, cells)

    def head(self, count: int = HEAD_ROWS) -> list[list[str]]:
        return [cells for _, cells in self.rows(0, count)]

    def rows(self, start: int = 0, count: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """Each row's number and trimmed cells, from the index `start`, all of one width."""
        end = None if count is None else start + count
        if self.limits is SERIES:
            from labcal.files.readers.frames import rows_of

            rows: Iterable[Sequence[str]] = rows_of(
                self.columns, range(1, self.height + 1)[start:end]
            )
        else:
            written = islice(self.written(), start, end)
            rows = ([_cleaned(cell, str) for cell in cells] for _, cells in written)
        for number, cells in enumerate(rows, start + 1):
            yield number, [*cells, *[""] * (self.width - len(cells))]

    @cached_property
    def width(self) -> int:
        if self.limits is SERIES:
            return len(self.columns)
        self.limits.check(1, width := max(self.widths()))
        return width

    @property
    def height(self) -> int:
        return len(self.columns[0])

    def widths(self) -> list[int]:
        """How many cells each row has. `rows` and `columns` fill short rows, and so hide it."""
        if (text := self.text) and b'"' not in text and not re.search(rb"\r(?!\n)", text):
            mark = self.mark.encode()
            return [line.count(mark) + 1 for line in io.BytesIO(text)]
        return [len(cells) for _, cells in self.written()]

    @cached_property
    def columns(self) -> list[Column]:
        from labcal.files.readers.frames import columns_of

        columns = columns_of(self)
        if columns[0].is_long and self.source:
            self.source, self.is_long = zlib.compress(self.source, 1), True
        return columns


def read_table(
    content: bytes,
    *,
    encoding: str = "",
    sheet: str = "",
    limits: Limits = SERIES,
    rate: Callable[[list[str]], int] | None = None,
) -> Table:
    """`rate` says how like the wanted header a row is, to choose a sheet. It must pickle.

    Without it, the sheet is the one that holds figures.
    """
    limits.check(size=len(content))
    if content.startswith(_WORKBOOKS):
        from labcal.files import processes  # text files need not wait for it

        megabytes = len(content) / 1e6
        cap = processes.Cap(max(320, 80 * megabytes), 60 + 15 * megabytes, TOO_COSTLY)
        reader = "labcal.files.readers.workbooks:read_sheet"
        table = Table(
            limits=limits, **processes.run(reader, [content], sheet, limits, rate, cap=cap)
        )
    else:
        text, name = to_utf8(content, encoding)
        if re.match(rb"(?is)\s*(?:<[!?a-z]|MIME-Version:).{0,100000}?<(?:\w+:)?table\b", text):
            raise bad(
                "This is a web page (HTML) or XML, whatever its name says. Open it in a "
                "spreadsheet, and save it as xlsx or CSV.",
                "该文件实际上是网页（HTML）或 XML。请用电子表格打开，再另存为 xlsx 或 CSV。",
            )
        SERIES.check(text.count(b"\n") if len(text) > SERIES.rows else 0)
        text, delimiter = delimited.prepared(text)
        guessed = not encoding and not name.startswith("utf")
        table = Table("csv", limits, name, guessed, delimiter, source=text)
    if not any(table.records()):
        raise bad("The file is empty.", "文件为空。")
    return table


def _cleaned(cell: str, unguard: Callable[[str], str]) -> str:
    if _CONVERTED.fullmatch(cell):
        return Converted(cell)
    if (bare := cell.strip(PADDING)).startswith('="') and bare.endswith('"'):
        return bare[2:-1].strip(PADDING)
    return unguard(cell).strip(PADDING) if "'" in cell else bare
