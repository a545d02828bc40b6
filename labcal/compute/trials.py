"""Runs trials in blocks, on several cores, and keeps only what their summary needs.

Each block has its own random stream, and blocks are summed in order, so the figures do not depend
on the number of cores. The first block shows where the tails and the histogram lie.
"""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence
from numpy.typing import NDArray

from labcal.compute.distributions import Samples

BINS = 60
# How many standard errors a sampling error spans.
STANDARD_ERRORS = 3
# Small enough for the processor's cache. Another size would give a seed other figures.
_BLOCK = 55_000
_FIRST_BLOCK = 10_000
_MAX_WORKERS = 4
# How far inside an end of the interval its tail is kept, in standard errors of the first block.
_MARGIN = 9.0
# A larger outcome counts as an overflow, so that a sum of squares has none.
_LARGEST = 1e150


@dataclass(frozen=True, slots=True)
class End:
    """Of the interval. `error` is None where too few trials lie beyond it to tell."""

    value: float
    error: float | None


@dataclass(frozen=True, slots=True)
class Histogram:
    start: float
    stop: float
    counts: tuple[int, ...]
    below: int
    above: int


@dataclass(frozen=True, slots=True)
class Summary:
    """Of the trials that have a value."""

    count: int
    mean: float
    deviation: float
    low: End
    high: End
    within: int
    histogram: Histogram


@dataclass(frozen=True, slots=True)
class _Tail:
    """Outcomes below a bound. Those equal to it are only counted, since they may be all."""

    bound: float
    values: Samples
    ties: int


@dataclass(frozen=True, slots=True)
class _Tally:
    count: int
    total: float
    squares: float
    within: int
    bins: NDArray[np.intp]
    low: _Tail
    high: _Tail  # of the negated outcomes


def summarise(
    outcomes: Callable[[Generator, int], Samples],
    *,
    trials: int,
    seed: int,
    probability: float,
    reach: float,
    workers: int | None = None,
) -> Summary | None:
    """Of outcomes that lie about 0; `within` counts those in ±`reach`. None if none has a value."""
    starts = [0, *range(_FIRST_BLOCK, trials, _BLOCK), trials]

    def block(index: int) -> Samples:
        random = Generator(SFC64(SeedSequence(seed, spawn_key=(index,))))
        with np.errstate(all="ignore"):
            values = outcomes(random, starts[index + 1] - starts[index])
        if values.min() > -_LARGEST and values.max() < _LARGEST:
            return values
        return values[np.abs(values) < _LARGEST]

    first = np.sort(block(0))
    span = _span(first, probability, reach)

    def attempt(margin: float) -> Summary | None:
        bounds = _bound(first, probability, margin), _bound(-first[::-1], probability, margin)

        def tally(index: int) -> _Tally:
            return _tally(block(index) if index else first, bounds, span, reach)

        with ThreadPoolExecutor(workers or min(os.cpu_count() or 1, _MAX_WORKERS)) as pool:
            return _summary(list(pool.map(tally, range(len(starts) - 1))), probability, span)

    # About once in 10⁹ runs the first block misleads, and whole blocks must be kept.
    return attempt(_MARGIN) or attempt(math.inf)


def _ranks(count: int, probability: float) -> tuple[int, int]:
    """How many outcomes lie below and above the symmetric interval (JCGM 101, 7.7.2)."""
    spanned = int(probability * count + 0.5)
    low = (count - spanned + 1) // 2
    return max(low - 1, 0), max(count - low - spanned, 0)


def _rank_error(count: int, probability: float) -> float:
    """The number of outcomes beyond a quantile is binomial."""
    return math.sqrt(count * (1 - probability) * (1 + probability)) / 2


def _bound(ordered: Samples, probability: float, margin: float) -> float:
    count = len(ordered)
    rank = _ranks(count, probability)[0] + margin * (_rank_error(count, probability) + 2)
    return float(ordered[int(rank)]) if rank < count else math.inf


def _span(ordered: Samples, probability: float, reach: float) -> tuple[float, float]:
    """Both intervals with room on either side. A t has outliers that would dwarf them."""
    low, high = -reach, reach
    if len(ordered):
        rank = _ranks(len(ordered), max(probability, 0.95))[0]
        low, high = min(low, float(ordered[rank])), max(high, float(ordered[-1 - rank]))
    room = 0.35 * (high - low) or 1.0
    return low - room, high + room


def _tally(
    values: Samples, bounds: tuple[float, float], span: tuple[float, float], reach: float
) -> _Tally:
    low, high = bounds
    places = values - span[0]
    places *= BINS / (span[1] - span[0])
    places += 1  # the first and the last bin take what lies outside
    np.clip(places, 0, BINS + 1, out=places)
    return _Tally(
        len(values),
        float(values.sum()),
        float(np.einsum("i,i", values, values)),
        int(np.count_nonzero(values <= reach) - np.count_nonzero(values < -reach)),
        np.bincount(places.astype(np.intp), minlength=BINS + 2),
        _Tail(low, values.compress(values < low), int(np.count_nonzero(values == low))),
        _Tail(high, -values.compress(values > -high), int(np.count_nonzero(values == -high))),
    )


def _end(tails: Sequence[_Tail], rank: int, count: int, probability: float) -> End | None:
    """None if the tails stop short of it."""
    step = math.ceil(STANDARD_ERRORS * _rank_error(count, probability))
    ranks = [max(rank - step, 0), rank, min(rank + step, count - 1)]
    values = np.concatenate([tail.values for tail in tails])
    if ranks[-1] >= len(values) + sum(tail.ties for tail in tails):
        return None
    if kept := [each for each in ranks if each < len(values)]:
        values.partition(kept)
    outer, value, inner = (float(values[r]) if r in kept else tails[0].bound for r in ranks)
    return End(value, (inner - outer) / 2 if rank >= step else None)


def _summary(
    tallies: Sequence[_Tally], probability: float, span: tuple[float, float]
) -> Summary | None:
    count = sum(each.count for each in tallies)
    below, above = _ranks(count, probability)
    low = count and _end([each.low for each in tallies], below, count, probability)
    high = count and _end([each.high for each in tallies], above, count, probability)
    if not (low and high):
        return None
    mean = math.fsum(each.total for each in tallies) / count
    squares = math.fsum(each.squares for each in tallies) - count * mean**2
    under, *counts, over = np.sum([each.bins for each in tallies], axis=0).tolist()
    return Summary(
        count,
        mean,
        math.sqrt(max(squares, 0) / max(count - 1, 1)),
        low,
        End(-high.value, high.error),
        sum(each.within for each in tallies),
        Histogram(*span, tuple(counts), under, over),
    )
