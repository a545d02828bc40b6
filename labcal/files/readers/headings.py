"""A ledger's header: which row it is, and which field each of its headings names."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from labcal.compute.numbers import as_meant
from labcal.compute.text import Text
from labcal.files.readers.extents import is_unit
from labcal.files.readers.tables import Record

HEAD_ROWS = 50

_SIMPLIFIED = str.maketrans(
    "單戶稱儀產廠規號編標準證書測範圍確級許誤製資備註聯絡係繫電話郵設機構託發檢計據關許類",
    "单户称仪产厂规号编标准证书测范围确级许误制资备注联络系系电话邮设机构托发检计据关许类",
)
_ASIDE = re.compile(r"[(\[【]([^()]*)[)\]】]|(%[^()]*|k *= *[\d.]+)")
_REQUIRED = ("required", "optional", "必填", "选填", "")
_HANZI = re.compile(r"[\u4e00-\u9fff]")
_LONGEST = 150

# An identifier must not have been a spreadsheet's number or date, whereas a code may look like
# anything. Notes are never printed.
Form = Literal[
    "owner", "name", "identifier", "code", "lines", "notes", "figure", "date", "email", "flag"
]


@dataclass(frozen=True, slots=True)
class Column:
    """Of two headings in one file, the one listed first is taken."""

    label: Text
    others: tuple[str, ...]
    form: Form = "name"
    longest: int = 10_000
    required: bool = False
    keeps_none: bool = False  # a stroke is a value here, as for a gauge that bears no maker's name
    fills: str = ""  # the field that this column is one way of stating


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", as_meant(heading).translate(_SIMPLIFIED).casefold())


def _parts(heading: str) -> tuple[str, list[str]]:
    """The name, and what stands beside it in brackets or, as a unit, after a stroke."""
    name, _, unit = (typed := as_meant(heading)).partition("/")
    if is_unit(unit):
        return name, [unit]
    return _ASIDE.sub("", typed), ["".join(each).strip() for each in _ASIDE.findall(typed)]


@lru_cache(maxsize=4096)
def _readings(heading: str) -> tuple[str, ...]:
    """The whole; then without an aside such as “(required)”; then each language's half."""
    key = _key(heading)
    if "英文" in key or "english" in key or re.search(r"(?<![a-z])en\W*$", heading.lower()):
        return (key,)
    latin = _HANZI.sub("", name := _key(_parts(heading)[0]))
    return (key, name, *(("".join(_HANZI.findall(name)), latin) if len(latin) > 3 else ()))


class Headings:
    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._fields: dict[str, tuple[str, int]] = {}
        for field, column in columns.items():
            for rank, heading in enumerate((column.label.en, column.label.zh, *column.others)):
                self._fields.setdefault(_key(heading), (field, rank))

    def field(self, heading: str) -> tuple[str, int]:
        """The field, or nothing, and the heading's rank. labcal's own two rank 0 and 1."""
        readings = _readings(heading) if 0 < len(heading) <= _LONGEST else ()
        return next(filter(None, map(self._fields.get, readings)), ("", 0))

    def count(self, cells: Sequence[str]) -> int:
        """How many fields these cells name."""
        return len({self.field(cell)[0] for cell in cells} - {""})

    def asides(self, heading: str) -> Iterator[str]:
        """What a heading says besides the name of its field."""
        for aside in _parts(heading)[1]:
            for part in map(str.strip, re.split(r"[,;]|(?=\bk *=)", aside)):
                if part.lower() not in _REQUIRED and not self.field(part)[0]:
                    yield part

    def header_row(self, records: Sequence[Record], named: Collection[str]) -> int:
        """The first row that names about as many fields as any, or else the first wide one.

        `named` are further headings, which the user has given a role.
        """
        filled = {row: list(filter(None, cells)) for row, _, cells in records[:HEAD_ROWS]}
        counts = {
            row: self.count([c for c in cells if c not in named]) + sum(c in named for c in cells)
            for row, cells in filled.items()
        }
        if (most := max(counts.values())) > 1:
            best = next(row for row, count in counts.items() if count > 0.75 * most)
            # Rows above it that are as wide are no titles, but a table in other words.
            above = [row for row in filled if row < best and len(filled[row]) >= len(filled[best])]
            return above[0] if len(above) > 2 else best
        widest = max(map(len, filled.values()))
        wide = [row for row, cells in filled.items() if len(cells) > widest / 2]
        return next((row for row in wide[:3] if counts[row] and widest < 4), wide[0])
