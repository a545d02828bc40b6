"""A table as columns of text, which is how a long series is worked on."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.files.readers.delimited import SAMPLE_BYTES
from labcal.files.readers.tables import PADDING, Table

LONG_ROWS = 1_000_000
_BATCH_ROWS = 50_000
_BATCH_BYTES = 4_000_000


@dataclass(slots=True)
class Column:
    """Trimmed texts in batches. Those of a long table are compressed, to about a tenth."""

    is_long: bool
    _batches: list[pl.Series | bytes] = field(default_factory=list)
    _starts: list[int] = field(default_factory=lambda: [0])
    _rows: NDArray[np.int32] | None = None  # if not all are meant

    @classmethod
    def of(cls, texts: pl.Series) -> Column:
        column = cls(len(texts) > LONG_ROWS)
        for batch in texts.get_chunks():
            column.add(batch)
        return column

    def add(self, texts: pl.Series) -> None:
        if self.is_long:
            texts.to_frame().write_ipc(file := io.BytesIO(), compression="zstd")
        self._batches.append(file.getvalue() if self.is_long else texts)
        self._starts.append(len(self) + len(texts))

    def only(self, rows: NDArray[np.int32]) -> Column:
        """Rows count from 1, ascend and are not repeated."""
        return replace(self, _rows=rows if self._rows is None else self._rows[rows - 1])

    def __len__(self) -> int:
        return self._starts[-1] if self._rows is None else len(self._rows)

    def __getitem__(self, index: int) -> str:
        return str(self.only(np.array([index + 1], np.int32)).texts()[0])

    def texts(self) -> pl.Series:
        rows, starts = self._rows, np.array(self._starts, np.int32)
        cuts = starts if rows is None else rows.searchsorted(starts, "right")
        parts = []
        for i, batch in enumerate(self._batches):
            if count := cuts[i + 1] - cuts[i]:
                texts = pl.read_ipc(batch).to_series() if isinstance(batch, bytes) else batch
                if rows is not None and count < len(texts):
                    texts = texts[rows[cuts[i] : cuts[i + 1]] - self._starts[i] - 1]
                parts.append(texts)
        return pl.concat(parts) if parts else pl.Series(dtype=pl.String)


def rows_of(columns: list[Column], numbers: range) -> Iterator[tuple[str, ...]]:
    rows = np.array(numbers, np.int32)
    return zip(*(column.only(rows).texts() for column in columns), strict=True)


def columns_of(table: Table) -> list[Column]:
    height = table.text.count(b"\n") + (not table.text.endswith(b"\n"))
    if len(table.text) > SAMPLE_BYTES:
        columns = _collected(_quickly(table, height), height > LONG_ROWS)
        if columns and len(columns[0]) == height:
            return columns
    return _collected(_slowly(table), height > LONG_ROWS)


def _collected(batches: Iterable[pl.DataFrame], is_long: bool) -> list[Column]:
    columns: list[Column] = []
    for batch in batches:
        height = len(columns[0]) if columns else 0
        for _ in range(len(columns), batch.width):
            columns.append(Column(is_long))
            columns[-1].add(pl.Series([""] * height, dtype=pl.String))
        for column, texts in zip(columns, batch, strict=True):
            column.add(texts)
    return columns


def _trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Spreadsheets guard a cell with an apostrophe, or by writing it as ="…"."""
    cells = cells.select(pl.all().str.strip_chars(PADDING + "'"))
    if any(column.str.starts_with('="').any() for column in cells):
        return cells.select(pl.all().str.replace(r'^="(.*)"$', "${1}"))
    return cells


def _slowly(table: Table) -> Iterator[pl.DataFrame]:
    height, width, rows = 0, 1, (cells for _, cells in table.written())
    while batch := list(islice(rows, _BATCH_ROWS)):
        height, width = height + len(batch), max(width, *map(len, batch))
        table.limits.check(height, width)
        columns = {str(i): [r[i] if i < len(r) else "" for r in batch] for i in range(width)}
        yield _trimmed(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))


def _quickly(table: Table, height: int) -> Iterator[pl.DataFrame]:
    """Stops short unless the text is regular: no row wider than the first, and no stray quote."""
    text, mark, start = table.text, table.mark, 0
    if not mark.isascii() or (b"\r" in text and re.search(rb"\r(?!\n)", text)):
        return
    width = max(len(cells) for _, cells in islice(table.written(), 1000))
    table.limits.check(height, width)
    header = mark.join(map(str, range(width))).encode() + b"\n"
    quote = '"' if b'"' in text else None
    marks = [each.encode() for each in " \t'\"" if each != mark]
    while start < len(text):
        end = text.find(b"\n", start + _BATCH_BYTES) + 1 or len(text)
        batch = header + text[start:end]
        try:
            cells = pl.read_csv(
                batch,
                separator=mark,
                quote_char=quote,
                infer_schema=False,
                truncate_ragged_lines=False,
            ).fill_null("")
        except pl.exceptions.PolarsError:
            return
        if quote and any(c.str.contains('^ +"').any() for c in cells.head(1000)):
            return
        is_padded = not batch.isascii() or any(each in batch for each in marks)
        yield _trimmed(cells) if is_padded else cells
        start = end
