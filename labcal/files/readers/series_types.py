"""What goes into the reading of a series, and what comes out. It imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from labcal.compute.text import Text
from labcal.files.options import SERIES
from labcal.files.readers.mapping import IGNORE, QuestionError, TableMapping, checked_options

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
CHOICES = {name: option.answers for name, option in SERIES.items() if option.choices}


@dataclass(frozen=True, slots=True)
class Options:
    """The answers to `options.SERIES`. What is left empty is found out, or asked for."""

    column: str = ""
    where: tuple[str, ...] = ()
    time_column: str = ""
    stamps: str = ""
    interval: str = ""
    timezone: str = ""
    missing: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    date_order: str = ""
    decimal: str = ""
    duplicates: str = ""
    censored: str = ""
    unit: str = ""
    flag_column: str = ""
    stamp_zone: str = ""
    date_cells: str = ""
    uneven_rows: str = ""
    bad_stamps: str = ""
    table: str = ""
    scale: str = ""


def options_of(mapping: TableMapping) -> Options:
    return Options(**checked_options(mapping, SERIES))


@dataclass(frozen=True, slots=True)
class Doubt:
    """Entries of a series that stop any period they are in, and the error for one of them."""

    entries: NDArray[np.signedinteger[Any]]
    error: Callable[[int], QuestionError]
    shifts: NDArray[np.int64] | int = 0  # in seconds, to where else they may belong
    named: int = 100  # of so many entries the rows are named

    @classmethod
    def of(cls, entries: NDArray[np.signedinteger[Any]], question: QuestionError) -> Doubt:
        return cls(entries, lambda _: question)

    @classmethod
    def of_heading(cls, entries: NDArray[np.signedinteger[Any]], question: QuestionError) -> Doubt:
        """It holds for every row under the heading, so a list of them would say nothing."""
        return cls(entries, lambda _: question, named=1)


@dataclass(frozen=True, slots=True)
class Window:
    """A series over one period, with a place for each of its N_max intervals."""

    clock: NDArray[np.datetime64]  # when each interval starts, in seconds, by the period's clock
    values: NDArray[np.float64]  # NaN where there is no value
    rows: NDArray[np.int32]  # the file's row, from 1; 0 where it has none
    left_out: dict[Cause, int]
    unit: str
