"""Gives each entry of a series the instant at which its interval starts."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from labcal.compute.text import excerpt
from labcal.files.readers.clocks import (
    INTERVALS,
    Clock,
    Seconds,
    parse_interval,
    parse_zone,
    tidy,
    usual_step,
)
from labcal.files.readers.mapping import QuestionError, ask, flag_of
from labcal.files.readers.series_types import Doubt, Options
from labcal.files.readers.stamps import DAY, ZONES, Stamps, fixed_offset
from labcal.files.readers.vocabulary import ASIDE, is_named, plain


@dataclass(frozen=True, slots=True)
class Timeline:
    starts: Seconds
    step: int
    side: str  # start or end
    side_guessed: bool
    clock: Clock
    zone: tzinfo | None  # if it rules the clock, also beyond the file's span
    skipped: NDArray[np.intp]  # entries at a time that the zone's clock never showed
    doubts: list[Doubt]

    def clock_over(self, first: int, last: int) -> Clock:
        return Clock.of_zone(self.zone, first, last) if self.zone else self.clock


def make_timeline(stamps: Stamps, options: Options) -> Timeline:
    wall, ends = tidy(stamps.wall)
    shown = "end" if ends else stamps.shown
    side = options.stamps or shown or "start"
    zone = parse_zone(options.timezone) if options.timezone else None
    own = parse_zone(options.stamp_zone, "stamp_zone") if options.stamp_zone else zone
    zone, first, last = zone or own, int(wall.min()) - 2 * DAY, int(wall.max()) + DAY
    clock = Clock.of_zone(zone, first, last) if zone else Clock.steady()
    instants, skipped, offsets = wall, np.zeros(0, np.intp), stamps.offsets
    known = _abbreviations(own, first, last)
    if stamps.zones is not None and set(stamps.zones.unique()) <= set(known):
        offsets = stamps.zones.cast(str).replace_strict(known).to_numpy()
    if offsets is not None:
        instants = wall - offsets
        clock = clock if zone else _own_clock(instants, offsets)
    elif own:
        placing = clock if own is zone else Clock.of_zone(own, first, last)
        instants, skipped = placing.place(wall, ending=side == "end")
    step = parse_interval(options.interval) if options.interval else _step(instants)
    doubts = []
    if offsets is None and not options.stamp_zone and step < DAY:
        doubts = _other_zone(stamps, wall - instants if zone else None, known)
    if offsets is not None or own is not zone:
        wall = clock.wall(instants)
    # Days, and other long intervals that keep to the clock, are not lengthened by summer time.
    if step > 3600 and not (wall % step).any():
        instants, clock, zone, skipped = wall, Clock.steady(), None, skipped[:0]
    starts = instants - step if side == "end" else instants
    return Timeline(starts, step, side, not (options.stamps or shown), clock, zone, skipped, doubts)


def zone_in(heading: str, titles: str) -> str:
    """What may name the stamps' zone. Words in brackets may, unless they are a pattern."""
    common = "|".join(name for name in ZONES if name != "z")
    named = rf"(?i:{common})(?: ?[-+]\d[\d:]*)?|[AN]?[A-Z][SD]T"
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{heading} {titles}").replace("−", "-")
    if match := re.search(rf"(?<![A-Za-z])(?:{named})(?![A-Za-z])", text):
        return match[0].lower()
    asides = (a for a in ASIDE.findall(plain(heading)) if not re.search("lo[ck]al|hh|yy|jj", a))
    worded = (a for a in asides if re.search(r"[^\Wymdhst年月日时分秒]", a))
    return next((a for a in worded if not is_named(a, "start") and not is_named(a, "end")), "")


def _abbreviations(zone: tzinfo | None, first: int, last: int) -> dict[str, int]:
    """The offsets of the common names, and of those that this zone has in winter and summer."""
    known = {name: hours * 3600 for name, hours in ZONES.items()}
    for instant in range(first - 180 * DAY, last + 90 * DAY, 90 * DAY) if zone else ():
        moment = datetime.fromtimestamp(max(instant, 0), zone)
        offset = (moment.utcoffset() or timedelta()) // timedelta(seconds=1)
        known[(moment.tzname() or "").lower()] = offset
        known["lst"] = offset - (moment.dst() or timedelta()) // timedelta(seconds=1)
    return known


def _other_zone(stamps: Stamps, offsets: Seconds | None, known: dict[str, int]) -> list[Doubt]:
    """`offsets` are those that the period's zone gave the stamps, if it has one."""
    if (names := stamps.zones) is not None:
        changes = (names != names.shift()).fill_null(False).arg_true().to_numpy().astype(np.intp)
        where = changes if offsets is None else np.arange(len(names))
        return [Doubt(where, lambda entry: _unknown_zone(names[entry], offsets is not None))]
    if offsets is None or not (name := stamps.heading_zone):
        return []
    other = np.flatnonzero(offsets != known.get(name, fixed_offset(name)))
    return [Doubt.of_heading(other, _unknown_zone(name, True))]


def _unknown_zone(name: str, has_zone: bool) -> QuestionError:
    option = "stamp_zone" if has_zone else "timezone"
    return ask(
        option,
        (),
        "The file gives this time in “{name}”, which may not be the period's clock. Say which "
        "zone the stamps are in, as in {flag} America/Denver or {flag}=-07:00.",
        "文件注明该时间为“{name}”，可能与时段所用的时钟不同。请指定这些时间所属的时区，"
        "例如 {flag} Asia/Shanghai 或 {flag}=+08:00。",
        name=excerpt(name.upper()),
        flag=flag_of(option),
    )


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
