"""Finds the numbers that loggers write where there is no value."""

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
# Ordinary values in most series. Asked about only where nothing else comes near them.
_PERHAPS = [99, 99.9, 99.99, 888, 8888, 7999, 6999, -9, -9.9, -9.99]
_ABSURD = 1e20
_SAMPLE = 20_000


def is_code(number: float) -> bool:
    """For a number on its own. 999 could be the concentration of a span gas."""
    return number in _CODES and not 0 < number < 9999


def find_codes(
    numbers: NDArray[np.float64], missing: list[float], keep: list[float]
) -> tuple[list[float], list[float]]:
    """Of the numbers present, the codes, and those that only the user can tell from values."""
    numbers = numbers[~np.isnan(numbers)]
    coded = np.zeros(len(numbers), bool)
    far = np.flatnonzero((numbers <= -9) | (numbers >= 99))
    coded[far] = np.isin(numbers[far], _CODES + _PERHAPS) | (abs(numbers[far]) > _ABSURD)
    if missing:
        coded |= np.isin(numbers, missing)
    real = numbers[~coded]
    low, high = (real.min(), real.max()) if len(real) else (0, 0)
    codes, doubtful = [], []
    for number in sorted(set(numbers[coded].tolist())):
        reach = (low if number < 0 else high) / number if number else 0
        if number in keep:
            continue
        if number in missing or abs(number) > _ABSURD:
            codes.append(number)
        elif number in _PERHAPS:
            if max(high, -low) < abs(number) / (3 if number < 0 else 5):
                doubtful.append(number)
        elif reach < 0.5:
            codes.append(number)
        else:
            doubtful.append(number)
    return codes, doubtful + [number for number in _far_out(real) if number not in keep]


def _far_out(real: NDArray[np.float64]) -> list[float]:
    """Noise about zero is small beside the series, and a signed quantity has many such values."""
    sample = real[:: len(real) // _SAMPLE + 1]
    if not len(positive := np.sort(sample[sample > 0])):
        return []
    median, top = positive[len(positive) // 2], positive[len(positive) * 99 // 100]
    below = set(real[real <= -min(10 * top, max(50, median))].tolist())
    above = set(real[real > 1e4 * median].tolist())
    return [number for found in (below, above) if len(found) <= 20 for number in sorted(found)]
