"""Finds the columns that say when each value was taken."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from labcal.files.readers.body import Body, is_year, no_dates
from labcal.files.readers.mapping import QuestionError, choose
from labcal.files.readers.series_types import TIME_ROLES, Options
from labcal.files.readers.stamps import (
    DAY,
    Stamps,
    looks_like_date,
    read_serials,
    read_stamps,
    serial_kind,
)
from labcal.files.readers.timeline import zone_in
from labcal.files.readers.vocabulary import is_named, plain

_CLOCK = re.compile(r"(?i)([上下]午 ?)?\d{1,2}(:\d\d|[时時点]| ?[ap]m).{0,20}")
_DOTTED_CLOCK = re.compile(r"[012]?\d\.[0-5]\d\.00")
_HOUR_LABEL = re.compile(
    r"(|[htvx]|hr|hour|hora|heure|std|stunde|val|value|час)[ _]?"
    r"(\d{1,2})(?::(\d\d)(?::00)?)? ?(?:h|时|時|点|ч|uhr)?"
)


@dataclass(frozen=True, slots=True)
class Source:
    """The columns of one stamp: a date, or a year, month and day; then any time, or its parts."""

    date: tuple[int, ...]
    time: tuple[int, ...] = ()

    @property
    def columns(self) -> tuple[int, ...]:
        return self.date + self.time

    @property
    def roles(self) -> dict[int, str]:
        date = ["time"] if len(self.date) == 1 else ["year", "month", "day"]
        time = ["hour", "minute"] if len(self.time) > 1 else ["time"]
        return dict(zip(self.columns, date + time, strict=False))


@dataclass(frozen=True, slots=True)
class Day:
    """A day on each row: the column of each value, of its flag, and its time in seconds."""

    values: list[int]
    flags: list[int]
    times: list[int]
    shown: str


def find_day(body: Body) -> Day | None:
    if body.width < 25:
        return None
    groups: dict[str, list[tuple[int, int]]] = {}
    for i, name in enumerate(body.heading.written):
        if match := _HOUR_LABEL.fullmatch(plain(re.sub(r"(?<=:\d\d) ?[-–~].*", "", name))):
            time = int(match[2]) * 3600 + int(match[3] or 0) * 60
            groups.setdefault(match[1], []).append((i, time))
    for group in groups.values():
        columns, times = [i for i, _ in group], [time for _, time in group]
        times[-1] = times[-1] or DAY
        step = DAY // len(times)
        if (
            len(times) >= 24
            and times[0] in (0, step)
            and {b - a for a, b in pairwise(times)} == {step}
        ):
            paired = columns[1] - columns[0] == 2 and columns[-1] + 1 < body.width
            flags = [i + 1 for i in columns] if paired else []
            return Day(columns, flags, times, "end" if times[0] else "")
    return None if body.heading.row else _unlabelled_day(body)


def _unlabelled_day(body: Body) -> Day | None:
    if body.mostly(body.anchor, lambda cell: re.search(r":(?!00)|[1-9]0?:", cell)):
        return None
    last = max(i for i in range(body.width) if body.sample(i))
    columns = list(range(body.anchor + (3 if body.mostly(body.anchor, is_year) else 1), last + 1))
    while len(columns) > 24 and not any(re.match(r"-?\d", c) for c in body.sample(columns[0])):
        columns.pop(0)
    if not columns or body.mostly(columns[0], _CLOCK.fullmatch):
        return None
    marks = {cell for i in columns[1::2] for cell in body.sample(i)}
    flags: list[int] = []
    if len(columns) in (48, 96) and len(marks) < 9 and all(len(mark) < 4 for mark in marks):
        columns, flags = columns[::2], columns[1::2]
    if len(columns) not in (24, 48, 96):
        return None
    return Day(columns, flags, list(range(0, DAY, DAY // len(columns))), "start")


def find_sources(body: Body, day: Day | None, roles: dict[int, str]) -> list[Source]:
    """Every way to a stamp that the table offers. Parts come last."""
    free = [i for i in range(body.width) if not day or i not in day.values + day.flags]
    free = [i for i in free if roles.get(i, "time") in TIME_ROLES]
    timed = body.named("time") + [i for i in free if i in roles]
    dates = [
        i
        for i in free
        if (
            body.mostly(i, looks_like_date) and (i in (*timed, body.anchor) or _punctuated(body, i))
        )
        or (i == body.anchor and body.mostly(i, serial_kind))
    ]
    clocks = [i for i in free if i != body.anchor and body.mostly(i, _DOTTED_CLOCK.fullmatch)]
    dates = [i for i in dates if i not in clocks]
    clocks += [i for i in free if i not in dates and body.mostly(i, _CLOCK.fullmatch)]
    hours = [
        i
        for i in free
        if i not in dates + clocks
        and (i in timed or i in body.named("hour"))
        and body.mostly(i, re.compile(r"\d{1,4}(\.0+)?|\d{6}|\d\d?\.[0-5]\d").fullmatch)
    ]
    minutes = [i for i in body.named("minute") if i - 1 in hours]

    def time_for(date: int) -> tuple[int, ...]:
        if day or not (clocks or hours):
            return ()
        nearest = min(clocks or hours, key=lambda i: (i < date, abs(i - date)))
        return (nearest, nearest + 1) if nearest + 1 in minutes else (nearest,)

    sources = [Source((i,), () if _has_times(body, i) else time_for(i)) for i in dates]
    if len(dates) == 1 and sources[0].time and len(clocks) > 1:
        sources = [Source((dates[0],), (i,)) for i in clocks]
    parts = [[i for i in body.named(kind) if i in free] for kind in ("year", "month", "day")]
    if all(parts):
        date = tuple(part[0] for part in parts)
        sources.append(Source(date, time_for(date[-1])))
    elif not sources and not body.heading.row and body.anchor + 3 < body.width:
        date = (body.anchor, body.anchor + 1, body.anchor + 2)
        sources.append(Source(date, time_for(date[-1]) or (() if day else _unnamed_time(body))))
    return sources


def _punctuated(body: Body, index: int) -> bool:
    return not body.mostly(index, str.isdigit)


def _has_times(body: Body, index: int) -> bool:
    """A date with 00:00 on every row is only a date."""
    pattern = re.compile(
        r"(?i)(?:^|[ T])\d\d?:\d\d|(?<=日) ?\d+|(?<=\d )\d\d?$|(?<=^\d{8})\d+|(?<=^\d{5})[.,]\d+"
    )
    times = {found[0] for cell in body.sample(index) if (found := pattern.search(cell))}
    return len(times) > 1 or any(re.search("[3-9]|1[01]", time[:4]) for time in times)


def _unnamed_time(body: Body) -> tuple[int, ...]:
    """After the year, month and day come the hour and the minute, while stamps repeat or are 0."""
    end = body.anchor + 3
    while end < min(body.width - 1, body.anchor + 5):
        distinct = body.cells(range(body.anchor, end)).n_unique() > 0.75 * len(body.rows)
        if distinct and set(body.sample(end)) - {"0", "00"}:
            break
        end += 1
    return tuple(range(body.anchor + 3, end))


def source_of(body: Body, roles: dict[int, str]) -> Source:
    """The stamp that the columns make by their roles."""
    times, year, month, day, hour, minute = (
        [i for i in roles if roles[i] == role] for role in TIME_ROLES
    )
    if len(times) > 2 and body.mostly(times[0], is_year):
        date, times = times[:3], times[3:]
    elif year and month and day:
        date = year + month + day
    else:
        times.sort(key=lambda i: not body.mostly(i, looks_like_date))
        date, times = times[:1], times[1:]
    if not date:
        raise no_dates()
    if dates := [i for i in times if body.mostly(i, _is_only_a_date)]:
        raise _several_times([body.heading.names[i] for i in date + dates])
    return Source(tuple(date), tuple(times + hour + minute)[:2])


def _is_only_a_date(cell: str) -> bool:
    return looks_like_date(cell) and not _DOTTED_CLOCK.fullmatch(cell)


def _several_times(choices: list[str]) -> QuestionError:
    return choose(
        "time_column", choices, "Several columns hold different times.", "多个列含有不同的时间。"
    )


def choose_source(
    body: Body, sources: list[Source], roles: dict[int, str], options: Options
) -> Source:
    if given := {i for i, role in roles.items() if role in TIME_ROLES}:
        whole = [source for source in sources if given < set(source.columns)]
        return whole[0] if whole else source_of(body, roles)
    if len(sources) < 2:
        return sources[0] if sources else source_of(body, {})
    labels = {source: ",".join(body.heading.names[i] for i in source.columns) for source in sources}
    whole = [source for source in sources if len(source.date) == 1] or sources
    for side in [options.stamps] if options.stamps else ["start", "end"]:
        sided = [source for source in whole if is_named(labels[source], side)]
        if len(sided) == 1 and {"start", "end"} <= {_side(labels[source]) for source in whole}:
            whole = sided
    whole = [s for s in whole if s.time or _has_times(body, s.date[0])] or whole
    some = body.only(np.arange(len(body.rows)) % (len(body.rows) // 2000 | 1) == 0)
    try:
        stamps, *others = (read_source(some, source, options)[1] for source in whole)
    except QuestionError:
        if len(whole) > 1 or len(sources[-1].date) == 1 or not sources[-1].time:
            raise
        return sources[-1]
    if any(not np.array_equal(stamps.wall[stamps.read], o.wall[o.read]) for o in others):
        raise _several_times([labels[source] for source in whole])
    return whole[0]


def _side(label: str) -> str:
    sides = [side for side in ("start", "end") if is_named(label, side)]
    return sides[0] if len(sides) == 1 else ""


def read_source(body: Body, source: Source, options: Options) -> tuple[pl.Series, Stamps]:
    dates = [body.column(i) for i in source.date]
    if len(dates) == 1 and body.mostly(source.date[0], serial_kind):
        texts = dates[0]
        stamps = read_serials(texts, max(map(serial_kind, body.sample(source.date[0]))))
        if source.time:
            days = pl.Series(stamps.wall * 1000).cast(pl.Datetime("ms")).dt.strftime("%F")
            texts = _with_time(body, source, days.zip_with(pl.Series(stamps.read), texts))
            stamps = read_stamps(texts, body.rows, "ymd")
    else:
        texts = dates[0]
        if len(dates) > 1:
            year, month, day = (_whole(part) for part in dates)
            texts = (year + "-" + month + "-" + day).str.strip_chars("-")
        if source.time:
            texts = _with_time(body, source, texts)
        stamps = read_stamps(texts, body.rows, "ymd" if len(dates) > 1 else options.date_order)
    label = " ".join(body.heading.written[i] for i in source.columns)
    titles = " ".join(body.heading.titles)
    ending = "end" if re.search(r"(?i)(hour|time|period)[- ]ending", titles) else ""
    above = " ".join(cells[i] for cells in body.heading.under for i in source.columns)
    after = max(source.columns) + 1
    beside = body.sample(after)[:1] if after < body.width else []
    stamps.heading_zone = zone_in(f"{label} {above}", " ".join([*beside, titles]))
    stamps.shown = stamps.shown or _side(label) or ending
    return texts, stamps


def _whole(numbers: pl.Series) -> pl.Series:
    return numbers.str.replace(r"[.,]0+$", "")


def _usual_length(times: list[str]) -> int:
    """Tells HHMM from hours, whatever a row of totals holds."""
    lengths = sorted(len(time) if time.isdigit() else 0 for time in times)
    return lengths[len(lengths) * 2 // 3] if lengths else 0


def _with_time(body: Body, source: Source, dates: pl.Series) -> pl.Series:
    times = _whole(body.column(source.time[0]))
    sample = body.sample(source.time[0])
    if len(source.time) > 1:
        times = times + ":" + _whole(body.column(source.time[1])).str.zfill(2)
    elif (length := _usual_length(sample)) > 2:
        padded = times.str.zfill(4 if length < 5 else 6).zip_with(times != "", times)
        times = padded.str.replace(r"^(\d\d)(\d\d)", "${1}:${2}")
    date, time = pl.col("date"), pl.col("time")
    # A date may be written on the day's first row only. A row without its time is not at 00:00.
    above = pl.when(date != "").then(date).forward_fill().fill_null("")
    filled = pl.when(time.str.contains(r"^\d")).then(above).otherwise(date)
    bare = filled.str.replace(r"[ T](?:0?0:00(?::00)?|12:00(?::00)? AM)(?:\.0+)?$", "")
    joined = pl.when(time != "").then(bare + " " + time).when(date != "").then(date + " ?")
    return pl.DataFrame({"date": dates, "time": times}).select(joined.fill_null("")).to_series()
