"""Finds the numbers that loggers write where there is no value."""

import re

import numpy as np
from numpy.typing import NDArray

_NINES = [float("9" * whole + "." + "9" * places) for whole in range(3, 10) for places in range(5)]
# Left out, unless real values come near them.
_CODES = [
    *_NINES,
    *(-code for code in _NINES),
    *(-99, -99.9, -99.99, -99.999, -200, -888, -8888, -7999, -6999, -9900, -32767, -32768),
    *(32767, 65535),
]
_ABSURD = 1e20
_SAMPLE = 20_000
_FEW = 20  # more distinct values than this are a stretch of the series, and no codes


def is_code(number: float) -> bool:
    """For a number on its own. 999 could be the concentration of a span gas."""
    return number in _CODES and not 0 < number < 9999


def find_codes(
    numbers: NDArray[np.float64], missing: list[float], keep: list[float]
) -> tuple[list[float], list[float]]:
    """Of the numbers present, the codes, and those that only the user can tell from values."""
    coded = np.zeros(len(numbers), bool)
    far = np.flatnonzero((numbers <= -9) | (numbers >= 99))
    coded[far] = np.isin(numbers[far], _CODES) | (abs(numbers[far]) > _ABSURD)
    if missing:
        coded |= np.isin(numbers, missing)
    real = ~(coded | np.isnan(numbers))
    low, high = numbers.min(where=real, initial=0), numbers.max(where=real, initial=0)
    codes: list[float] = []
    doubtful: list[float] = []
    for number in sorted(set(numbers[coded].tolist())):
        reach = (low if number < 0 else high) / number if number else 0
        if number in keep:
            continue
        is_plain = number in missing or abs(number) > _ABSURD or reach < 0.5
        (codes if is_plain else doubtful).append(number)
    return codes, doubtful


def far_out(period: NDArray[np.float64], series: NDArray[np.float64]) -> list[float]:
    """The values that a wide gap parts from the rest of a period's."""
    sample = np.unique(period[:: len(period) // _SAMPLE + 1])
    if len(sample) > 2 * _FEW + 2:  # only the two tails need to be sorted
        period = period[(period <= sample[_FEW]) | (period >= sample[-_FEW - 1])]
    elif len(sample) < 10:  # too few to show what is usual
        sample = np.setdiff1d(series[:: len(series) // _SAMPLE + 1], [np.nan])
    values, counts = np.unique(np.append(period, sample[~np.isnan(sample)]), return_counts=True)
    counts = np.maximum(counts - np.isin(values, sample), 1)
    ends = range(min(_FEW, len(values) - 1), 0, -1)
    high = next((n for n in ends if _is_far_above(values, counts, n)), 0)
    rest, above = np.split(values, [len(values) - high])
    low = next((n for n in ends if n < len(rest) and _is_far_below(rest[:n], rest[n:])), 0)
    return [*rest[:low].tolist(), *above.tolist()]


def _is_far_above(values: NDArray[np.float64], counts: NDArray[np.intp], n: int) -> bool:
    """A real peak rises and falls through many values. A code is one value, and comes again."""
    rest, top, times = values[:-n], values[-n:], counts[-n:].sum()
    if n >= len(rest) and times >= counts[:-n].sum():
        return False
    # Near zero, a ratio says more about the logger's last digit than about the values.
    step = np.diff(rest).min() if len(rest) > 1 else 0
    usual = max(rest[-1], -rest[0], 5 * step) or 10
    if times >= max(3, 2 * n):
        ratio = 3
    elif all(re.fullmatch(r"(\d)\1+|\d*99\d?", f"{v:.12g}".replace(".", "")) for v in top):
        ratio = 5
    else:
        ratio = 10 if n < 3 or top[-1] < 1.05 * top[0] else 50
    return bool(top[0] >= ratio * usual)


def _is_far_below(bottom: NDArray[np.float64], rest: NDArray[np.float64]) -> bool:
    """Noise about zero is small beside the series, and a signed quantity has no gap."""
    gap, size = rest[0] - bottom[-1], -bottom[-1]
    if len(bottom) <= 3 and len(rest) >= 10 and gap > 5 * np.ptp(rest):
        return True
    least = min(3 * abs(rest).max() or 50, max(50, rest[len(rest) // 2]))
    return bool(size >= least and gap > size / 2)
