"""Lays a table out as one entry for each value, whether it has one on a row or a day's worth."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.text import InputError, bad, excerpt
from labcal.files.readers import columns
from labcal.files.readers.body import Body, find_body
from labcal.files.readers.series_types import Doubt, Options, ask, in_row
from labcal.files.readers.stamps import DAY, ORDERS, Stamps
from labcal.files.readers.tables import Table
from labcal.files.readers.time_columns import Day, choose_stamps, find_day, find_sources
from labcal.files.readers.vocabulary import is_named, is_unit, split_unit

_FIGURE = re.compile(r"[-+<]?[.,]?\d")


@dataclass(frozen=True, slots=True)
class UndatedRow:
    """A row that seems to be data but has no place in time. It lies between two stamps."""

    earliest: int
    latest: int
    error: InputError


@dataclass(slots=True)
class Entries:
    rows: NDArray[np.int64]
    written: pl.Series  # the stamps
    stamps: Stamps
    texts: pl.Series
    flags: pl.Series | None = None
    flag_name: str = ""
    units: pl.Series | None = None
    unit: str = ""  # from the heading
    strays: list[UndatedRow] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)


def find_entries(table: Table, options: Options) -> Entries:
    whole = find_body(table)
    heading = whole.heading
    day = find_day(whole)
    sources = find_sources(whole, day)
    chosen = columns.select_rows(whole, options.where)
    other_rows = 0
    if options.where:
        dated = whole.column(whole.anchor).str.contains(r"^\w{0,9}\W{0,2}\d").to_numpy()
        other_rows = int(np.count_nonzero(dated & ~chosen))
    body = whole.only(chosen)
    source, written, stamps = choose_stamps(body, sources, options)
    if not stamps.read.any():
        raise in_row(int(body.rows[0]), _unreadable(written[0], options))
    taken = {i for each in (*sources, source) for i in each.columns}
    taken |= set(day.values + day.flags) if day else set()

    read = stamps.read
    data = body.only(read)
    given = set(body.matches(options.column)) if options.column else set()
    columns.check_one_series(data, stamps.wall[read], taken | given)
    values = day.values if day else [columns.value_column(data, taken, options)]
    strays = _strays(body, written, stamps, values, options)
    if data is not body:
        written, stamps.wall = written.filter(pl.Series(read)), stamps.wall[read]
        stamps.offsets = None if stamps.offsets is None else stamps.offsets[read]
    entries = Entries(data.rows, written, stamps, data.column(values[0]), strays=strays)
    if (unit := columns.unit_column(data, values[0], taken)) is not None:
        entries.units = data.column(unit)
    if day:
        if options.column:
            columns.check_day_column(data, taken, options.column)
        _spread(entries, data, day, options)
    else:
        _annotate(entries, data, values[0], taken, options)
        if table.delimiter:
            entries.doubts += _misaligned(data, values[0], table.delimiter)
    entries.doubts += _short_rows(table, data, values)
    if not entries.unit:
        found = {split_unit(title)[0] for title in heading.titles} - {""}
        alone = day or (found and len(columns.candidates(data, taken)) == 1)
        entries.unit = found.pop() if len(found) == 1 and alone else ""
    if not stamps.shown and re.search(
        r"(?i)(hour|time|period)[- ]ending", " ".join(heading.titles)
    ):
        stamps.shown = "end"
    entries.facts = {
        "header_row": heading.row,
        "layout": "days" if day else "rows",
        "time_columns": [heading.names[i] for i in source.columns],
        "column": None if day else heading.names[values[0]],
        "rows": len(data.rows),
        "other_rows": other_rows,
        "skipped_rows": table.cells.height - len(data.rows) - other_rows - bool(heading.row),
    }
    return entries


def _annotate(entries: Entries, data: Body, value: int, taken: set[int], options: Options) -> None:
    heading = data.heading
    if (flag := columns.flag_column(data, value, taken, options)) is not None:
        entries.flags, entries.flag_name = data.column(flag), heading.names[flag]
    under = heading.units[value]
    entries.unit = (
        split_unit(under)[0] or under.strip("()[]") or split_unit(heading.names[value])[0]
    )


def _spread(entries: Entries, data: Body, day: Day, options: Options) -> None:
    count, height, stamps = len(day.values), len(data.rows), entries.stamps
    rows = np.repeat(np.arange(height), count)
    slots = np.tile(np.arange(count), height)

    def by_row(indexes: list[int]) -> pl.Series:
        return pl.concat([data.column(i) for i in indexes])[slots * height + rows]

    entries.rows, entries.texts = data.rows[rows], by_row(day.values)
    if day.flags and options.flag_column.lower() != "none":
        entries.flags, entries.flag_name = by_row(day.flags), data.heading.names[day.flags[0]]
    if entries.units is not None:
        entries.units = entries.units[rows]
    labels = pl.Series([f" [{time // 3600:02}:{time // 60 % 60:02}]" for time in day.times])
    entries.written = entries.written[rows] + labels[slots]
    times = np.array(day.times)
    # Columns without labels fill the day, whichever end of its interval a stamp would be.
    if day.shown == "start" and options.stamps == "end":
        times += DAY // count
    stamps.wall = (stamps.wall // DAY * DAY)[rows] + times[slots]
    stamps.offsets, stamps.shown = None, day.shown


def _misaligned(data: Body, value: int, delimiter: str) -> list[Doubt]:
    """Rows whose cells may not stand under their names."""
    named = [i for i, name in enumerate(data.heading.written) if name]
    last = max(named or (i for i in range(data.width) if data.sample(i)))
    doubts = []
    if named and last + 1 < data.width:
        extra = data.column(last + 1)
        long = extra.str.contains(r"^-?[\d.,]+$")
        if delimiter == "," and value <= last:
            long |= (extra != "") & data.column(value + 1).str.contains(r"^\d+$")
        too_many = bad(
            "There are more cells than in the header, as when a decimal comma splits a value. "
            "Mend the row, or name every column.",
            "单元格多于表头，可能是小数逗号拆开了数值。请修改该行，或为每一列命名。",
        )
        doubts.append(Doubt(np.flatnonzero(long.to_numpy()), lambda _: too_many))
    if delimiter == " " and value < last:
        short = (data.column(last) == "") & (data.column(value) != "")
        too_few = bad(
            "A cell is missing, and spaces do not show which. Write NA in its place.",
            "缺少一个单元格，而空格分隔无法判断是哪一个。请在其位置填写 NA。",
        )
        doubts.append(Doubt(np.flatnonzero(short.to_numpy()), lambda _: too_few))
    return doubts


def _short_rows(table: Table, data: Body, values: list[int]) -> list[Doubt]:
    """Rows with fewer cells than the others, whose values may belong to the next column.

    Some programs leave out the empty cells at a row's end, and Excel may for 16 rows together. So
    a row is doubted only if it stands alone, in a file that shows that it writes such cells.
    """
    if table.delimiter in (None, " "):
        return []
    named = [i for i, name in enumerate(data.heading.written) if name]
    last = max(named or [i for i in range(data.width) if data.sample(i)])
    if last <= values[0]:
        return []
    filled = np.any([(data.column(i) != "").to_numpy() for i in values], axis=0)
    if not (filled & (data.column(last) == "").to_numpy()).any():
        return []
    counts = np.array(table.widths())[data.rows - 1]
    if not ((counts > last) & (data.column(last) == "").to_numpy()).any():
        return []
    padded = np.pad(counts <= last, 1)
    short = padded[1:-1] & ~padded[:-2] & ~padded[2:]
    too_few = bad(
        "The row has fewer cells than the others, so its values may stand in the wrong columns. "
        "Write a delimiter for each empty cell.",
        "该行的单元格少于其他各行，数值可能已错位。每个空单元格也须写出分隔符。",
    )
    return [Doubt(np.flatnonzero(np.repeat(short & filled, len(values))), lambda _: too_few)]


def _strays(
    body: Body, written: pl.Series, stamps: Stamps, values: list[int], options: Options
) -> list[UndatedRow]:
    """Of the rows without a stamp, those that are no blank, footer or repeated header."""
    unread = np.flatnonzero(~stamps.read)
    if not len(unread):
        return []
    read, heading = np.flatnonzero(stamps.read), body.heading
    cells = body.column(values[0])[unread]
    for i in values[1:]:
        cells = cells.zip_with(cells != "", body.column(i)[unread])
    following = np.searchsorted(read, unread)
    strays: dict[int, UndatedRow] = {}
    for k in np.flatnonzero((cells != "").to_numpy()).tolist():
        index, after, cell = int(unread[k]), int(following[k]), cells[k]
        if after in strays or cell == heading.written[values[0]]:
            continue
        stamp, row = written[index], int(body.rows[index])
        near = stamps.wall[read[max(after - 1, 0) : after + 1]]
        name = body.column(body.anchor)[index]
        header = heading.row and (
            name == heading.written[body.anchor] or (is_named(name, "time") and cell[0].isalpha())
        )
        unit = heading.units[values[0]]
        if after < len(read) and (header or (unit and is_unit(cell) and cell != unit)):
            rest = stamps.wall[read[after:]]
            strays[after] = UndatedRow(
                int(rest.min()), int(rest.max()), in_row(row, _changed(cell))
            )
        elif _FIGURE.match(cell) and not is_named(stamp, "summary"):
            footer = after == len(read) and not re.match(r"\d", stamp)
            labels = (body.column(i)[index] for i in range(min(values[0], 3)))
            if not footer and not any(is_named(label, "summary") for label in labels):
                error = in_row(row, _unreadable(stamp, options))
                reach = 0 if len(near) > 1 else 1
                strays[after] = UndatedRow(int(near.min()) - reach, int(near.max()) + reach, error)
    return list(strays.values())


def _changed(cell: str) -> InputError:
    return bad(
        "The header changes here, to “{text}”. Split the file at this row.",
        "表头在此变为“{text}”。请从该行拆分文件。",
        text=excerpt(cell),
    )


def _unreadable(stamp: str, options: Options) -> InputError:
    if re.match(r"\d\d?[-/.]\d\d?[-/.]\d\d", stamp):
        return ask(
            "date_order",
            [order for order in ORDERS if order != options.date_order],
            "“{text}” is not a date and time in the order of the others. Mend it, or give the "
            "right order, as in --date-order dmy.",
            "“{text}”按其余各行的顺序不是有效的时间。"
            "请修改，或指定正确的顺序，如 --date-order dmy。",
            text=excerpt(stamp),
        )
    return bad(
        "The stamp “{text}” cannot be read. Write it like the others, or remove the row.",
        "无法识别时间“{text}”。请按其余各行的格式书写，或删除该行。",
        text=excerpt(stamp),
    )
