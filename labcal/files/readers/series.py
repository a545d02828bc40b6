"""Reads a station's export as a series of values, and cuts periods out of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.text import InputError, bad, excerpt
from labcal.files.readers import flags
from labcal.files.readers.clocks import INTERVALS, Seconds, interval_text, sparser_stretch
from labcal.files.readers.codes import far_out
from labcal.files.readers.entries import Entries, find_entries
from labcal.files.readers.mapping import QuestionError, QuestionsError, TableMapping, ask, in_rows
from labcal.files.readers.marks import apply_marks, marked_values
from labcal.files.readers.proposal import propose
from labcal.files.readers.series_types import (
    CHOICES,
    MAX_ROWS,
    Cause,
    Doubt,
    Options,
    Progress,
    Window,
    options_of,
)
from labcal.files.readers.series_units import Units, find_units, mixed_units
from labcal.files.readers.tables import Table, read_table
from labcal.files.readers.timeline import Timeline, make_timeline
from labcal.files.readers.values import CAUSES, Values, code_question, numbers_in, read_values

_EPOCH = datetime.fromisoformat("1970-01-01")
_REPORTED = "timezone stamp_zone duplicates censored date_cells uneven_rows bad_stamps table scale"
Stretch = tuple[datetime, datetime]


@dataclass(frozen=True, slots=True)
class Series:
    facts: dict[str, Any]
    mapping: TableMapping
    _options: Options
    _entries: Entries
    _values: Values
    _written: NDArray[np.float64]  # the numbers before any conversion
    _units: Units
    _timeline: Timeline
    _order: NDArray[np.int32] | None  # the entries by time, unless the file has them so
    _starts: NDArray[np.int64]  # in that order

    @property
    def span(self) -> tuple[datetime, datetime]:
        """From the start of the first interval to the end of the last."""
        ends = self._starts[[0, -1]] + np.array([0, self._timeline.step])
        first, last = self._timeline.clock.wall(ends)
        return _moment(first), _moment(last)

    def preview(self, count: int) -> list[dict[str, Any]]:
        """The first entries, as they were understood."""
        entries, values = self._entries, self._values
        starts = self._timeline.clock.wall(self._timeline.starts[:count])
        return [
            {
                "row": int(entries.rows[i]),
                "stamp": entries.written[i],
                "start": _moment(start).isoformat(),
                "text": entries.texts[i],
                "value": None if np.isnan(values.numbers[i]) else float(values.numbers[i]),
                "cause": CAUSES[values.causes[i]],
            }
            for i, start in enumerate(starts)
        ]

    def within(
        self,
        start: datetime,
        end: datetime,
        excluded: Sequence[Stretch] = (),
        *,
        asking: bool = True,
    ) -> Window:
        """The period [start, end), by the series' clock. Raises the doubts that lie inside it.

        Nothing is asked about `excluded` numbers. Months that were settled with their whole
        period need no `asking`.
        """
        step, wall = self._timeline.step, np.array([_seconds(start), _seconds(end)])
        _check_period(start, end, step)
        clock = self._timeline.clock_over(*wall.tolist())
        low, high = clock.instants(wall).tolist()
        if (high - low) % step:
            raise _untiled(step)
        first, last = np.searchsorted(self._starts, [low, high])
        chosen, starts = np.arange(first, last, dtype=np.int32), self._starts[first:last]
        chosen = chosen if self._order is None else self._order[first:last]
        if self._options.bad_stamps and (fits := (starts - low) % step == 0).any():
            chosen, starts = chosen[fits], starts[fits]
        if asking:
            settled = np.zeros(len(self._starts), bool)
            for stretch in excluded:
                since, until = clock.instants(np.array([_seconds(t) for t in stretch]))
                settled[chosen[(starts > since - step) & (starts < until)]] = True
            settled &= ~np.isnan(self._values.numbers)
            questions = [
                *self._strays(*wall.tolist()),
                *self._questions(low, high, chosen, settled),
            ]
            if questions:
                raise QuestionsError(questions[:10])
        slots = self._slots(chosen, starts, low)
        counts = np.bincount(self._values.causes[chosen], minlength=len(CAUSES))
        left_out = {cause: int(n) for cause, n in zip(CAUSES, counts, strict=True) if cause and n}

        size = (high - low) // step
        rows = np.zeros(size, np.int32)
        rows[slots] = self._entries.rows[chosen]
        real = ~np.isnan(self._values.numbers)[chosen]
        chosen, slots = chosen[real], slots[real]
        unit, values = self._unit(chosen), np.full(size, np.nan)
        rows[slots] = self._entries.rows[chosen]
        values[slots] = self._values.numbers[chosen]
        if (slots[1:] == slots[:-1]).any():
            self._merge(chosen, slots, values, rows, left_out)
        del chosen, slots  # over ten years, each is 20 MB
        times = clock.wall(np.arange(low, high, step)).view("M8[s]")
        return Window(times, values, rows, left_out, unit)

    def _at(self, entry: int | np.integer[Any], error: QuestionError) -> QuestionError:
        return in_rows([self._entries.rows[entry]], error)

    def _strays(self, low: int, high: int) -> Iterator[QuestionError]:
        shift = self._timeline.step if self._timeline.side == "end" else 0
        if self.facts["layout"] == "days":
            shift = 0
        for stray in self._entries.strays:
            if stray.latest - shift > low and stray.earliest - shift < high:
                yield stray.error

    def _questions(
        self, low: int, high: int, chosen: NDArray[np.int32], settled: NDArray[np.bool_]
    ) -> Iterator[QuestionError]:
        """Each doubt once, with its rows. An entry that is asked about becomes `settled`."""
        values = self._values

        def asked(doubt: Doubt) -> Iterator[QuestionError]:
            starts = self._timeline.starts[doubt.entries]
            inside = [(at >= low) & (at < high) for at in (starts, starts + doubt.shifts)]
            entries = doubt.entries[(inside[0] | inside[1]) & ~settled[doubt.entries]]
            settled[entries] = True
            alike: dict[str, tuple[QuestionError, list[int]]] = {}
            for entry in entries[: doubt.named].tolist():
                error = doubt.error(entry)
                alike.setdefault(str(error), (error, []))[1].append(self._entries.rows[entry])
            for error, rows in list(alike.values())[:3]:
                yield error if error.rows else in_rows(rows, error)

        def real() -> NDArray[np.int32]:
            return chosen[~(np.isnan(values.numbers) | settled)[chosen]]

        for doubt in values.doubts:
            yield from asked(doubt)
        if self._entries.unread:
            for doubt in marked_values(self._entries, chosen, real(), self._options):
                yield from asked(doubt)
        rest = real()
        if kept := numbers_in(self._options.keep):
            rest = rest[~np.isin(self._written[rest], kept)]
        self._unit(rest)  # values in two units would seem far apart
        numbers = values.numbers[rest]
        far = far_out(numbers, values.numbers if self._units.kinds is None else numbers)
        if far and len(rest := np.sort(rest[np.isin(numbers, far)])):
            yield from asked(Doubt.of(rest, code_question(np.unique(self._written[rest]).tolist())))

    def _slots(self, chosen: NDArray[np.int32], starts: Seconds, low: int) -> NDArray[np.int32]:
        step = self._timeline.step
        slots = ((starts - low) // step).astype(np.int32)
        if (off := slots * np.int64(step) + low != starts).any():
            entry, alike = int(chosen[off.argmax()]), not np.ptp((starts - low) % step)
            raise self._at(entry, _off_grid(excerpt(self._entries.written[entry]), step, alike))
        if not self._options.interval and (stretch := sparser_stretch(slots)):
            raise self._at(chosen[stretch[0]], _other_interval(step, stretch[1] * step))
        return slots

    def _unit(self, chosen: NDArray[np.int32]) -> str:
        names, kinds = self._units.names, self._units.kinds
        if kinds is None or not len(chosen):
            return names[0]
        first = kinds[chosen[0]]
        if len(others := chosen[kinds[chosen] != first]):
            raise self._at(others[0], mixed_units(names[first], names[kinds[others[0]]]))
        return str(names[first])

    def _merge(
        self,
        chosen: NDArray[np.int32],
        slots: NDArray[np.int32],
        values: NDArray[np.float64],
        rows: NDArray[np.int32],
        left_out: dict[Cause, int],
    ) -> None:
        """Settles the intervals that have more than one value."""
        numbers, rule = self._values.numbers[chosen], self._options.duplicates
        places, firsts, counts = np.unique(slots, return_index=True, return_counts=True)
        differ = np.minimum.reduceat(numbers, firsts) != np.maximum.reduceat(numbers, firsts)
        if differ.any() and not rule:
            one = firsts[differ.argmax()]
            other = one + np.argmax(numbers[one:] != numbers[one])
            raise self._conflict(int(chosen[one]), int(chosen[other]))
        kept = firsts + counts - 1 if rule == "last" else firsts
        values[places], rows[places] = numbers[kept], self._entries.rows[chosen[kept]]
        if rule == "mean":
            values[places[differ]] = (np.add.reduceat(numbers, firsts) / counts)[differ]
        elif rule == "drop":
            values[places[differ]] = np.nan
        if repeated := int((counts[~differ] - 1).sum()):
            left_out["repeated"] = repeated
        if conflicting := int((counts[differ] - (rule != "drop")).sum()):
            left_out["conflicting"] = conflicting

    def _conflict(self, one: int, other: int) -> InputError:
        entries = self._entries
        return ask(
            "duplicates",
            CHOICES["duplicates"],
            "Rows {one} and {other}: “{stamp}” has two values, {a} and {b}. Give --duplicates "
            "first|last|mean|drop; or --timezone, if the clock was put back from summer time.",
            "第 {one} 行和第 {other} 行：“{stamp}”有两个不同的数值 {a} 和 {b}。请指定 --duplicates "
            "first|last|mean|drop；如因夏令时结束而重复，请指定 --timezone。",
            one=entries.rows[one],
            other=entries.rows[other],
            stamp=excerpt(entries.written[other]),
            a=excerpt(entries.texts[one]),
            b=excerpt(entries.texts[other]),
        )


def load_series(content: bytes, given: TableMapping) -> Series:
    """Reads a file by what is proposed for it."""
    table = read_table(content, encoding=given.encoding, sheet=given.sheet)
    del content  # a long table keeps less of it
    proposal = propose(table, given)
    if proposal.questions:
        raise QuestionsError(proposal.questions)
    return read(table, proposal.mapping)


def read(table: Table, mapping: TableMapping, report: Progress = lambda share: None) -> Series:
    """Reads only the columns that have a role. What an option leaves open, the cells must show."""
    options = options_of(mapping)
    entries = find_entries(table, mapping, options)
    report(0.7)
    values = read_values(entries.texts.texts(), table.delimiter, options)
    if entries.dropped is not None:
        values.leave_out(entries.dropped, "uneven")
    marks = apply_marks(entries, values, options)
    guessed = [_apply_flags(name, cells, values, options) for name, cells in entries.flags.items()]
    # What is left out needs no other question.
    values.doubts = [
        Doubt(d.entries[values.causes[d.entries] == 0], d.error) for d in values.doubts
    ]
    written = values.numbers
    units = find_units(entries, values, options)
    report(0.85)
    timeline = make_timeline(entries.stamps, options)
    skipped = timeline.skipped[~np.isnan(values.numbers[timeline.skipped])]
    zone = options.stamp_zone or options.timezone
    values.doubts = [
        *entries.doubts,
        *values.doubts,
        *timeline.doubts,
        Doubt(skipped, lambda entry: _skipped(entries.written[entry], zone)),
    ]
    guesses = {
        "encoding": table.encoding_guessed,
        "date_order": entries.stamps.order_guessed,
        "stamps": timeline.side_guessed,
        "flag_column": any(guessed),
    }
    facts = entries.facts | {
        "format": table.format,
        "encoding": table.encoding,
        "delimiter": table.delimiter,
        "decimal": values.decimal,
        "sheet": table.sheet,
        "date_order": entries.stamps.order,
        "stamps": timeline.side,
        "interval_seconds": timeline.step,
        **{name: getattr(options, name) or None for name in _REPORTED.split()},
        "where": list(options.where),
        "flag_column": ", ".join(entries.flags) or None,
        "unit": ", ".join(units.names) or None,
        "missing": values.missing,
        "flags": values.flags,
        "marks": marks,
        "assumed": [option for option, is_guess in guesses.items() if is_guess],
    }
    starts, order = timeline.starts, None
    if (starts[1:] < starts[:-1]).any():
        order = np.argsort(starts, kind="stable").astype(np.int32)
        starts = starts[order]
    report(1)
    return Series(facts, mapping, options, entries, values, written, units, timeline, order, starts)


def _apply_flags(name: str, cells: pl.Series, values: Values, options: Options) -> bool:
    """Says whether the good flag had to be guessed."""
    verdicts = flags.judge(cells, name, ~np.isnan(values.numbers), options)
    values.leave_out(verdicts.invalid & (values.causes == 0), "flagged")
    values.flags = list(dict.fromkeys(values.flags + verdicts.names))
    values.doubts.append(verdicts.doubt)
    return verdicts.guessed


def _seconds(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(seconds=1)


def _moment(seconds: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(seconds))


def _check_period(start: datetime, end: datetime, step: int) -> None:
    if end <= start:
        raise bad("The period must end after it starts.", "时段的结束应晚于开始。")
    if (end - start).total_seconds() > MAX_ROWS * step or not 1900 <= start.year <= end.year < 2200:
        raise bad(
            "A period lies between 1900 and 2199, and has at most {n:,} intervals. Shorten it.",
            "时段应在 1900 年至 2199 年之间，且最多含 {n:,} 个时间间隔。请缩短时段。",
            n=MAX_ROWS,
        )


def _untiled(step: int) -> InputError:
    return bad(
        "The period is not a whole number of intervals of {step}. Change --from, --to or "
        "--interval.",
        "时段不是时间间隔 {step} 的整数倍。请修改 --from、--to 或 --interval。",
        step=interval_text(step),
    )


def _off_grid(stamp: str, step: int, alike: bool) -> QuestionError:
    if alike:
        return ask(
            "from",
            (),
            "Intervals of {step} at “{stamp}” do not tile the period: they straddle its ends. "
            "Give --from and --to with the time of day at which an interval starts.",
            "“{stamp}”处 {step} 的时间间隔跨越时段的边界，不能铺满时段。"
            "请使 --from 和 --to 与间隔的起点对齐。",
            stamp=stamp,
            step=interval_text(step),
        )
    return ask(
        "interval",
        INTERVALS,
        "“{stamp}” is off the grid of {step} intervals that tile the period. Give the right "
        "--interval, or --bad-stamps drop to leave such rows out.",
        "“{stamp}”不在铺满时段的 {step} 间隔上。"
        "请指定正确的 --interval，或用 --bad-stamps drop 剔除此类行。",
        stamp=stamp,
        step=interval_text(step),
    )


def _other_interval(usual: int, here: int) -> QuestionError:
    return ask(
        "interval",
        [interval_text(here), interval_text(usual)],
        "From here values are {here} apart, but elsewhere {usual}. Say how long each lasts: "
        "--interval {here} or --interval {usual}.",
        "此后数值的间隔为 {here}，而其他位置为 {usual}。请指定每个数值的时长："
        "--interval {here} 或 --interval {usual}。",
        here=interval_text(here),
        usual=interval_text(usual),
    )


def _skipped(stamp: str, zone: str) -> QuestionError:
    return ask(
        "timezone",
        (),
        "There was no “{stamp}” in {zone}, where the clocks went forward. If the logger ignores "
        "summer time, leave --timezone out; otherwise check --stamps.",
        "{zone} 因夏令时不存在“{stamp}”。如果记录仪不使用夏令时，请去掉 --timezone；"
        "否则请检查 --stamps。",
        stamp=excerpt(stamp),
        zone=excerpt(zone),
    )
