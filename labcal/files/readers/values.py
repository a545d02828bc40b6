"""Reads cells as measured values, and says why each of the others is not one."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.numbers import as_meant
from labcal.compute.text import excerpt
from labcal.files.readers import flags
from labcal.files.readers.codes import find_codes
from labcal.files.readers.decimals import Notation, find_notation, unclear_decimal
from labcal.files.readers.mapping import QuestionError, ask
from labcal.files.readers.series_types import Cause, Doubt, Options
from labcal.files.readers.vocabulary import BELOW_LIMIT, NO_VALUE, plain, split_unit

CAUSES: tuple[Cause | None, ...] = (None, *get_args(Cause))
CENSORED = {"limit": 1.0, "half": 0.5, "zero": 0.0, "drop": math.nan}
_CELL = re.compile(
    r"(?P<side>[<>]=?|[≤≥])? ?(?P<mark>[#*])?(?P<digits>[-+]? ?[.,]?\d(?:[\d.,' ]*\d)?\.?)"
    r"(?P<exponent>[eE][-+]?\d{1,3})? ?(?P<rest>.*)",
    re.ASCII,
)
_GLUED = re.compile(r"[(\[]?((?:[^\W\d_]|[#*!?@&$^]){1,12})[)\]]?")


class Cell(NamedTuple):
    value: float = math.nan
    cause: Cause | None = None
    note: str = ""  # the word or the flag
    unit: str = ""
    doubt: Callable[[], QuestionError] | None = None


@dataclass(slots=True)
class Values:
    numbers: NDArray[np.float64]  # NaN where there is a cause or a doubt
    causes: NDArray[np.int8]  # places in CAUSES
    decimal: str
    units: pl.Series | None = None  # those written in the values' own cells
    doubts: list[Doubt] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)

    def leave_out(self, which: NDArray[np.bool_] | NDArray[np.intp], cause: Cause) -> None:
        self.numbers[which], self.causes[which] = np.nan, CAUSES.index(cause)


def read_values(texts: pl.Series, delimiter: str | None, options: Options) -> Values:
    numbers = _floats(texts)
    odd = ~np.isfinite(numbers)
    notation = find_notation(texts, delimiter, options.decimal)
    if notation.decimal == "comma" or "." in notation.doubtful:
        numbers = _floats(texts.str.replace(",", ".", literal=True))
        slow = "[.,]" if notation.decimal == "point" or "," in notation.doubtful else "[.]"
        odd = ~np.isfinite(numbers) | texts.str.contains(slow).to_numpy()
    values = Values(numbers, np.zeros(len(numbers), np.int8), notation.decimal)
    if odd.any():
        _read_odd(values, texts, np.flatnonzero(odd), notation, options)
    _leave_out_codes(values, options)
    return values


def _floats(texts: pl.Series) -> NDArray[np.float64]:
    return texts.cast(pl.Float64, strict=False).to_numpy(writable=True)


def _read_odd(
    values: Values, texts: pl.Series, where: NDArray[np.intp], notation: Notation, options: Options
) -> None:
    """Cells that are not plain numbers are few in kind, so each kind is read once."""
    odd = texts[where]
    written = odd.unique(maintain_order=True).to_list()
    kinds = odd.replace_strict(written, range(len(written)), return_dtype=pl.Int64).to_numpy()
    missing = {plain(word) for word in options.missing}
    cells = [_read_cell(text, notation, missing, options) for text in written]

    # What follows most of the values is more likely a unit, or the mark of a good one.
    glued: Counter[str] = Counter()
    for cell, count in zip(cells, np.bincount(kinds), strict=True):
        glued[cell.note] += int(count) if cell.cause == "flagged" else 0
    for flag, count in glued.items():
        if count > len(texts) / 2 and flags.told(plain(flag), options) is None:
            doubtful = Cell(doubt=partial(flags.unknown_flag, flag, flag))
            cells = [doubtful if (c.cause, c.note) == ("flagged", flag) else c for c in cells]

    values.numbers[where] = np.array([cell.value for cell in cells])[kinds]
    values.causes[where] = np.array([CAUSES.index(cell.cause) for cell in cells])[kinds]
    values.missing += dict.fromkeys(cell.note for cell in cells if cell.cause == "word")
    values.flags += dict.fromkeys(cell.note for cell in cells if cell.cause == "flagged")
    if any(cell.unit for cell in cells):
        units = [cell.unit for cell in cells]
        values.units = texts.replace_strict(written, units, default="", return_dtype=pl.String)
    doubted = np.array([cell.doubt is not None for cell in cells])[kinds]
    errors = {kind: cell.doubt for kind, cell in enumerate(cells) if cell.doubt}
    values.doubts.append(Doubt(where[doubted], lambda i: errors[kinds[where.searchsorted(i)]]()))


def _read_cell(written: str, notation: Notation, missing: set[str], options: Options) -> Cell:
    text, word = as_meant(written), plain(written)
    if not text:
        return Cell(cause="empty")
    if word in missing or word in NO_VALUE or not text.strip("-_.*#?/\\ "):
        return Cell(cause="word", note=written)
    if word in BELOW_LIMIT:
        return _censored(written, math.nan, "", options)
    match = _CELL.fullmatch(text)
    unit, rest = split_unit(match["rest"]) if match else ("", "")
    glued = _GLUED.fullmatch(rest)
    if not match or (rest and not glued and rest not in ("%", "°c")):
        return Cell(doubt=partial(_unknown_word, written))
    digits = notation.plain(re.sub(r"^([-+]) ", r"\1", match["digits"]))
    if digits is None:
        return Cell(doubt=partial(unclear_decimal, written))
    if not math.isfinite(value := float(digits + (match["exponent"] or ""))):
        return Cell(doubt=partial(_unknown_word, written))
    flag = match["mark"] or (glued[1] if glued else "")
    verdict = flags.told(flag, options) if flag else True
    if verdict is None and flag == "l":  # HJ 630 writes a result under the limit as 0.5L
        return _censored(written, value, unit, options)
    if verdict is False or (verdict is None and flag not in flags.VALID):
        shown = match["mark"] or (flag if unit else match["rest"].strip("()[]"))
        return Cell(cause="flagged", note=shown)
    if match["side"]:
        return _censored(written, value, unit, options)
    return Cell(value, unit=unit)


def _censored(text: str, limit: float, unit: str, options: Options) -> Cell:
    choices = list(CENSORED)
    if as_meant(text)[0] in ">≥":
        choices = ["limit", "drop"]
    elif math.isnan(limit):
        choices = ["zero", "drop"]
    if options.censored not in choices:
        return Cell(doubt=partial(_beyond_limit, text, choices))
    if options.censored == "drop":
        return Cell(cause="censored")
    return Cell(0 if options.censored == "zero" else limit * CENSORED[options.censored], unit=unit)


def _beyond_limit(text: str, choices: list[str]) -> QuestionError:
    return ask(
        "censored",
        choices,
        "“{text}” is a limit, not a value. Say what stands for it: --censored {choices}.",
        "“{text}”是限值，不是测得值。请指定其处理方式：--censored {choices}。",
        text=excerpt(text),
        choices="|".join(choices),
    )


def _unknown_word(text: str) -> QuestionError:
    return ask(
        "missing",
        [text],
        "“{text}” is not a number. If it means that there is no value, give --missing “{text}”.",
        "“{text}”不是数值。如果它表示缺测，请指定 --missing “{text}”。",
        text=excerpt(text),
    )


def _leave_out_codes(values: Values, options: Options) -> None:
    codes, doubtful = find_codes(
        values.numbers, numbers_in(options.missing), numbers_in(options.keep)
    )
    if codes:
        values.leave_out(np.isin(values.numbers, codes), "code")
        values.missing += [f"{code:.12g}" for code in codes]
    if doubtful:
        where = np.flatnonzero(np.isin(values.numbers, doubtful))
        found = values.numbers[where]
        values.doubts.append(
            Doubt(where, lambda i: code_question([found[np.searchsorted(where, i)]]))
        )


def code_question(numbers: list[float]) -> QuestionError:
    codes = [f"{number:.15g}" for number in numbers]
    return ask(
        "missing",
        codes,
        "{codes} may be a code for no value, or a real one. Give --missing={code} to leave it out, "
        "or --keep={code} to average it.",
        "{codes} 可能是缺测代码，也可能是真实值。"
        "剔除请用 --missing={code}，保留请用 --keep={code}。",
        codes=", ".join(codes),
        code=codes[0],
    )


def numbers_in(texts: tuple[str, ...]) -> list[float]:
    meant = (as_meant(text).replace(",", ".") for text in texts)
    return [float(t) for t in meant if re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", t)]
