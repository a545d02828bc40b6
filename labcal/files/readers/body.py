"""The rows of a series under their heading, and how a column of them is found."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.numbers import as_meant
from labcal.compute.text import bad, excerpt
from labcal.files.readers.series_types import ask, listed
from labcal.files.readers.stamps import looks_like_date, serial_kind
from labcal.files.readers.tables import Heading, Table, find_heading, trim, trimmed
from labcal.files.readers.vocabulary import is_named, plain, split_unit

_SAMPLE_ROWS = 300


@dataclass(slots=True)
class Body:
    heading: Heading
    cells: pl.DataFrame
    rows: NDArray[np.int64]
    anchor: int  # a column that tells data from other rows: the date, or the year
    padded: bool
    _columns: dict[int, pl.Series] = field(default_factory=dict)
    _samples: list[list[str]] = field(default_factory=list)

    @property
    def width(self) -> int:
        return self.cells.width

    def column(self, index: int) -> pl.Series:
        if index not in self._columns:
            cells = self.cells.to_series(index)
            self._columns[index] = trimmed(cells) if self.padded else cells.fill_null("")
        return self._columns[index]

    def sample(self, index: int) -> list[str]:
        """Filled cells from all over a column, in rows that are data."""
        if not self._samples:
            picked = np.arange(len(self.rows)) < 30
            picked[np.linspace(0, len(self.rows) - 1, _SAMPLE_ROWS).astype(int)] = True
            rows = [[trim(c or "") for c in r] for r in self.cells.filter(pl.Series(picked)).rows()]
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
        cells = self.cells.filter(pl.Series(mask))
        return Body(self.heading, cells, self.rows[mask], self.anchor, self.padded)

    def matches(self, name: str) -> list[int]:
        """The columns that a user may mean by `name`, by the closest likeness that gives any."""
        names, wanted = self.heading.names, plain(name)
        tests: tuple[Callable[[int], bool], ...] = (
            lambda i: name.strip() in (names[i], self.heading.written[i]),
            lambda i: plain(names[i]) == wanted,
            lambda i: plain(names[i]).replace(" ", "") == wanted.replace(" ", ""),
            lambda i: split_unit(names[i])[1].strip(",_ ") == wanted,
            lambda i: any(plain(cells[i]) == wanted for cells in self.heading.under),
            lambda i: wanted == str(i + 1),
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
            "garbled, give --encoding.",
            "没有唯一名为“{name}”的列。请用 {flag} 指定其一：{names}。"
            "如为乱码，请指定 --encoding。",
            name=excerpt(name),
            flag="--" + option.replace("_", "-"),
            names=listed(names),
        )


def find_body(table: Table) -> Body:
    head = table.head()
    anchor, test = _anchor(head)
    heading = find_heading(head, lambda cells: bool(test(cells[anchor])))
    if heading is None:
        raise bad(
            "No column of dates was found, up to row {n}. The file needs rows of data, with stamps "
            "such as 2026-03-05 14:00.",
            "前 {n} 行中找不到日期列。文件应含有数据行，时间形如 2026-03-05 14:00。",
            n=len(head),
        )
    if heading.row and table.delimiter and _realign(head, heading, anchor, table.delimiter):
        heading = find_heading(head, lambda cells: bool(test(cells[anchor]))) or heading
    rows = np.arange(heading.first + 1, table.cells.height + 1, dtype=np.int64)
    return Body(heading, table.cells.slice(heading.first), rows, anchor, table.padded)


def _realign(head: list[list[str]], heading: Heading, anchor: int, delimiter: str) -> bool:
    """Mends a header that is one name short, where it is plain which name that is."""
    header, data = head[(heading.row or 1) - 1], head[heading.first]
    if header[-1] or len(data) < anchor + 2:
        return False
    if anchor == 1 and is_named(header[0], "time") and data[0].isdecimal() and header[1]:
        header.insert(0, header.pop())  # R writes no name above its row numbers
    elif delimiter == " " and ":" in data[anchor + 1] and not is_named(header[anchor + 1], "time"):
        header.insert(anchor + 1, header.pop())  # the space in a stamp has split it
    else:
        return False
    return True


def is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d(\.0*)?", as_meant(cell)))


def _anchor(head: list[list[str]]) -> tuple[int, Callable[[str], object]]:
    """The first column that holds the most dates, or else years, or else serial numbers."""
    columns = list(zip(*head[:150], strict=True))
    timed = [i for i, cells in enumerate(columns) if any(is_named(c, "time") for c in cells[:40])]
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
        return _anchor(head[150:])
    return best[1:]
