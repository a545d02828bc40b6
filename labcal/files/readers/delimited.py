"""Splits delimited text into cells, keeping a row for every row of the file."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import polars as pl

from labcal.compute.text import InputError, bad
from labcal.files.readers.limits import check_shape

# The comma comes last, since it is also a decimal mark.
_DELIMITERS = ("\t", ";", "|", ",", "，", "；")
_SAMPLE_BYTES = 100_000
_BATCH = 50_000


def split(content: bytes) -> tuple[pl.DataFrame, str]:
    """The cells of UTF-8 text, and its delimiter."""
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    height = content.count(b"\n") + (not content.endswith(b"\n"))
    check_shape(height, 1)
    if declared := re.match(rb'(?i)"?sep=([,;|\t ])"?[,;\t]*(?=\r?\n)', content):
        content = content[declared.end() :]
    lines = content[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")
    delimiter = mark = declared[1].decode() if declared else _delimiter(lines)
    if delimiter == " ":
        content = re.sub(rb"(?m)^ +| +(?=\r?$)", b"", content)
        content, mark = re.sub(rb" +", b"\t", content), "\t"
    elif not delimiter.isascii():
        content, mark = content.replace(delimiter.encode(), b"\t"), "\t"
    if len(content) > _SAMPLE_BYTES:
        lines = content[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")
        width = max(_unquoted(line).count(mark) for line in lines) + 1
        check_shape(height, width)
        if (cells := _quickly(content, mark, width)) is not None and cells.height == height:
            return cells, delimiter
    return frame(_records(content, mark)), delimiter


def widths(content: bytes, delimiter: str) -> list[int]:
    """How many cells each row has. `split` fills short rows, and so hides it."""
    content = re.sub(rb"\r+\n|\r", b"\n", content) if b"\r" in content else content
    if b'"' not in content:
        return [line.count(delimiter.encode()) + 1 for line in io.BytesIO(content)]
    mark = delimiter if delimiter.isascii() else "\t"
    return list(map(len, _records(content.replace(delimiter.encode(), mark.encode()), mark)))


def _unquoted(line: str) -> str:
    return re.sub(r'"[^"]*"', "q", line) if '"' in line else line


def _delimiter(lines: list[str]) -> str:
    lines = [_unquoted(line) for line in lines[:400] if line.strip()]
    counts = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    most = max(counts.values())
    if most <= len(lines) / 10 and sum(" " in line.strip() for line in lines) > len(lines) / 2:
        return " "
    return next(mark for mark, count in counts.items() if count >= 0.7 * most) if most else ","


def _quickly(content: bytes, mark: str, width: int) -> pl.DataFrame | None:
    """None unless the text is regular: no row wider than the first ones, and no stray quote."""
    header = mark.join(map(str, range(width))).encode() + b"\n"
    quoted = b'"' in content
    with suppress(pl.exceptions.PolarsError):
        cells = pl.read_csv(
            header + content,
            separator=mark,
            quote_char='"' if quoted else None,
            infer_schema=False,
            truncate_ragged_lines=False,
        )
        if not quoted or not any(c.str.contains('^ +"').any() for c in cells.head(1000)):
            return cells
    return None


def _records(content: bytes, mark: str) -> Iterator[list[str]]:
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    reader = csv.reader(text, delimiter=mark, skipinitialspace=True)
    row = line = 0
    try:
        for row, record in enumerate(reader, 1):
            # A quote that is never closed would swallow the rows after it.
            if reader.line_num > line + 1 and any(_holds_rows(cell, mark) for cell in record):
                raise _unclosed(row)
            line = reader.line_num
            yield record
    except csv.Error as error:
        raise _unclosed(row + 1) from error


def _holds_rows(cell: str, mark: str) -> bool:
    return any(
        mark in line and re.search(r"\d[-/.:]\d+[-/.:]\d", line) for line in cell.split("\n")[1:]
    )


def _unclosed(row: int) -> InputError:
    return bad(
        "Row {row}: A quotation mark is not closed, or a cell is too long. Mend that row.",
        "第 {row} 行：引号未闭合，或单元格过长。请修改该行。",
        row=row,
    )


def frame(records: Iterable[Sequence[str]]) -> pl.DataFrame:
    """Rows of any widths, as columns named by their position."""
    parts, height, width = [], 0, 1
    records = iter(records)
    while batch := list(islice(records, _BATCH)):
        height, width = height + len(batch), max(width, *map(len, batch))
        check_shape(height, width)
        columns = {str(i): [r[i] if i < len(r) else "" for r in batch] for i in range(width)}
        parts.append(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))
    return pl.concat(parts, how="diagonal") if parts else pl.DataFrame(schema={"0": pl.String})
