"""Finds readings that look like a slip of the hand."""

from collections.abc import Sequence
from statistics import median_low

from labcal.compute.exact import common_scale
from labcal.compute.numbers import Number

# Both bounds must be passed: the first alone would flag any step among identical readings.
MEDIAN_DEVIATIONS = 15
LAST_DIGITS = 30


def outliers(readings: Sequence[Number]) -> list[tuple[int, Number]]:
    """The position of each reading far from the rest, with a reading typical of the rest."""
    if len(readings) < 3:
        return []
    values, scale = common_scale([reading.value for reading in readings])
    centre = median_low(values)
    distances = [abs(value - centre) for value in values]
    last_digit = scale / 10 ** max(reading.places for reading in readings)
    bound = max(MEDIAN_DEVIATIONS * median_low(distances), LAST_DIGITS * last_digit)
    typical = readings[values.index(centre)]
    return [(index, typical) for index, distance in enumerate(distances) if distance > bound]
