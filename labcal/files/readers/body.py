"""The rows of a series under their heading, and how a column of them is found."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.numbers import as_meant
from labcal.compute.text import excerpt
from labcal.files.readers.frames import Column
from labcal.files.readers.header import Heading, find_heading, heading_at
from labcal.files.readers.mapping import (
    QuestionError,
    TableMapping,
    ask,
    flag_of,
    listed,
    require_choice,
)
from labcal.files.readers.series_types import TIME_ROLES, options_of
from labcal.files.readers.stamps import looks_like_date, serial_kind
from labcal.files.readers.tables import HEAD_ROWS, Table
from labcal.files.readers.vocabulary import is_named, is_unit, plain, split_unit

_SAMPLE_ROWS = 300


@dataclass(slots=True)
class Body:
    heading: Heading
    _all: list[Column]  # of the whole table
    rows: NDArray[np.int32]
    anchor: int  # a column that tells data from other rows: the date, or the year
    top: list[list[str]]  # the rows above the data, any of which may name a column
    _columns: dict[int, pl.Series] = field(default_factory=dict, init=False)
    _samples: list[list[str]] = field(default_factory=list, init=False)

    @property
    def width(self) -> int:
        return len(self._all)

    def column(self, index: int) -> pl.Series:
        if (texts := self._columns.get(index)) is None:
            texts = self.stored(index).texts()
            if not self._all[index].is_long:
                self._columns[index] = texts
        return texts

    def stored(self, index: int) -> Column:
        return self._all[index].only(self.rows)

    def cells(self, indexes: Iterable[int] | None = None) -> pl.DataFrame:
        return pl.DataFrame({str(i): self.column(i) for i in indexes or range(self.width)})

    def sample(self, index: int) -> list[str]:
        """Filled cells from all over a column, in rows that are data."""
        if not self._samples:
            picked = np.zeros(len(self.rows), bool)
            picked[:30] = picked[np.linspace(0, len(picked) - 1, _SAMPLE_ROWS).astype(int)] = True
            rows = self.only(picked).cells().rows()
            rows = [r for r in rows if not r[self.anchor] or re.search(r"\d", r[self.anchor])]
            self._samples = [[as_meant(r[i]) for r in rows if r[i]] for i in range(self.width)]
        return self._samples[index]

    def mostly(self, index: int, test: Callable[[str], object]) -> bool:
        sample = self.sample(index)[:60]
        return sum(bool(test(cell)) for cell in sample) > 0.6 * len(sample)

    def named(self, kind: str) -> list[int]:
        return [i for i, name in enumerate(self.heading.written) if is_named(name, kind)]

    def only(self, mask: NDArray[np.bool_]) -> Body:
        if mask.all():
            return self
        return replace(self, rows=self.rows[mask])

    def matches(self, name: str) -> list[int]:
        """The columns that a user may mean by `name`, by the closest likeness that gives any."""
        names, wanted = self.heading.names, plain(name)
        tests: tuple[Callable[[int], bool], ...] = (
            lambda i: name.strip() in (names[i], self.heading.written[i]),
            lambda i: plain(names[i]) == wanted,
            lambda i: plain(names[i]).replace(" ", "") == wanted.replace(" ", ""),
            lambda i: split_unit(names[i])[1].strip(",_ ") == wanted,
            lambda i: wanted == str(i + 1),
            lambda i: any(plain(cells[i]) == wanted for cells in self.top),
        )
        found = ([i for i in range(self.width) if test(i)] for test in tests)
        return next(filter(None, found), [])

    def find(self, name: str, option: str, choices: list[str] | None = None) -> int:
        found = self.matches(name)
        if len(found) == 1:
            return found[0]
        names = [self.heading.names[i] for i in found] or choices or self.heading.names
        raise ask(
            option,
            [] if option == "where" else names,
            "No one column is called “{name}”. Give {flag} with one of: {names}. If these are "
            "garbled, give --encoding; if they are no names, --header-row.",
            "没有唯一名为“{name}”的列。请用 {flag} 指定其一：{names}。"
            "如为乱码，请指定 --encoding；如不是列名，请指定 --header-row。",
            name=excerpt(name),
            flag=flag_of(option),
            names=listed(names),
        )


def find_body(table: Table, mapping: TableMapping) -> Body:
    """The header's row is that of the first table. Any later one has its own."""
    options, row = options_of(mapping), mapping.header_row
    timed = [name for name, role in mapping.columns.items() if role in TIME_ROLES]
    timed += filter(None, options.time_column.split(","))
    body = _body_from(table, max(0, (row or 0) - 40), row, timed)
    if options.table in ("", "all"):
        return body
    starts = [0, *later_tables(body), table.height + 1]
    require_choice(options.table, "table", [*map(str, range(1, len(starts))), "all"])
    start, end = starts[int(options.table) - 1 : int(options.table) + 1]
    if start and (own := _body_from(table, start - 1, None, timed)).heading.row:
        body = own
    return body.only((body.rows >= start) & (body.rows < end))


def no_dates() -> QuestionError:
    return ask(
        "time_column",
        (),
        "No column of dates was found. Give --header-row and --time-column, for stamps such as "
        "2026-03-05 14:00, or for a year, month, day and hour.",
        "找不到日期列。请指定 --header-row 和 --time-column，"
        "时间应形如 2026-03-05 14:00，或分为年、月、日、时各列。",
    )


def _body_from(table: Table, start: int, row: int | None, timed: list[str]) -> Body:
    head = [cells for _, cells in table.rows(start, HEAD_ROWS)]
    row = row and row - start
    anchor, test = _anchor(head[(row or 1) - 1 :], timed)
    if not (heading := find_heading(head, lambda cells: bool(test(cells[anchor])), row)):
        raise no_dates()
    top, first = [list(cells) for cells in head[: heading.first]], heading.first + start
    if heading.row and table.delimiter:
        _realign(head[heading.row - 1], head[heading.first], anchor, table.delimiter)
        heading = heading_at(head, heading.row, heading.first)
    heading = replace(heading, first=first, row=heading.row and heading.row + start)
    rows = np.arange(first + 1, table.height + 1, dtype=np.int32)
    return Body(heading, table.columns, rows, anchor, top)


def later_tables(body: Body) -> list[int]:
    """Where others begin: at a new header, or a new title before a header or a repeated stamp."""
    stamps = body.column(body.anchor)
    dated = stamps.str.contains(r"^\W?[0-9]|[0-9]{4}|[0-9]:[0-9]|[0-9],? [0-9]").to_numpy()
    if dated.all():
        return []
    figures = pl.any_horizontal(pl.all().str.contains(r"^\W{0,2}[0-9][0-9.,: ]*$")).fill_null(False)
    undated = body.only(~dated)
    worded = undated.only(~undated.cells().select(figures).to_series().to_numpy())
    places, following = worded.rows - body.rows[0], np.flatnonzero(dated)
    known, opening = {tuple(cells) for cells in body.top}, set(stamps.head(HEAD_ROWS))
    starts: dict[int, int] = {}
    begun: dict[int, int] = {}
    titled = set()
    afters = np.searchsorted(following, places).tolist()
    for row, after, cells in zip(worded.rows.tolist(), afters, worded.cells().rows(), strict=True):
        words = [cell for cell in cells if re.search(r"\w", cell)]
        begun.setdefault(after, row)
        if not words or not 0 < after < len(following) or is_named(words[0], "summary"):
            continue
        if cells in known or list(cells) == body.heading.written:
            if after in titled and len(words) > 1:
                starts[after] = begun[after]
            continue
        titled.add(after)
        before, then = (stamps[int(following[i])] for i in (after - 1, after))
        heads = len(words) > 1 and cells[body.anchor]
        again = then in opening and then != before and stamps.index_of(then) != following[after]
        if heads or again or any(map(is_unit, words)):
            starts[after] = begun[after]
    return list(starts.values())


def _realign(header: list[str], data: list[str], anchor: int, delimiter: str) -> None:
    """Corrects a header that is one name short, where it is plain which name that is."""
    if header[-1] or len(data) < anchor + 2:
        return
    named = header[anchor].endswith(";") or is_named(header[anchor + 1], "time")
    if anchor == 1 and is_named(header[0], "time") and data[0].isdecimal() and header[1]:
        header.insert(0, header.pop())  # R writes no name above its row numbers
    elif delimiter == " " and ":" in data[anchor + 1] and not named:
        header.insert(anchor + 1, header.pop())  # the space in a stamp has split it


def is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d(\.0*)?", as_meant(cell)))


def _anchor(head: list[list[str]], names: list[str]) -> tuple[int, Callable[[str], object]]:
    """The first column that holds the most dates, or else years, or else serial numbers."""
    columns = list(zip(*head[:150], strict=True))
    timed = [
        i
        for i, cells in enumerate(columns)
        if any(c in names or is_named(c, "time") for c in (*cells[:40], str(i + 1)))
    ]
    everywhere = range(len(columns))
    best: tuple[int, int, Callable[[str], object]] = (0, 0, looks_like_date)
    for test, among in ((looks_like_date, everywhere), (is_year, everywhere), (serial_kind, timed)):
        counts = Counter({i: sum(bool(test(cell)) for cell in columns[i]) for i in among})
        for i, count in counts.most_common(1):
            # Where only a day's first row has the date, there are few, but more than in titles.
            if count > 2 * best[0] and best[0] < 5:
                best = (count, i, test)
        if best[0] >= min(5, len(head) / 2):
            break
    if not best[0] and len(head) > 150:
        return _anchor(head[150:], names)
    return best[1:]
