"""Reads a column of time stamps as seconds on the file's own clock."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.numbers import as_meant
from labcal.compute.text import excerpt
from labcal.files.readers.dates import month_of
from labcal.files.readers.frames import Column
from labcal.files.readers.mapping import ask, in_rows
from labcal.files.readers.series_types import CHOICES, Doubt

DAY = 86400
ORDERS = CHOICES["date_order"]
# Both Python and polars read these.
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_WORD = r"[a-z\u00c0-\u0fff\u4e00-\u9fff]"
_DATE = (
    rf"(?P<a>[0-9]{{1,4}}|{_WORD}+) ?(?P<mark>[-/.年년 ]) ?(?:de )?(?P<b>[0-9]{{1,2}}|{_WORD}+)"
    r"[-/.月월, ]{1,4}(?:de )?(?P<c>[0-9]{4}|[0-9]{1,2})(?:日|일|\.| ?г\.)?"
)
_TIME = (
    r"(?P<early>上午|下午)? ?(?P<hour>[0-9]{1,2})"
    r"(?:[:.h时時点](?:(?P<minute>[0-9]{1,2})分?(?:[:.]?(?P<second>[0-9]{2}(?:[.,][0-9]+)?)秒?)?)?)?"
    r" ?(?P<late>[ap]\.?m\.?)?(?: ?uhr)?"
)
_ZONE = (
    r"(?P<until> ?(?:- |–|~|to ) ?[0-9]{1,2}:[0-9]{2}(?::00)?)?"
    r" ?\(?(?P<zone>z|[a-zа-я]{2,5})?"
    r" ?(?:(?P<sign>[-+])(?P<hours>[0-9]{1,2}):?(?P<minutes>[0-9]{2})?)?\)?"
)
_STAMP = rf"^{_WEEKDAY}{_DATE}(?:(?:t|[ ,_:]+|日){_TIME}{_ZONE})?$"
_TIME_FIRST = r"^([0-9]{1,2}:[0-9:]{2,5}(?: ?[ap]m)?),? (.{6,})"
_COMPACT = (
    r"^((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])"
    r"(?:[t _]?([0-2][0-9])([0-5][0-9])?([0-5][0-9])?)?($|[ z+-].*)"
)
ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "bst": 1, "msk": 3}
_ISO = re.compile(r"\d{4}([-/])\d\d\1\d\d([T ])\d\d:\d\d(:\d\d)?(Z|[-+]\d\d:\d\d)?", re.ASCII)
_WIDE = {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_WIDE |= dict.fromkeys("\u3000\u00a0\u202f", " ") | dict.fromkeys("−‐‑", "-") | {"。": "."}
_BATCH = 250_000


@dataclass(slots=True)
class Stamps:
    wall: NDArray[np.int64]  # seconds since 1970, as the clock showed them
    read: NDArray[np.bool_]
    offsets: NDArray[np.int64] | None = None  # seconds east of Greenwich
    order: str = "ymd"
    order_guessed: bool = False
    shown: str = ""  # "start" or "end", if the way of writing tells
    zones: pl.Series | None = None  # their names, where one has no known offset
    heading_zone: str = ""

    def take(self, which: NDArray[np.intp]) -> None:
        self.wall = self.wall[which]
        self.offsets = None if self.offsets is None else self.offsets[which]
        self.zones = None if self.zones is None else self.zones[which]


@lru_cache(1000)  # the first rows are looked at several times
def looks_like_date(cell: str) -> bool:
    if not 6 <= len(cell) <= 50:
        return False
    cell = re.sub(_TIME_FIRST, r"\2 \1", " ".join(as_meant(cell).lower().split()))
    if match := re.match(_STAMP, cell):
        a, b, c = match["a"], match["b"], match["c"]
        if b == "00":  # 18.00.00 is a time
            return False
        return (len(a) == 4 or len(c) > 1) and all(p.isdigit() or month_of(p) for p in (a, b))
    return bool(re.match(_COMPACT, cell))


def serial_kind(cell: str) -> str:
    """Whether a number could be a spreadsheet's count of days, or Unix time."""
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", cell):
        return "days"
    return "unix" if re.fullmatch(r"(1\d|[6-9])\d{8}(\d{3}|\.\d+)?", cell) else ""


def read_serials(texts: pl.Series, kind: str) -> Stamps:
    numbers = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    if kind == "days":
        seconds = (numbers - 25569) * DAY
        # A day's fraction is often cut to a few places.
        minutes = np.round(seconds / 60) * 60
        seconds = np.where(abs(seconds - minutes) < 5, minutes, seconds)
    else:
        seconds = np.where(numbers > 1e11, numbers / 1000, numbers)
    read = (seconds > -2e9) & (seconds < 4e9)
    wall = np.where(read, seconds, 0).round().astype(np.int64)
    return Stamps(wall, read, np.zeros_like(wall) if kind == "unix" else None)


def read_stamps(texts: pl.Series, rows: NDArray[np.int32], order: str) -> Stamps:
    quick = _read_iso(texts)
    if quick is None:
        return _read_any(texts, rows, order)
    rest = np.flatnonzero(~quick.read)
    if not len(rest):
        return quick
    slow = _read_any(texts[rest], rows[rest], order)
    if not slow.read.any():
        return quick
    if (quick.offsets is None) != (slow.offsets is None) or slow.zones is not None:
        return _read_any(texts, rows, order)
    quick.wall[rest], quick.read[rest] = slow.wall, slow.read
    quick.shown, quick.order, quick.order_guessed = slow.shown, slow.order, slow.order_guessed
    if quick.offsets is not None and slow.offsets is not None:
        quick.offsets[rest] = slow.offsets
    return quick


def _read_iso(texts: pl.Series) -> Stamps | None:
    """The stamps that are written just like the first, which is ten times as quick."""
    if not (match := _ISO.fullmatch(texts[0])):
        return None
    mark, gap, seconds, zone = match.groups("")
    form = f"%Y{mark}%m{mark}%d{gap}%H:%M{':%S' if seconds else ''}"
    length, offsets = len(match[0]) - len(zone), None
    alike = texts.str.len_bytes() == len(match[0])
    if zone:
        zones, texts = texts.str.slice(length), texts.str.slice(0, length)
        written = (z for z in zones.unique() if re.fullmatch(r"Z|[-+]\d\d:\d\d", z))
        known = {z: fixed_offset(z.replace("Z", "+0")) for z in written}
        if len(known) > 6:
            return None
        shifts = zones.replace_strict(known, default=None, return_dtype=pl.Int64)
        alike, offsets = alike & shifts.is_not_null(), shifts.fill_null(0).to_numpy(writable=True)
    wall = np.empty(len(texts), np.int64)
    for i in range(0, len(texts), _BATCH):
        batch = texts.slice(i, _BATCH)
        moments = batch.str.to_datetime(form, time_unit="ms", strict=False, cache=False)
        wall[i : i + _BATCH] = moments.to_physical().fill_null(-(10**13)).to_numpy() // 1000
    read = alike.to_numpy() & (wall > -2.2e9) & (wall < 7.2e9)
    wall[~read] = 0
    return Stamps(wall, read, offsets)


def fixed_offset(zone: str) -> int | None:
    """The seconds east of Greenwich in “+08:00” or “UTC-5”."""
    match = re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", zone)
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60) if match else None


def _fields(texts: pl.Series) -> pl.DataFrame:
    if (texts.str.len_bytes() != texts.str.len_chars()).any():
        texts = texts.str.replace_many(_WIDE)
    texts = texts.str.to_lowercase().str.replace_all(r"\s{2,}", " ")
    if texts.str.contains("^[0-9]{1,2}:").any():
        texts = texts.str.replace(_TIME_FIRST, "${2} ${1}")
    if texts.str.contains("^[0-9]{8}").any():
        texts = texts.str.replace(_COMPACT, "${1}-${2}-${3} ${4}:${5}:${6}${7}")
        texts = texts.str.replace(r" ?:+($|[ z+-])", "${1}").str.replace(
            r" ([0-9]{1,2})([0-9]{2})$", " ${1}:${2}"
        )

    parts = texts.str.extract_groups(_STAMP).struct.unnest()

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int32, strict=False)

    def month(name: str) -> pl.Expr:
        words = parts[name].filter(~parts[name].str.contains("^[0-9]")).unique()
        months = {word: month_of(word) for word in words}
        named = pl.col(name).replace_strict(months, default=None, return_dtype=pl.Int32)
        return number(name).fill_null(named) if months else number(name)

    half, hour = pl.coalesce("late", "early").str.slice(0, 1), number("hour").fill_null(0)
    twelve = pl.when(hour <= 12).then(hour % 12 + 12 * half.is_in(["p", "下"]).cast(pl.Int32))
    minute = number("minute").fill_null(0)
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0)
    time = (
        pl.when(half.is_null()).then(hour).otherwise(twelve) * 3600 + minute * 60 + second.round()
    )
    shift = number("hours") * 3600 + number("minutes").fill_null(0) * 60
    named = pl.col("zone").replace_strict(ZONES, default=None, return_dtype=pl.Int32) * 3600
    return parts.select(
        a=month("a"),
        b=month("b"),
        c=number("c"),
        month_first=number("a").is_null() & pl.col("a").is_not_null(),
        month_second=number("b").is_null() & pl.col("b").is_not_null(),
        dotted=pl.col("mark") == ".",
        time=pl.when((minute < 60) & (second < 61) & (time <= DAY)).then(time).cast(pl.Int32),
        offset=pl.when(pl.col("sign") == "-").then(-shift).otherwise(shift).fill_null(named),
        ranged=pl.col("until").is_not_null(),
        zone=pl.col("zone"),
    )


def _by_halves(texts: pl.Series) -> pl.DataFrame:
    """`_fields`, sooner: many stamps share few dates and few times, so each is read once."""
    if len(texts) < 2000:
        return _fields(texts)
    parts = []
    halves = texts.str.splitn(" ", 2).struct.unnest().fill_null("?")
    for half, before, after in zip(halves, ("", "2000-01-01 "), (" 0:00", ""), strict=True):
        if len(distinct := half.unique()) > len(texts) / 2:
            return _fields(texts)
        places = half.replace_strict(distinct, np.arange(len(distinct)), return_dtype=pl.UInt32)
        parts.append(_fields(before + distinct + after)[places])
    dates, times = parts
    fields = dates.with_columns(times["time"], times["offset"], times["ranged"], times["zone"])
    rest = (dates["b"].is_null() | times["time"].is_null()).arg_true()
    if not len(rest):
        return fields
    whole = _fields(texts[rest])
    return pl.DataFrame([column.scatter(rest, whole[column.name]) for column in fields])


def _days(fields: pl.DataFrame, order: str) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Days since 1970, and which are dates. A full year or a month's name overrides `order`."""
    a, b, c = (fields[name].fill_null(-1).to_numpy().astype(np.int64) for name in "abc")
    by_name, second = fields["month_first"].to_numpy(), fields["month_second"].to_numpy()
    ymd = (a > 99) | ((order == "ymd") & (c < 100) & ~by_name)
    mdy = ~ymd & (by_name | ((order == "mdy") & ~second))
    year, month = np.where(ymd, a, c), np.where(mdy, a, b)
    day = np.where(ymd, c, np.where(mdy, b, a))
    fits = (year >= 0) & (ymd | by_name | second | (order != "ymd"))
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    first, following = (m.astype("M8[D]").astype(np.int64) for m in (months, months + 1))
    fits &= (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12)
    return first + day - 1, fits & (day >= 1) & (day <= following - first)


def _read_any(texts: pl.Series, rows: NDArray[np.int32], order: str) -> Stamps:
    batches = (_by_halves(texts.slice(i, _BATCH)) for i in range(0, len(texts), _BATCH))
    fields = pl.concat(batch.cast({"zone": pl.Categorical}) for batch in batches)
    guessed = False
    if not order:
        order, guessed = _order(fields, texts, rows)
    days, read = _days(fields, order)
    time = fields["time"].fill_null(-1).to_numpy()
    read &= time >= 0
    shown, offsets, zones = "end" if (time[read] == DAY).any() else "", None, None
    # No clock has so many offsets: “01:00-02:00” is a range of times.
    if fields["ranged"].any() or fields["offset"].n_unique() > 7:
        shown = "start"
    elif (fields["zone"].is_not_null() & fields["offset"].is_null()).any():
        zones = fields["zone"].fill_null("")
    elif fields["offset"].is_not_null().any():
        offsets = fields["offset"].fill_null(0).to_numpy().astype(np.int64)
        read &= fields["offset"].is_not_null().to_numpy()
    if not (fields["a"] < 100).any():
        order = "ymd"
    return Stamps(days * DAY + time, read, offsets, order, guessed, shown, zones)


def swapped_cells(written: Column, stamps: Stamps, answer: str) -> list[Doubt]:
    """A spreadsheet that expects the other order makes dates of days 1 to 12, and leaves the rest
    as text. Its dates come year first. They are corrected here if `answer` says so."""
    if answer == "keep" or (stamps.order == "ymd" and not answer):
        return []
    cells = np.flatnonzero(written.texts().str.contains("^[0-9]{4}-").to_numpy())
    days = (stamps.wall[cells] // DAY).astype("M8[D]")
    months, years = days.astype("M8[M]"), days.astype("M8[Y]")
    day, month = (days - months).astype(int), (months - years).astype(int)
    if (day == month).all() or (day >= 12).any():
        return []
    shifts = ((years.astype("M8[M]") + day).astype("M8[D]") + month - days).astype(int) * DAY
    swapped = stamps.wall.copy()
    swapped[cells] += shifts
    if answer:
        stamps.wall = swapped
    if answer or np.ptp(swapped) > np.ptp(stamps.wall):
        return []
    question = ask(
        "date_cells",
        CHOICES["date_cells"],
        "Date cells stand among dates in text, and none has a day above 12, so a spreadsheet may "
        "have swapped day and month. Give --date-cells swap to swap them back, or --date-cells "
        "keep if they are right.",
        "日期单元格与文本日期混杂，且其日均不大于 12，电子表格可能已将日和月对调。"
        "调回请用 --date-cells swap，确认无误请用 --date-cells keep。",
    )
    return [Doubt(cells[shifts != 0], lambda _: question, shifts[shifts != 0])]


def _order(fields: pl.DataFrame, texts: pl.Series, rows: NDArray[np.int32]) -> tuple[str, bool]:
    """The order in which the most stamps are dates, and whether custom had to decide."""
    dates = fields.select("a", "b", "c", "month_first", "month_second", "dotted").unique()
    readings = {order: _days(dates, order) for order in ORDERS}
    most = max(int(fits.sum()) for _, fits in readings.values())
    days = {order: d[fits] for order, (d, fits) in readings.items() if fits.sum() == most}
    first, *others = days
    if all(np.array_equal(days[first], days[other]) for other in others):
        return first, False
    # Days taken for two-digit years would scatter a month over decades.
    shortest = min(np.ptp(each) for each in days.values())
    orders = [o for o, d in days.items() if most < 5 or np.ptp(d) < 100 * (shortest + 1)]
    if all(np.array_equal(days[orders[0]], days[order]) for order in orders):
        return orders[0], False
    if "dmy" in orders and dates["dotted"].all():
        return "dmy", True
    (one, fits), (other, _) = _days(fields, orders[0]), _days(fields, orders[-1])
    index = int(np.argmax(fits & (one != other)))
    error = ask(
        "date_order",
        orders,
        "The order of day and month in “{text}” cannot be told from the file. Give {flags}.",
        "无法从文件判断“{text}”中年月日的顺序。请指定 {either}。",
        text=excerpt(texts[index]),
        flags=" or ".join(f"--date-order {order}" for order in orders),
        either=" 或 ".join(f"--date-order {order}" for order in orders),
    )
    raise in_rows([rows[index]], error)
