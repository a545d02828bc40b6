"""Chooses the rows and columns of one series among those that a table holds."""

from __future__ import annotations

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.text import excerpt
from labcal.files.readers.body import Body
from labcal.files.readers.flags import is_flag_word
from labcal.files.readers.mapping import IGNORE, QuestionError, ask, choose, in_rows
from labcal.files.readers.series_types import Options
from labcal.files.readers.vocabulary import is_named, is_unit, plain, split_unit, words_of

_FIGURE = re.compile(r"[<>≤≥]? ?[-+]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?(?:\D{0,8}|\D{2,6}3)")
_MOST_CHOICES = 100


def select_rows(body: Body, where: tuple[str, ...]) -> NDArray[np.bool_]:
    chosen = np.ones(len(body.rows), bool)
    for condition in where:
        name, equals, value = condition.replace("＝", "=").partition("=")
        if not equals:
            raise ask(
                "where",
                (),
                "“{text}” is not a condition. Write it as --where COLUMN=VALUE.",
                "“{text}”不是筛选条件。请写成 --where 列名=值 的形式。",
                text=excerpt(condition),
            )
        index = body.find(name, "where")
        cells = body.column(index)
        present = _distinct(body, index, chosen)
        same = [v for v in present if plain(v) == plain(value)]
        if not same:
            choices = [f"{body.heading.names[index]}={v}" for v in present[:_MOST_CHOICES]]
            raise choose(
                "where",
                choices,
                "No row has “{text}”.",
                "没有符合“{text}”的行。",
                text=excerpt(condition),
            )
        if _labels_blocks(body, index):
            cells = cells.replace("", None).forward_fill().fill_null("")
        chosen &= cells.is_in(same).to_numpy()
    return chosen


def marks_in(name: str, options: Options) -> tuple[str, ...]:
    """The answers `--missing COLUMN=VALUE` that are about this column."""
    return tuple(mark for mark in options.missing if plain(mark).startswith(plain(name) + "="))


def left_out(body: Body, roles: dict[int, str], options: Options) -> list[str]:
    """The columns that hold anything, and neither have a role nor choose or mark rows."""
    choosing = {i for each in options.where for i in body.matches(re.split("[=＝]", each)[0])}
    return [
        name
        for i, name in enumerate(body.heading.names)
        if roles.get(i, IGNORE) == IGNORE and i not in choosing and not marks_in(name, options)
        if body.heading.written[i] or body.sample(i)
    ]


def _labels_blocks(body: Body, index: int) -> bool:
    """Whether a name stands only on the first of its rows, as merged cells leave it."""
    cells = body.column(index)
    names = cells.filter(cells != "")
    return is_named(body.heading.written[index], "series") and (
        cells[0] != "" and len(names) == names.n_unique() < len(cells) / 3
    )


def _distinct(body: Body, index: int, among: NDArray[np.bool_] | None = None) -> list[str]:
    cells = body.column(index) if among is None else body.column(index).filter(pl.Series(among))
    header = body.heading.written[index]
    return [v for v in cells.unique(maintain_order=True).to_list() if not header or v != header]


def check_one_series(body: Body, stamps: NDArray[np.int64], taken: set[int]) -> None:
    """Asks if a column tells several pollutants or stations apart."""
    free = [i for i in range(body.width) if i not in taken]
    named = [i for i in body.named("series") if i in free and not _is_flag(body, i)]
    if not free:
        return
    moments = pl.Series(stamps)
    distinct = moments.n_unique()
    found = []
    for i in free if distinct < 0.9 * len(stamps) else named:
        cells = body.column(i)
        if not 1 < (count := cells.filter(cells != "").n_unique()) <= max(2, len(cells) // 2):
            continue
        if count < 10 and len({plain(cell) for cell in cells.unique() if cell}) == 1:
            continue
        measured = body.mostly(i, _FIGURE.fullmatch)
        gain = pl.DataFrame({"at": moments, "of": cells}).n_unique() - distinct
        explains = gain > 0.4 * (len(stamps) - distinct) > 0
        labels = i in named or i in body.named("label")
        if (explains and (labels or not measured)) or (i in named and not measured):
            found.append((-gain, i not in named, measured, count, i))
    if found:
        index = min(found)[-1]
        name, values = body.heading.names[index], [v for v in _distinct(body, index) if v]
        choices = [f"{name}={value}" for value in values[:_MOST_CHOICES]]
        error = choose(
            "where",
            choices,
            "The column “{name}” holds several series.",
            "“{name}”列含有多个序列。",
            name=excerpt(name),
        )
        error.column = name
        raise in_rows([body.rows[(body.column(index) == values[1]).arg_max() or 0]], error)


def _is_flag(body: Body, index: int) -> bool:
    name = body.heading.written[index]
    if is_named(name, "flag") or re.fullmatch(r"(?i).+(flag|status)", name):
        return not {"air", "index"} & set(words_of(name)) and not split_unit(name)[0]
    return False


def _is_counter(body: Body, index: int) -> bool:
    name, sample = body.heading.written[index], body.sample(index)
    if (name and not is_named(name, "counter") and name not in "#№") or name == "NO":
        return False
    if not all(map(str.isdecimal, sample)):
        return False
    steps = np.diff([float(cell) for cell in sample])
    return bool(((steps > 0).all() or (steps < 0).all()) and (name or index < body.anchor))


def candidates(body: Body, taken: set[int]) -> list[int]:
    """The columns that could hold the measured values."""
    taken = taken | {i for kind in ("year", "month", "day", "hour") for i in body.named(kind)}
    found, labels = [], []
    for i, name in enumerate(body.heading.written):
        if (
            i in taken
            or _is_flag(body, i)
            or (body.heading.row and not name and i > body.anchor + 1)
        ):
            continue
        measured = is_named(name, "pollutant") or split_unit(name)[0] or body.heading.units[i]
        if not measured and not any(map(_FIGURE.fullmatch, body.sample(i))):
            continue
        if not measured and (is_named(name, "label") or is_named(name, "series")):
            labels.append(i)
        elif measured or not (_is_counter(body, i) or is_named(name, "unit")):
            found.append(i)
    # A label's numbers stay the same; those of “Site 2” do not.
    return sorted(found + [i for i in labels if len(set(body.sample(i))) > 5]) or labels


def value_column(body: Body, taken: set[int], name: str) -> int:
    found = candidates(body, taken)
    names = [body.heading.names[i] for i in found]
    if name:
        if not body.matches(name):
            check_not_of_rows(body, taken, name)
        if (index := body.find(name, "column", names)) not in taken:
            return index
    elif len(rest := found or [i for i in range(body.width) if i not in taken]) == 1:
        return rest[0]
    names = names or [name for i, name in enumerate(body.heading.names) if i not in taken]
    if names:
        raise which_column(names)
    raise ask(
        "column",
        (),
        "There is no column of values beside the stamps. Separate columns by commas, semicolons "
        "or tabs.",
        "时间列之外没有数值列。各列请用逗号、分号或制表符分隔。",
    )


def which_column(names: list[str]) -> QuestionError:
    return choose("column", names, "Which column holds the values?", "数值在哪一列？")


def check_not_of_rows(body: Body, taken: set[int], name: str, *, by_day: bool = False) -> None:
    """--column may name what rows are of only where a row is a day, and all are of that."""
    for i in sorted(set(range(body.width)) - taken):
        if plain(name) in (held := set(map(plain, body.sample(i)))):
            if by_day and len(held) == 1:
                return
            condition = f"{body.heading.names[i]}={name}"
            break
    else:
        if not by_day:
            return
        condition = "COLUMN=VALUE"
    raise ask(
        "column",
        [] if by_day else [body.heading.names[i] for i in candidates(body, taken)],
        "“{name}” is not a column. Choose rows with --where {condition}, and leave --column out.",
        "“{name}”不是列名。请改用 --where {condition}，不用 --column。",
        name=excerpt(name),
        condition=excerpt(condition, 100),
    )


def _is_about(body: Body, index: int, column: int) -> bool:
    own, name = (body.heading.written[i] for i in (index, column))
    words = set(words_of(split_unit(name)[1]))
    joined = plain(own).replace(" ", "") in (f"{plain(name)}flag", f"{plain(name)}status")
    return bool(words) and (joined or words <= set(words_of(own)))


def _belonging(body: Body, value: int, found: list[int], others: list[int]) -> list[int]:
    """Of some flag or unit columns, those that are about the column `value`."""
    if own := [i for i in found if _is_about(body, i, value)]:
        return [min(own, key=lambda i: len(words_of(body.heading.written[i])))]
    found = [i for i in found if not any(_is_about(body, i, other) for other in others)]
    end = min((i for i in others if i > value), default=body.width)
    if beside := [i for i in found if value < i < end]:
        return beside
    # One between two columns of values is about the first; one at either end, about all.
    first, last = min([value, *others]), max([value, *others])
    return [i for i in found if not first < i < last] if len(found) == 1 or not others else []


def could_mark(body: Body, value: int, taken: set[int]) -> list[int]:
    """The unread columns that are no quantity, no station's name and no other column's flags."""
    written, free = body.heading.written, [i for i in range(body.width) if i not in taken]
    others = candidates(body, taken) if free else []
    end = min((i for i in others if i > value), default=body.width)

    def foreign(i: int) -> bool:
        name = written[i]
        if _is_about(body, i, value):
            return bool(split_unit(name)[0])
        measured = is_named(name, "pollutant") or split_unit(name)[0] or body.heading.units[i]
        if measured and any(map(_FIGURE.fullmatch, body.sample(i))):
            return True
        twin = name and name in written[value + 1 : end] and not value < i < end
        named = is_named(name, "series") and _labels_blocks(body, i)
        return bool(twin or named) or any(_is_about(body, i, o) for o in others if o != i)

    return [i for i in free if not foreign(i)]


def flag_column(body: Body, value: int, taken: set[int]) -> int | None:
    free = [i for i in range(body.width) if i != value and i not in taken]
    others = [i for i in candidates(body, taken) if i != value] if free else []
    found = [i for i in free if _is_flag(body, i) or _holds_flags(body, i, value)]
    found = _belonging(body, value, found, others) if found else []
    if len(found) > 1:
        found = [i for i in found if (body.column(i) != "").any()]
    if len(found) > 1:
        choices = [*(body.heading.names[i] for i in found), "none"]
        raise choose(
            "flag_column",
            choices,
            "Several columns could hold the flags.",
            "多个列可能是数据标识。",
        )
    return found[0] if found else None


def _holds_flags(body: Body, index: int, value: int) -> bool:
    """A column that has some other name, or none."""
    name = body.heading.written[index]
    if body.mostly(index, _FIGURE.fullmatch) or is_named(name, "pollutant") or split_unit(name)[0]:
        return False
    cells = [cell for cell in body.column(index).unique(maintain_order=True).head(30) if cell]
    if any(map(_FIGURE.fullmatch, cells)):
        return False
    unnamed = not name and index == value + 1 and all(len(cell) < 3 for cell in cells)
    return bool(cells) and (unnamed or any(map(is_flag_word, cells)))


def unit_column(body: Body, value: int, taken: set[int]) -> int | None:
    free = [i for i in range(body.width) if i != value and i not in taken]
    found = [
        i
        for i in free
        if body.mostly(i, is_unit)
        or (i in body.named("unit") and not body.mostly(i, _FIGURE.fullmatch))
    ]
    others = [i for i in candidates(body, taken) if i != value and i not in found] if found else []
    return next(iter(_belonging(body, value, found, others)), None) if found else None
