"""Judges the flags that stand beside values."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.text import excerpt
from labcal.files.readers.mapping import QuestionError, ask
from labcal.files.readers.series_types import Doubt, Options
from labcal.files.readers.vocabulary import NO_VALUE, YES_OR_NO, is_named, plain, split_unit

# N, P and R are missing on purpose: each means a good value in one network, a bad one in another.
VALID = {"v", "ok", "valid", "good", "normal", "verified", "validated", "ratified", "provisional"}
VALID |= {"gültig", "有效", "正常", "норма"}
_VALID_BESIDE = VALID | {"", "-", "pass", "passed"}
_INVALID = NO_VALUE - {"none", "nil", "null", "na", "n/a", "nan", "无", "無", "нет"}
_INVALID |= {"i", "#", "*", "bad", "fail", "failed", "fault", "suspect", "rejected"}
_INVALID |= {"ungültig", "异常", "異常", "брак"}
_TELLING = re.compile(
    "(?:in)?valid|invld|cal|calib(?:ration)?|maint(?:enance)?|zero|span|fault|suspect|rejected"
    "|[有无無]效|校准|维护|故障|брак"
)


@dataclass(frozen=True, slots=True)
class Verdicts:
    invalid: NDArray[np.bool_]
    names: list[str]  # of the flags that took a value out
    doubt: Doubt
    guessed: bool


def is_flag_word(cell: str) -> bool:
    """Whether a word gives a column away as one of flags. “Good” may be a class of the air."""
    return bool(_TELLING.fullmatch(plain(cell)))


def told(flag: str, options: Options, column: str = "flag") -> bool | None:
    """What the user said of a flag. `--missing 0` is about values, so a flag is `flag=0`."""
    keep, missing = (set(map(plain, said)) for said in (options.keep, options.missing))
    names = {f"flag={flag}", f"{plain(column)}={flag}"}
    if keep & (names | {flag}):
        return True
    if missing & (names if re.fullmatch(r"-?[\d.]+", flag) else names | {flag}):
        return False
    every = f"{plain(column)}=*"
    return True if every in keep else False if flag and every in missing else None


def _known(flag: str, column: str) -> bool | None:
    if is_named(column, "validity") and flag in YES_OR_NO:
        return YES_OR_NO[flag]
    if flag in _VALID_BESIDE:
        return True
    return False if flag in _INVALID or re.fullmatch(r"-\d+|not valid", flag) else None


def judge(cells: pl.Series, column: str, real: NDArray[np.bool_], options: Options) -> Verdicts:
    """`real` marks the values that would be averaged but for their flag."""
    written = cells.unique(maintain_order=True).to_list()
    flags = [re.sub(r"(?<=\d)[.,]0+$", "", split_unit(text)[1]) for text in written]
    names = list(dict.fromkeys(flags))
    place = {name: i for i, name in enumerate(names)}
    numbers = [place[flag] for flag in flags]
    kinds = cells.replace_strict(written, numbers, return_dtype=pl.Int32).to_numpy()
    shown = {
        flag: text if plain(text) == flag else flag
        for flag, text in zip(flags, written, strict=True)
    }
    with_value = np.bincount(kinds[real], minlength=len(names))
    without = np.bincount(kinds[~real], minlength=len(names))
    known = [_known(flag, column) for flag in names]
    said = [told(flag, options, column) for flag in names]
    verdicts = [k if s is None else s for k, s in zip(known, said, strict=True)]

    # The flag of nearly every value is the good one, unless another is known to be.
    usual, guessed = int(with_value.argmax()), False
    rivals = [v for i, v in enumerate(verdicts) if i != usual and with_value[i]]
    prevails = with_value[usual] >= 0.8 * with_value.sum() or not any(
        v is not False for v in rivals
    )
    outdone = any(k and count for k, count in zip(known, with_value, strict=True))
    if verdicts[usual] is None and prevails and not outdone:
        verdicts[usual], guessed = True, bool(rivals) or not without.any()
    # A flag that mostly stands beside missing values is a bad one.
    for i, verdict in enumerate(verdicts):
        if verdict is None and verdicts[usual] and without[i] > with_value[i]:
            verdicts[i] = False

    def error(entry: int) -> QuestionError:
        flag = shown[names[kinds[entry]]]
        return unknown_flag(flag, f"flag={flag}")

    invalid = np.array([verdict is False for verdict in verdicts])
    unknown = np.array([verdict is None for verdict in verdicts])
    return Verdicts(
        invalid[kinds],
        [shown[name] for i, name in enumerate(names) if invalid[i] and with_value[i]],
        Doubt(np.flatnonzero(unknown[kinds] & real), error),
        guessed,
    )


def unknown_flag(flag: str, choice: str) -> QuestionError:
    return ask(
        "missing",
        [choice],
        "The flag “{flag}” is not known. Give --missing {choice} to leave such values out, or "
        "--keep {choice} to average them.",
        "无法识别数据标识“{flag}”。剔除此类数值请用 --missing {choice}，保留请用 --keep {choice}。",
        flag=excerpt(flag),
        choice=excerpt(choice),
    )
