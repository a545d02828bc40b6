"""What goes into the reading of a series, and what comes out. It imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from labcal.compute.text import Text, excerpt, first_few
from labcal.files.readers.mapping import IGNORE, QuestionError, TableMapping

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Ten years of one-minute values are 5.3 million rows.
MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000

# Why a value in the period is not averaged.
Cause = Literal["empty", "word", "code", "flagged", "censored", "uneven", "repeated", "conflicting"]
Progress = Callable[[float], None]  # from 0 to 1

TIME_ROLES = {
    "time": Text("Date or time", "日期或时间"),
    "year": Text("Year", "年"),
    "month": Text("Month", "月"),
    "day": Text("Day", "日"),
    "hour": Text("Hour", "时"),
    "minute": Text("Minute", "分"),
}
ROLES = TIME_ROLES | {
    "value": Text("Values", "数值"),
    "flag": Text("Flags", "数据标识"),
    "unit": Text("Unit", "单位"),
    IGNORE: Text("Leave out", "不读取"),
}
CHOICES = {
    "stamps": ("start", "end"),
    "date_order": ("ymd", "dmy", "mdy"),
    "date_cells": ("swap", "keep"),
    "decimal": ("point", "comma"),
    "duplicates": ("first", "last", "mean", "drop"),
    "censored": ("limit", "half", "zero", "drop"),
    "uneven_rows": ("keep", "drop"),
    "bad_stamps": ("drop",),
}


@dataclass(frozen=True, slots=True)
class Options:
    """Each is a flag of `labcal average`. What is left empty is found out, or asked for."""

    column: str = ""
    where: tuple[str, ...] = ()  # COLUMN=VALUE
    time_column: str = ""
    stamps: str = ""  # start, end
    interval: str = ""  # as in 1h, 15min, 1d
    timezone: str = ""
    missing: tuple[str, ...] = ()  # further codes and words that mean no value
    keep: tuple[str, ...] = ()  # numbers that look like codes, and flags, that are valid
    date_order: str = ""  # ymd, dmy, mdy
    decimal: str = ""  # point, comma
    duplicates: str = ""  # first, last, mean, drop
    censored: str = ""  # for <0.5: limit, half, zero, drop
    unit: str = ""  # what mixed units are converted to
    flag_column: str = ""  # a column, or none
    stamp_zone: str = ""  # the stamps' own clock, where it is not the period's
    date_cells: str = ""  # whether a spreadsheet has swapped their day and month
    uneven_rows: str = ""  # for rows with fewer or more cells than the others
    bad_stamps: str = ""  # for rows whose stamp is unreadable, or off the grid
    table: str = ""  # the number of one of several, or all
    scale: str = ""  # what every value is multiplied by


def mapping_from(stated: Mapping[str, Any]) -> TableMapping:
    """Those of its values that are named as the options are."""
    given = {n: tuple(v) if isinstance(v, list) else v for n, v in stated.items() if v}
    options = {name: v for name, v in given.items() if name in Options.__dataclass_fields__}
    encoding, sheet = (stated.get(name) or "" for name in ("encoding", "sheet"))
    return TableMapping(encoding, sheet, stated.get("header_row"), options=options)


def options_of(mapping: TableMapping) -> Options:
    given: dict[str, Any] = {name: value for name, value in mapping.options.items() if value}
    for name, value in given.items():
        require_choice(name, "options", list(Options.__dataclass_fields__))
        if name in ("where", "missing", "keep"):
            given[name] = (value,) if isinstance(value, str) else value
        elif not isinstance(value, str):
            raise ask(name, (), "{f} takes one value.", "{f} 只能有一个值。", f=flag_of(name))
        elif name in CHOICES:
            require_choice(value, name, CHOICES[name])
    return Options(**given)


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


def require_choice(given: str, option: str, choices: Sequence[str]) -> None:
    if given not in choices:
        raise ask(
            option,
            choices,
            "“{given}” is not a choice. Give {flag} {choices}.",
            "“{given}”不是可选值。请指定 {flag} {choices}。",
            given=excerpt(given),
            flag=f"“{option}”:" if option in ("options", "columns") else flag_of(option),
            choices="|".join(choices),
        )


class QuestionsError(QuestionError):
    """The first of a period's open questions, which carries them all."""

    def __init__(self, questions: Sequence[QuestionError]) -> None:
        first, self.questions = questions[0], questions
        super().__init__(
            first.text, first.option, first.choices, rows=first.rows, column=first.column
        )


def ask(
    option: str, choices: Sequence[str], en: str, zh: str, /, **values: object
) -> QuestionError:
    return QuestionError(Text(en, zh).format(**values), option, choices)


def listed(names: Sequence[str], most: int = 20) -> str:
    """Names from a file, for a message."""
    return ", ".join(first_few((f"“{excerpt(name, 80)}”" for name in names), most))


def in_rows(rows: Sequence[int], question: QuestionError) -> QuestionError:
    first, *others = rows = list(dict.fromkeys(map(int, rows)))
    text = question.text.at(Text(f"Row {first}", f"第 {first} 行"))
    if more := ", ".join(first_few(map(str, others), 8)):
        text = Text(f"{text.en} Other such rows: {more}.", f"{text.zh}同样的行还有：{more}。")
    return QuestionError(text, question.option, question.choices, rows=rows, column=question.column)


@dataclass(frozen=True, slots=True)
class Doubt:
    """Entries of a series that stop any period they are in, and the error for one of them."""

    entries: NDArray[np.signedinteger[Any]]
    error: Callable[[int], QuestionError]
    shifts: NDArray[np.int64] | int = 0  # in seconds, to where else they may belong

    @classmethod
    def of(cls, entries: NDArray[np.signedinteger[Any]], question: QuestionError) -> Doubt:
        return cls(entries, lambda _: question)


@dataclass(frozen=True, slots=True)
class Window:
    """A series over one period, with a place for each of its N_max intervals."""

    clock: NDArray[np.datetime64]  # when each interval starts, in seconds, by the period's clock
    values: NDArray[np.float64]  # NaN where there is no value
    rows: NDArray[np.int32]  # the file's row, from 1; 0 where it has none
    left_out: dict[Cause, int]
    unit: str
