"""Gives each entry of a series the instant at which its interval starts."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from labcal.files.readers.clocks import (
    INTERVALS,
    Clock,
    Seconds,
    parse_interval,
    parse_zone,
    tidy,
    usual_step,
)
from labcal.files.readers.series_types import Options, ask
from labcal.files.readers.stamps import DAY, Stamps


@dataclass(frozen=True, slots=True)
class Timeline:
    starts: Seconds
    step: int
    side: str  # start or end
    side_guessed: bool
    clock: Clock
    zone: tzinfo | None  # if it rules the clock, also beyond the file's span
    skipped: NDArray[np.intp]  # entries at a time that the zone's clock never showed

    def clock_over(self, first: int, last: int) -> Clock:
        return Clock.of_zone(self.zone, first, last) if self.zone else self.clock


def make_timeline(stamps: Stamps, options: Options) -> Timeline:
    wall, ends = tidy(stamps.wall)
    shown = "end" if ends else stamps.shown
    side = options.stamps or shown or "start"
    zone = parse_zone(options.timezone) if options.timezone else None
    clock, instants, skipped = Clock.steady(), wall, np.zeros(0, np.intp)
    if zone:
        clock = Clock.of_zone(zone, int(wall.min()) - 2 * DAY, int(wall.max()))
    if stamps.offsets is not None:
        instants = wall - stamps.offsets
        clock = clock if zone else _own_clock(instants, stamps.offsets)
        wall = clock.wall(instants)
    elif zone:
        instants, skipped = clock.place(wall, ending=side == "end")
    step = parse_interval(options.interval) if options.interval else _step(instants)
    # Days, and other long intervals that keep to the clock, are not lengthened by summer time.
    if step > 3600 and not (wall % step).any():
        instants, clock, zone, skipped = wall, Clock.steady(), None, skipped[:0]
    starts = instants - step if side == "end" else instants
    return Timeline(starts, step, side, not (options.stamps or shown), clock, zone, skipped)


def _own_clock(instants: Seconds, offsets: Seconds) -> Clock:
    clock = Clock.of_offsets(instants, offsets)
    if (np.diff(clock.changes) < 7 * DAY).any() or (abs(np.diff(clock.offsets)) > 3600).any():
        raise ask(
            "timezone",
            (),
            "The stamps' offsets are not those of one clock. Give the period's zone, as in "
            "--timezone Europe/Berlin.",
            "各时间的时差不属于同一时钟。请指定时段所用的时区，例如 --timezone Asia/Shanghai。",
        )
    return clock


def _step(instants: Seconds) -> int:
    step, _ = usual_step(instants)
    if not 0 < step <= DAY:
        raise ask(
            "interval",
            INTERVALS,
            "The stamps do not show how long each value lasts. Give it, as in --interval 1h.",
            "无法从时间判断每个数值的时长。请指定，例如 --interval 1h。",
        )
    return step
