"""A table as columns of text, which is how a long series is worked on."""

import re
from contextlib import suppress
from itertools import islice

import polars as pl

from labcal.files.readers.delimited import SAMPLE_BYTES
from labcal.files.readers.tables import Table

_BATCH = 50_000


def frame_of(table: Table) -> pl.DataFrame:
    if len(table.text) > SAMPLE_BYTES and (cells := _quickly(table)) is not None:
        return cells
    parts, height, width = [], 0, 1
    rows = (cells for _, cells in table.written())
    while batch := list(islice(rows, _BATCH)):
        height, width = height + len(batch), max(width, *map(len, batch))
        table.limits.check(height, width)
        columns = {str(i): [r[i] if i < len(r) else "" for r in batch] for i in range(width)}
        parts.append(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))
    return pl.concat(parts, how="diagonal")


def _quickly(table: Table) -> pl.DataFrame | None:
    """None unless the text is regular: no row wider than the first ones, and no stray quote."""
    text, mark = table.text, table.mark
    if not mark.isascii() or (b"\r" in text and re.search(rb"\r(?!\n)", text)):
        return None
    height = text.count(b"\n") + (not text.endswith(b"\n"))
    width = max(len(cells) for _, cells in islice(table.written(), 1000))
    table.limits.check(height, width)
    header = mark.join(map(str, range(width))).encode() + b"\n"
    quoted = b'"' in text
    with suppress(pl.exceptions.PolarsError):
        cells = pl.read_csv(
            header + text,
            separator=mark,
            quote_char='"' if quoted else None,
            infer_schema=False,
            truncate_ragged_lines=False,
        )
        is_spaced = quoted and any(c.str.contains('^ +"').any() for c in cells.head(1000))
        if cells.height == height and not is_spaced:
            return cells
    return None
