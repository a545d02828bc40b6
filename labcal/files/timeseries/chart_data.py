"""The few hundred numbers that the charts of a series of any length are drawn from."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labcal.compute.time_average import Term, coverage_variance
from labcal.files.timeseries.gaps import DAY, Clock, coverage_by, hour_of, seconds_of, step_of

_BUCKETS = 750  # a month of hours is drawn value by value
_DAYS = 366
_SIZES = 60


def _listed(numbers: NDArray[Any]) -> list[float | None]:
    return [None if math.isnan(number) else float(f"{number:.5g}") for number in numbers.tolist()]


def chart_data(
    clock: Clock, values: NDArray[np.float64], terms: Sequence[Term], s: float
) -> dict[str, Any]:
    present, seconds = ~np.isnan(values), seconds_of(clock)
    starts = np.arange(0, values.size, math.ceil(values.size / _BUCKETS))
    filled = np.add.reduceat(present, starts, dtype=np.int64)
    sums = np.add.reduceat(np.where(present, values, 0), starts)
    days = seconds // DAY - seconds[0] // DAY
    width = math.ceil((days[-1] + 1) / _DAYS)
    hours = coverage_by(hour_of, seconds, present, 24)[0] if step_of(clock) < DAY else None
    return {
        "series": {
            "low": _listed(np.fmin.reduceat(values, starts)),
            "high": _listed(np.fmax.reduceat(values, starts)),
            "mean": _listed(
                np.divide(sums, filled, out=np.full(sums.size, np.nan), where=filled > 0)
            ),
            "coverage": _listed(filled / np.diff(starts, append=values.size)),
        },
        "hours": None if hours is None else _listed(hours),
        "days": _listed(
            coverage_by(lambda day: day // width, days, present, days[-1] // width + 1)[0]
        ),
        "days_in_a_bar": width,
        "by_n": _by_n(terms, int(present.sum()), values.size, s),
    }


def _by_n(terms: Sequence[Term], n: int, n_max: int, s: float) -> list[list[float]]:
    """N, u_M, u_S and u, if there had been more or fewer values with the same s."""
    random = sum(term.contribution(n) for term in terms if term.kind == "random")
    steady = sum(term.contribution(n) for term in terms if term.kind != "random")
    rows = []
    for size in sorted({n, *map(round, np.geomspace(2, n_max, _SIZES))}):
        measuring, covering = steady + random * n / size, coverage_variance(size, n_max, s)
        rows.append([size, *map(math.sqrt, (measuring, covering, measuring + covering))])
    return rows
