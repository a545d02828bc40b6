"""Turns stamps into instants, and finds the interval between values."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from labcal.compute.numbers import as_meant
from labcal.compute.text import excerpt
from labcal.files.readers.mapping import ask, flag_of
from labcal.files.readers.stamps import DAY, fixed_offset

Seconds = NDArray[np.int64]
INTERVALS = ("1min", "5min", "10min", "15min", "30min", "1h", "1d")
_STEADY = 20  # so many equal gaps in a row are no chance
_LENGTHS = {
    **dict.fromkeys(("s", "sec", "second", "秒"), 1),
    **dict.fromkeys(("m", "min", "minute", "分", "分钟"), 60),
    **dict.fromkeys(("h", "hr", "hour", "小时"), 3600),
    **dict.fromkeys(("d", "day", "天", "日"), DAY),
}


@dataclass(frozen=True, slots=True)
class Clock:
    """The instants at which a clock is changed, and its offset before, between and after them."""

    changes: Seconds
    offsets: Seconds

    @classmethod
    def steady(cls) -> Clock:
        return cls(np.zeros(0, np.int64), np.zeros(1, np.int64))

    @classmethod
    def of_zone(cls, zone: tzinfo, first: int, last: int) -> Clock:
        def offset(instant: int) -> int:
            moment = datetime(1970, 1, 1, tzinfo=timezone(timedelta())) + timedelta(seconds=instant)
            return int((moment.astimezone(zone).utcoffset() or timedelta()).total_seconds())

        changes, offsets = [], [offset(first - 7 * DAY)]
        for high in range(first, last + 14 * DAY, 7 * DAY):
            if (new := offset(high)) != offsets[-1]:
                low = high - 7 * DAY
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (low, middle) if offset(middle) == new else (middle, high)
                changes.append(high)
                offsets.append(new)
        return cls(np.array(changes, np.int64), np.array(offsets, np.int64))

    @classmethod
    def of_offsets(cls, instants: Seconds, offsets: Seconds) -> Clock:
        order = np.argsort(instants, kind="stable")
        instants, offsets = instants[order], offsets[order]
        changed = np.flatnonzero(np.diff(offsets)) + 1
        return cls(instants[changed], np.concatenate([offsets[:1], offsets[changed]]))

    def wall(self, instants: Seconds) -> Seconds:
        if not len(self.changes):
            return instants + self.offsets[0] if self.offsets[0] else instants
        return instants + self.offsets[np.searchsorted(self.changes, instants, "right")]

    def instants(self, wall: Seconds) -> Seconds:
        """A time that is shown twice is taken as the first, and a skipped one by the old offset."""
        ends = self.changes + np.maximum(self.offsets[:-1], self.offsets[1:])
        return wall - self.offsets[np.searchsorted(ends, wall, "right")]

    def place(self, wall: Seconds, *, ending: bool) -> tuple[Seconds, NDArray[np.intp]]:
        """The instants of stamps in the file's order, and the stamps that the clock skipped."""
        instants, skipped = self.instants(wall), [np.zeros(0, np.intp)]
        newest_first = _descends(wall)
        for change, old, new in zip(self.changes, self.offsets, self.offsets[1:], strict=False):
            low, high = change + min(old, new), change + max(old, new)
            if new > old:
                skipped.append(np.flatnonzero((wall >= low + ending) & (wall < high)))
                continue
            # An interval's end may be written by the clock that it began under.
            late = int(ending and np.count_nonzero(wall == high) > np.count_nonzero(wall == low))
            twice = np.flatnonzero((wall >= low + late) & (wall < high + late))
            twice = twice[::-1] if newest_first else twice
            instants[twice] = wall[twice] - np.where(_second_time(wall[twice]), new, old)
        return instants, np.concatenate(skipped)


def _descends(wall: Seconds) -> bool:
    return bool(np.count_nonzero(wall[1:] < wall[:-1]) > np.count_nonzero(wall[1:] > wall[:-1]))


def _second_time(wall: Seconds) -> NDArray[np.bool_]:
    back = np.flatnonzero(np.diff(wall) <= 0)
    if len(back) == 1:
        return np.asarray(np.arange(len(wall)) > back[0])
    second = np.ones(len(wall), bool)
    second[np.unique(wall, return_index=True)[1]] = False
    return second


def parse_zone(name: str, option: str = "timezone") -> tzinfo:
    text = as_meant(name)
    if (offset := fixed_offset(text)) is not None:
        return timezone(timedelta(seconds=offset))
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo("UTC" if text.upper() in ("Z", "UTC") else text)
    except (KeyError, ValueError, OSError) as error:
        raise ask(
            option,
            (),
            "“{name}” is not a time zone. Give one such as {flag} Europe/Berlin, or +08:00.",
            "“{name}”不是时区。请写成 {flag} Asia/Shanghai 或 +08:00 的形式。",
            name=excerpt(name),
            flag=flag_of(option),
        ) from error


def parse_interval(text: str) -> int:
    match = re.fullmatch(r"(?:pt?)?(\d{1,6}(?:\.\d+)?)? ?(\D+?)s?", as_meant(text).lower())
    seconds = float(match[1] or 1) * _LENGTHS.get(match[2], 0) if match else 0.0
    if seconds < 1 or not seconds.is_integer():
        raise ask(
            "interval",
            INTERVALS,
            "“{text}” is not an interval. Write it as --interval 1h, 15min or 1d.",
            "“{text}”不是时间间隔。请写成 --interval 1h、15min 或 1d 的形式。",
            text=excerpt(text),
        )
    return int(seconds)


def interval_text(seconds: int) -> str:
    units = ((DAY, "d"), (3600, "h"), (60, "min"), (1, "s"))
    return next(f"{seconds // size}{name}" for size, name in units if seconds % size == 0)


def usual_step(instants: NDArray[np.integer]) -> tuple[int, float]:
    """The commonest time between neighbouring stamps, and its share. 0 if all are alike."""
    steps = np.diff(instants)
    if (steps < 0).any():
        steps = np.diff(np.sort(instants))
    steps = steps[steps > 0]
    if not len(steps):
        return 0, 0
    least = steps.min()
    if (share := np.count_nonzero(steps == least) / len(steps)) > 0.5:
        return int(least), float(share)
    lengths, counts = np.unique(steps, return_counts=True)
    return int(lengths[counts.argmax()]), float(counts.max() / len(steps))


def sparser_stretch(slots: NDArray[np.integer]) -> tuple[int, int] | None:
    """Where values begin to stand a steady number of intervals apart, and that number.

    They may be longer means, which must not be weighted as short ones.
    """
    steps = np.diff(slots)
    longer = np.flatnonzero(steps > 1)
    if len(longer) < _STEADY // 2:
        return None
    usual, share = usual_step(slots)
    if usual > 1 and share > 0.5:
        return int(longer[0]), usual
    goes_on = (np.diff(longer) == 1) & (np.diff(steps[longer]) == 0)
    begins = np.flatnonzero(np.concatenate([[True], ~goes_on]))
    if len(runs := begins[np.diff(begins, append=len(longer)) >= _STEADY]):
        return int(longer[runs[0]]), int(steps[longer[runs[0]]])
    return None


def tidy(wall: Seconds) -> tuple[Seconds, bool]:
    """Mends loggers' habits with stamps, and says whether they show that stamps are ends."""
    seconds, ends = wall - wall // 60 * 60, False  # numpy is far quicker at // than at %
    if seconds.any() and (step := usual_step(wall)[0]) > 55:
        ends, slack = bool((seconds == 59).all()), min(29, max(2, step // 30))
        wall = np.where((seconds <= slack) | (seconds >= 60 - slack), (wall + 30) // 60 * 60, wall)
    elif len(wall) > 2 and (wall[:3] % 300 == 240).all() and (wall % 300 == 240).all():
        return wall + 60, True  # 00:59 closes the first hour
    # 00:00 after 23:00 of the same date stands for 24:00.
    midnights = np.flatnonzero(wall // DAY * DAY == wall)
    if len(midnights) and len(midnights) < len(wall) / 2:
        way = -1 if _descends(wall) else 1
        before = wall[np.clip(midnights - way, 0, len(wall) - 1)] - wall[midnights]
        after = wall[np.clip(midnights + way, 0, len(wall) - 1)] - wall[midnights]
        late = (before > DAY / 2) & (before < DAY) & ((after > DAY) | (after == 0))
        if late.mean() > 0.6:
            wall, ends = wall.copy(), True
            wall[midnights[(before > 0) & (before < DAY) | (after > DAY)]] += DAY
    return wall, ends
