"""Tells which field a column's heading names, in either language and however it is dressed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from labcal.compute.numbers import as_meant
from labcal.compute.text import bad, excerpt

_SIMPLIFIED = str.maketrans(
    "單戶稱儀產廠規號編標準證書測範圍確級許誤製資備註聯絡係繫電話郵設機構託發檢計據關許類",
    "单户称仪产厂规号编标准证书测范围确级许误制资备注联络系系电话邮设机构托发检计据关许类",
)
_ASIDE = re.compile(r"[(\[【][^()]*[)\]】]")
_HANZI = re.compile(r"[\u4e00-\u9fff]")
_LONGEST = 150


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", as_meant(heading).translate(_SIMPLIFIED).casefold())


def _readings(heading: str) -> Iterator[str]:
    """The whole; then without an aside such as “(required)”; then each language's half."""
    yield (key := _key(heading))
    if "英文" in key or "english" in key or key.endswith("en"):
        return
    yield _key(_ASIDE.sub("", as_meant(heading)))
    if _HANZI.search(key) and len(latin := _HANZI.sub("", key)) > 3:
        yield "".join(_HANZI.findall(key))
        yield latin


@dataclass(frozen=True, slots=True)
class Header:
    columns: dict[str, int]  # by field
    ignored: list[str]


class Headings:
    """`names` has each field's headings. Of two in one file, the one listed first is taken."""

    def __init__(self, names: Mapping[str, Sequence[str]]) -> None:
        self._fields: dict[str, tuple[str, int]] = {}
        for field, headings in names.items():
            for rank, heading in enumerate(headings):
                self._fields.setdefault(_key(heading), (field, rank))

    def _field(self, heading: str) -> tuple[str, int] | None:
        if not heading or len(heading) > _LONGEST:
            return None
        return next(filter(None, map(self._fields.get, _readings(heading))), None)

    def count(self, cells: Sequence[str]) -> int:
        """How many fields these cells name."""
        return len({found[0] for found in map(self._field, cells) if found})

    def match(self, cells: Sequence[str]) -> Header:
        named = [
            (found[1], _key(cell) not in self._fields, column, found[0])
            for column, cell in enumerate(cells)
            if (found := self._field(cell))
        ]
        best: dict[str, tuple[int, bool, int]] = {}
        for rank, has_aside, column, field in sorted(named):
            first = best.setdefault(field, (rank, has_aside, column))
            if first[:2] == (rank, has_aside) and first[2] != column:
                raise bad(
                    "Columns {one} and {other} are both headed “{name}”. Remove or rename one.",
                    "第 {one} 列和第 {other} 列的表头都是“{name}”。请删除其一或改名。",
                    one=first[2] + 1,
                    other=column + 1,
                    name=excerpt(cells[column]),
                )
        columns = {field: column for field, (*_, column) in best.items()}
        others = (cell for i, cell in enumerate(cells) if cell and i not in columns.values())
        return Header(columns, [excerpt(" ".join(cell.split())) for cell in others])
