"""What goes into the reading of a series, and what comes out. It imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from labcal.compute.text import InputError, Text, excerpt, first_few

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Ten years of one-minute values are 5.3 million rows.
MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 500
MAX_CELLS = 100_000_000
MAX_UNPACKED_BYTES = 1_000_000_000

# Why a value in the period is not averaged.
Cause = Literal["empty", "word", "code", "flagged", "censored", "repeated", "conflicting"]
Progress = Callable[[float], None]  # from 0 to 1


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
    encoding: str = ""
    sheet: str = ""
    decimal: str = ""  # point, comma
    duplicates: str = ""  # first, last, mean, drop
    censored: str = ""  # for <0.5: limit, half, zero, drop
    unit: str = ""  # what mixed units are converted to
    flag_column: str = ""  # a column, or none


class QuestionError(InputError):
    """A doubt that a field of `Options` settles, with the values that would, if they are known."""

    def __init__(self, text: Text, option: str, choices: Sequence[str] = ()) -> None:
        super().__init__(text)
        self.option, self.choices = option, tuple(choices)


def ask(
    option: str, choices: Sequence[str], en: str, zh: str, /, **values: object
) -> QuestionError:
    return QuestionError(Text(en, zh).format(**values), option, choices)


def listed(names: Sequence[str], most: int = 20) -> str:
    """Names from a file, for a message."""
    return ", ".join(first_few((f"“{excerpt(name, 80)}”" for name in names), most))


def in_row(row: int, error: InputError) -> InputError:
    text = error.text.at(Text(f"Row {row}", f"第 {row} 行"))
    if isinstance(error, QuestionError):
        return QuestionError(text, error.option, error.choices)
    return InputError(text)


@dataclass(frozen=True, slots=True)
class Doubt:
    """Entries of a series that stop any period they are in, and the error for one of them."""

    entries: NDArray[np.intp]
    error: Callable[[int], InputError]


@dataclass(frozen=True, slots=True)
class Window:
    """A series over one period, with a place for each of its N_max intervals."""

    clock: NDArray[np.datetime64]  # when each interval starts, in seconds, by the period's clock
    values: NDArray[np.float64]  # NaN where there is no value
    rows: NDArray[np.int64]  # the file's row, from 1; 0 where it has none
    left_out: dict[Cause, int]
    unit: str
