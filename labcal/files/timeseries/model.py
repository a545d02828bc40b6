"""What is known of the uncertainty of single values (ISO 11222, 5.2), and its JSON format."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from typing import Any

from labcal.compute import exact
from labcal.compute.json_values import (
    as_list,
    as_object,
    as_text,
    one_of,
    optional,
    required,
    within,
)
from labcal.compute.numbers import as_meant, parse_number, parse_positive
from labcal.compute.text import Text, bad, excerpt
from labcal.compute.time_average import Term
from labcal.files.readers.mapping import ask
from labcal.files.timeseries.periods import Period, parse_moment, period_between
from labcal.files.timeseries.units import factor_between

MAX_INTERVALS = 200
MAX_CHECKS = 10_000

_PARTS = {"a": ("random", "non_random"), "b": ("random", "non_random"), "c": ("u", "dof")}


@dataclass(frozen=True, slots=True)
class Part:
    """A variance, and for a random part also a relative one."""

    variance: float
    dof: float
    relative_variance: float = 0.0
    bound: float | None = None  # stands in for the values, none of which may exceed it
    check_dates: tuple[datetime, ...] = ()
    checks: int = 0

    def times(self, factor: Fraction) -> "Part":
        bound = None if self.bound is None else float(Fraction(repr(self.bound)) * factor)
        return replace(self, variance=self.variance * float(factor**2), bound=bound)


@dataclass(frozen=True, slots=True)
class Interval:
    period: Period | None  # None: the whole period
    steady: Part
    random: Part | None  # None: the uncertainty is not divided
    standards: tuple[str, ...] = ()

    def terms(self, index: int, n: int, mean_square: float) -> Iterator[Term]:
        if part := self.random:
            square = mean_square if part.bound is None else part.bound**2
            yield Term(
                "random", part.variance + part.relative_variance * square, part.dof, n, index
            )
        steady = self.steady
        yield Term("non_random" if part else "undivided", steady.variance, steady.dof, n, index)


@dataclass(frozen=True, slots=True)
class Model:
    case: str
    intervals: tuple[Interval, ...]
    unit: str = ""  # empty for that of the values

    def for_values_in(self, unit: str) -> "Model":
        if not self.unit:
            return self
        if not unit:
            raise ask(
                "unit",
                [self.unit],
                "The uncertainties are in {own}, and the file names no unit. Give that of its "
                "values with --unit.",
                "不确定度的单位为 {own}，而文件未注明单位。请用 --unit 指定数值的单位。",
                own=excerpt(self.unit),
            )
        if (factor := factor_between(self.unit, unit)) is None:
            raise bad(
                "The uncertainties are in {own}, which cannot be converted to the values' {unit}. "
                "State them in {unit}.",
                "不确定度的单位为 {own}，无法换算为数值的单位 {unit}。请改用 {unit} 给出。",
                own=excerpt(self.unit),
                unit=excerpt(unit),
            )
        intervals = (
            replace(i, steady=i.steady.times(factor), random=i.random and i.random.times(factor))
            for i in self.intervals
        )
        return Model(self.case, tuple(intervals), unit)

    def require_tiling(self, period: Period) -> None:
        stated = sorted(each.period for each in self.intervals if each.period)
        if not stated:
            return
        if (stated[0].start, max(each.end for each in stated)) != period:
            raise bad(
                "The intervals run over {covered}, and must tile the period {period} exactly.",
                "各区间合计为 {covered}，应恰好覆盖平均时段 {period}。",
                covered=Period(stated[0].start, max(each.end for each in stated)),
                period=period,
            )
        for first, second in pairwise(stated):
            if first.end < second.start:
                raise bad(
                    "No interval covers {gap}. The intervals must tile the period.",
                    "{gap} 不属于任何区间。各区间应恰好覆盖平均时段。",
                    gap=Period(first.end, second.start),
                )
            if first.end > second.start:
                raise bad(
                    "The intervals {first} and {second} overlap. They must tile the period.",
                    "区间 {first} 与 {second} 重叠。各区间应恰好覆盖平均时段。",
                    first=first,
                    second=second,
                )


def _number(value: object) -> Fraction:
    return parse_number(as_text(value)).value


def parse_uncertainty(value: object) -> Fraction:
    if (number := _number(value)) < 0:
        raise bad("An uncertainty is not negative.", "不确定度不得为负。")
    return number


def parse_relative(value: object) -> Fraction:
    text = as_meant(as_text(value))
    number = parse_uncertainty(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if number >= 1:
        raise bad(
            "This is a fraction of the value. Write 0.04, or 4 %.",
            "此处为相对值，请写成 0.04 或 4 %。",
        )
    return number


def parse_dof(value: object) -> float:
    if as_text(value).strip().lower() in ("inf", "∞"):
        return math.inf
    if (number := _number(value)) < 1:
        raise bad("Degrees of freedom are at least 1.", "自由度不得小于 1。")
    return float(number)


def _moment(value: object) -> datetime:
    return parse_moment(as_text(value))


def _steady(data: Mapping[str, Any]) -> Part:
    return Part(
        float(required(data, "u", parse_uncertainty) ** 2), required(data, "dof", parse_dof)
    )


def _check(value: object) -> tuple[datetime | None, Fraction, Fraction]:
    """Its date, the zero response, and the slope's departure from 1."""
    data = as_object(value, ("date", "zero", "slope", "span", "response"))
    zero = required(data, "zero", _number)
    if ("slope" in data) == bool(data.keys() & {"span", "response"}):
        raise bad(
            "Give either slope, or span and response.",
            "请给出 slope，或同时给出 span 和 response。",
        )
    if "slope" in data:
        slope = required(data, "slope", _number)
    elif rise := required(data, "response", _number) - zero:
        slope = required(data, "span", _number) / rise  # (A.6)
    else:
        raise bad("The span response equals the zero response.", "跨度响应与零点响应相同。")
    if not Fraction(1, 2) <= slope <= 2:
        raise bad(
            "The slope is {slope:.4g}, and should be near 1. Check this row.",
            "斜率为 {slope:.4g}，应接近 1。请核对该行。",
            slope=float(slope),
        )
    return optional(data, "date", _moment), zero, slope - 1


def _random(value: object) -> Part:
    data = as_object(value, ("u", "relative", "dof", "checks", "bound"))
    bound = optional(data, "bound", lambda v: float(parse_positive(as_text(v)).value))
    if ("checks" in data) == bool(data.keys() - {"checks", "bound"}):
        raise bad(
            "Give either u or relative with dof, or the checks.",
            "请给出 u 或 relative 及 dof，或者给出核查数据 checks。",
        )
    if "checks" not in data:
        if not data.keys() & {"u", "relative"}:
            raise bad("Give u, relative or both.", "请给出 u、relative 或两者。")
        u, relative = (
            optional(data, "u", parse_uncertainty),
            optional(data, "relative", parse_relative),
        )
        return Part(
            float(u or 0) ** 2, required(data, "dof", parse_dof), float(relative or 0) ** 2, bound
        )
    listed = required(data, "checks", lambda v: as_list(v, MAX_CHECKS))
    if not listed:
        raise bad("The list is empty. Add the checks.", "列表为空，请添加核查数据。").at("checks")
    checks = [within(f"checks[{index}]", _check, each) for index, each in enumerate(listed)]
    zeros = float(exact.mean([zero**2 for _, zero, _ in checks]))  # (A.9)
    slopes = math.fsum(float(drift) ** 2 for _, _, drift in checks) / len(checks)  # (A.10)
    dates = tuple(date for date, _, _ in checks if date)
    return Part(zeros, len(checks), slopes, bound, dates, len(checks))


def _interval(case: str, data: Mapping[str, Any]) -> Interval:
    period = None
    if data.keys() & {"from", "to"}:
        period = period_between(required(data, "from", _moment), required(data, "to", _moment))
    names = optional(data, "standards", lambda v: tuple(map(as_text, as_list(v, 50)))) or ()
    if case == "c":
        return Interval(period, _steady(data), None, names)
    steady = required(data, "non_random", lambda v: _steady(as_object(v, ("u", "dof"))))
    return Interval(period, steady, required(data, "random", _random), names)


def _require_independent(intervals: Sequence[Interval]) -> None:
    seen: set[str] = set()
    for interval in intervals:
        names = {name.strip().casefold(): name for name in interval.standards}
        for shared in sorted(seen & names.keys()):
            raise bad(
                "Two intervals rest on the standard “{name}”, so its error does not average out "
                "(5.2). Join them into one.",
                "两个区间都以标准“{name}”为依据，其误差不能相互抵消（5.2 条）。请合并为一个区间。",
                name=names[shared],
            )
        seen |= names.keys()


def parse_model(value: object) -> Model:
    """Raises `InputError`, whose message names the place."""
    case = required(as_object(value), "case", one_of(Text("case", "情形"), _PARTS))
    parts = _PARTS["a"] if case == "a" else ["intervals"]
    data = as_object(value, ("format", "case", "unit", *parts))
    if required(data, "format", _number) != 1:
        raise bad("This labcal reads format 1 only.", "本版本只能读取格式 1。").at("format")
    unit = (optional(data, "unit", as_text) or "").strip()
    if case == "a":
        return Model(case, (_interval(case, data),), unit)
    known = ("from", "to", "standards", *_PARTS[case])
    listed = required(data, "intervals", lambda v: as_list(v, MAX_INTERVALS))
    intervals = tuple(
        within(f"intervals[{index}]", lambda v: _interval(case, as_object(v, known)), each)
        for index, each in enumerate(listed)
    )
    if not intervals or (len(intervals) > 1 and not all(each.period for each in intervals)):
        error = bad("Give each interval its from and to.", "请给出各区间及其起止时间 from 和 to。")
        raise error.at("intervals")
    _require_independent(intervals)
    return Model(case, intervals, unit)
