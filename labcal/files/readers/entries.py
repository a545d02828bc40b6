"""Lays a table out as one entry for each value, whether it has one on a row or a day's worth."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.text import excerpt
from labcal.files.readers import columns
from labcal.files.readers.body import Body, find_body, later_tables
from labcal.files.readers.frames import Column
from labcal.files.readers.mapping import IGNORE, QuestionError, TableMapping, ask, in_rows, listed
from labcal.files.readers.proposal import stated_roles
from labcal.files.readers.series_types import Doubt, Options
from labcal.files.readers.stamps import DAY, ORDERS, Stamps, swapped_cells
from labcal.files.readers.tables import Table
from labcal.files.readers.time_columns import Day, find_sources, read_source, source_of
from labcal.files.readers.vocabulary import is_named, split_unit

_FIGURE = re.compile(r"[-+<]?[.,]?\d")


@dataclass(frozen=True, slots=True)
class UndatedRow:
    """A row that seems to be data but has no place in time. It lies between two stamps."""

    earliest: int
    latest: int
    error: QuestionError


@dataclass(slots=True)
class Entries:
    body: Body  # one entry for each of its rows, or as many for each as a day has values
    rows: NDArray[np.int32]
    written: Column  # the stamps
    stamps: Stamps
    texts: Column
    flags: dict[str, pl.Series] = field(default_factory=dict)
    unread: list[int] = field(default_factory=list)  # the columns that could still mark values
    dropped: NDArray[np.intp] | None = None  # for their uneven rows
    units: pl.Series | None = None
    unit: str = ""  # from the heading
    heading: list[str] = field(default_factory=list)  # the values' name, and the cells under it
    strays: list[UndatedRow] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)


def find_entries(table: Table, mapping: TableMapping, options: Options) -> Entries:
    whole = find_body(table, mapping)
    heading, names = whole.heading, whole.heading.names
    roles, day = stated_roles(whole, mapping, options)
    values, flags, units, ignored = (
        sorted(i for i in roles if roles[i] == role) for role in ("value", "flag", "unit", IGNORE)
    )
    source = source_of(whole, roles)
    if not values or (len(values) > 1 and not day):
        raise columns.which_column([names[i] for i in values] or names)
    chosen = columns.select_rows(whole, options.where)
    other_rows = 0
    if options.where:
        dated = whole.column(whole.anchor).str.contains(r"^\w{0,9}\W{0,2}\d").to_numpy()
        other_rows = int(np.count_nonzero(dated & ~chosen))
    body = whole.only(chosen)
    written, stamps = read_source(body, source, options)
    if not (read := stamps.read).any():
        raise in_rows([body.rows[0]], _unreadable(written[0], options))
    taken = {i for each in (*find_sources(whole, day, {}), source) for i in each.columns}
    taken |= {*values, *ignored, *(day.flags if day else ())}

    data = body.only(read)
    columns.check_one_series(data, stamps.wall if data is body else stamps.wall[read], taken)
    strays = [] if options.bad_stamps else _strays(body, written, stamps, values, options)
    if data is not body:
        written = written.filter(pl.Series(read))
        stamps.take(np.flatnonzero(read))
    stamped = Column.of(written) if len(source.columns) > 1 else data.stored(source.columns[0])
    del written  # over ten years, 170 MB
    entries = Entries(data, data.rows, stamped, stamps, data.stored(values[0]), strays=strays)
    entries.units = data.column(units[0]) if units else None
    if options.flag_column.lower() != "none":
        entries.unread = columns.could_mark(data, values[0], taken | set(roles))
    if day:
        _spread(entries, day, values, flags, options)
    else:
        entries.flags = {names[i]: data.column(i) for i in flags}
        under, name = heading.units[values[0]], heading.written[values[0]]
        entries.unit = split_unit(under)[0] or under.strip("()[]") or split_unit(name)[0]
        entries.heading = [name, *(cells[values[0]] for cells in heading.under)]
    entries.doubts += swapped_cells(entries.written, stamps, options.date_cells)
    if not options.table and (starts := later_tables(whole)):
        entries.doubts.append(_second_table(table, entries.rows, starts))
    if options.uneven_rows != "keep" and len(uneven := _uneven_rows(table, data, values)):
        where = (uneven[:, None] * len(values) + np.arange(len(values))).ravel()
        entries.dropped = where if options.uneven_rows else None
        entries.doubts += [] if options.uneven_rows else [Doubt.of(where, _uneven())]
    if not entries.unit:
        found = {split_unit(title)[0] for title in heading.titles} - {""}
        alone = day or (found and len(columns.candidates(data, taken - set(values))) == 1)
        entries.unit = found.pop() if len(found) == 1 and alone else ""
    entries.facts = {
        "header_row": heading.row,
        "layout": "days" if day else "rows",
        "time_columns": [names[i] for i in source.columns],
        "column": None if day else names[values[0]],
        "columns_left_out": columns.left_out(data, roles, options),
        "further_headers": [
            row
            for row, cells in enumerate(whole.top, heading.first - len(whole.top) + 1)
            if row != heading.row and re.search(r"[^\W\d_]", cells[values[0]])
            if all(cells) or cells in heading.under
        ],
        "rows": len(data.rows),
        "other_rows": other_rows,
        "skipped_rows": table.height - len(data.rows) - other_rows - bool(heading.row),
    }
    return entries


def _spread(
    entries: Entries, day: Day, values: list[int], flags: list[int], options: Options
) -> None:
    data, stamps = entries.body, entries.stamps
    count, height = len(values), len(data.rows)
    times = np.array([time for i, time in zip(day.values, day.times, strict=True) if i in values])
    rows = np.repeat(np.arange(height), count)
    slots = np.tile(np.arange(count), height)

    def by_row(indexes: list[int]) -> pl.Series:
        return pl.concat([data.column(i) for i in indexes])[slots * height + rows]

    entries.rows, entries.texts = data.rows[rows], Column.of(by_row(values))
    if paired := [i for i in flags if i in day.flags]:
        entries.flags[data.heading.names[paired[0]]] = by_row([i + 1 for i in values])
    entries.flags |= {data.heading.names[i]: data.column(i)[rows] for i in flags if i not in paired}
    if entries.units is not None:
        entries.units = entries.units[rows]
    labels = pl.Series([f" [{time // 3600:02}:{time // 60 % 60:02}]" for time in times])
    entries.written = Column.of(entries.written.texts()[rows] + labels[slots])
    # Columns without labels fill the day, whichever end of its interval a stamp would be.
    if day.shown == "start" and options.stamps == "end":
        times += DAY // len(day.times)
    stamps.wall = (stamps.wall // DAY * DAY)[rows] + times[slots]
    stamps.offsets, stamps.zones, stamps.shown = None, None, day.shown or stamps.shown


def _uneven_rows(table: Table, data: Body, values: list[int]) -> NDArray[np.intp]:
    """Rows of a text whose cells may not stand under their names, and which hold a value."""
    if not table.delimiter:
        return np.zeros(0, np.intp)
    named = [i for i, name in enumerate(data.heading.written) if name]
    last = max(named or (i for i in range(data.width) if data.sample(i)))
    uneven = np.zeros(len(data.rows), bool)
    if named and values[0] <= last < data.width - 1:
        extra = data.column(last + 1)
        long = extra.str.contains(r"^-?[\d.,]+$")
        if table.delimiter == ",":
            long |= (extra != "") & data.column(values[0] + 1).str.contains(r"^\d+$")
        # Spaces split no value in every row, so such a header only leaves the last cells unnamed.
        if table.delimiter != " " or not long.all():
            uneven |= long.to_numpy()
    if last > values[0] and (blank := (data.column(last) == "").to_numpy()).any():
        filled = np.any([(data.column(i) != "").to_numpy() for i in values], axis=0)
        counts = np.full(len(blank), data.width)
        if table.delimiter == " ":
            counts = np.sum([(data.column(i) != "").to_numpy() for i in range(data.width)], axis=0)
        elif (filled & blank).any():
            counts = np.array(table.widths())[data.rows - 1]
        # Rows may well stop before a column of remarks, if most of them do.
        figures = max((i for i in range(last + 1) if data.mostly(i, _FIGURE.match)), default=0)
        usual = min(last + 1, max(figures + 1, int(np.median(counts))))
        uneven |= filled & (counts < usual)
    return np.flatnonzero(uneven)


def _uneven() -> QuestionError:
    return ask(
        "uneven_rows",
        ("drop", "keep"),
        "The row has fewer cells than its neighbours, or more cells than the header, as when a "
        "decimal comma splits a value. Its values may stand under the wrong names. Give "
        "--uneven-rows drop to leave such rows out, or --uneven-rows keep if they are right.",
        "该行的单元格少于相邻各行，或多于表头（如小数逗号拆开了数值），数值可能已错位。"
        "剔除此类行请用 --uneven-rows drop，确认无误请用 --uneven-rows keep。",
    )


def _second_table(table: Table, rows: NDArray[np.int32], starts: list[int]) -> Doubt:
    choices = [*map(str, range(1, min(len(starts), 20) + 2)), "all"]
    words = [cell for _, cells in table.rows(starts[0] - 1, 4) for cell in cells if cell]
    question = ask(
        "table",
        choices,
        "Another table begins here, with {words}. Say which to read: --table {choices}. With "
        "“all”, every table is read under the first header.",
        "此处开始另一张表：{words}。请指定读取哪一张：--table {choices}。"
        "选“all”时，各表均按第一个表头读取。",
        words=listed(words, 3),
        choices="|".join(choices),
    )
    return Doubt.of(np.flatnonzero(rows > starts[0]), in_rows(starts, question))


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
        if _FIGURE.match(cell) and not is_named(stamp, "summary"):
            footer = after == len(read) and not re.match(r"\d", stamp)
            labels = (body.column(i)[index] for i in range(min(values[0], 3)))
            if not footer and not any(is_named(label, "summary") for label in labels):
                error = in_rows([row], _unreadable(stamp, options))
                reach = 0 if len(near) > 1 else 1
                strays[after] = UndatedRow(int(near.min()) - reach, int(near.max()) + reach, error)
    return list(strays.values())


def _unreadable(stamp: str, options: Options) -> QuestionError:
    if re.match(r"\d\d?[-/.]\d\d?[-/.]\d\d", stamp):
        return ask(
            "date_order",
            [order for order in ORDERS if order != options.date_order],
            "“{text}” is not a date and time in the order of the others. Give the right order, as "
            "in --date-order dmy, or --bad-stamps drop to leave such rows out.",
            "“{text}”按其余各行的顺序不是有效的时间。"
            "请指定正确的顺序，如 --date-order dmy，或用 --bad-stamps drop 剔除此类行。",
            text=excerpt(stamp),
        )
    return ask(
        "bad_stamps",
        ["drop"],
        "The stamp “{text}” cannot be read. Correct it, or give --bad-stamps drop to leave such "
        "rows out.",
        "无法识别时间“{text}”。请修改，或用 --bad-stamps drop 剔除此类行。",
        text=excerpt(stamp),
    )
