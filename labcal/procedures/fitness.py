"""Finds the line of a standard's certificate that applies, and holds it to the specification."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from labcal.compute import exact
from labcal.compute.budget import Component
from labcal.compute.text import SEMICOLON, Text, bad
from labcal.compute.units import Amount, Unit
from labcal.procedures import keys
from labcal.procedures.notices import Notice
from labcal.procedures.record import CertificateLine, Range, Standard
from labcal.procedures.schema import Procedure, Role


@dataclass(frozen=True, slots=True)
class Use:
    """A standard in one role, with the values that it read and the line that covers them."""

    role: str
    standard: Standard
    lines: tuple[CertificateLine, ...]
    line: CertificateLine
    unit: Unit
    value: Fraction
    covered: bool

    def component(self, name: str, label: Text, base: Fraction | None) -> Component:
        accuracy = self.line.accuracy
        bound = accuracy.bound(
            self.unit, value=self.value, base=base, span=self.line.span(self.unit)
        )
        return Component(
            name,
            "standard",
            Text("{label} ({stated})", "{label}（{stated}）").format(
                label=label, stated=accuracy.describe()
            ),
            "normal" if accuracy.kind == "U" else "rectangular",
            float(bound) / accuracy.divisor,
            self.unit.symbol,
        )


def find_use(
    procedure: Procedure, role: str, standard: Standard, unit: Unit, values: Sequence[Fraction]
) -> Use:
    """Takes the narrowest line that covers the readings.

    Where none does, it takes the least accurate of the lines that the readings fall in, or
    failing that of the nearest ones.
    """
    quantity = procedure.standards[role].quantity
    lines = tuple(line for line in standard.lines if line.quantity in (None, quantity))
    if not lines:
        raise bad(
            "Its certificate has no line for {quantity}. Choose another standard.",
            "其证书中没有{quantity}的参数，请另选标准器。",
            quantity=procedure.quantities[quantity].label,
        )
    value = exact.mean(values) if values else Fraction(0)
    ends = (min(values), max(values)) if values else ()

    def rank(line: CertificateLine) -> tuple[Fraction | float, ...]:
        """Lower is better: misses a reading, distance from the readings, span, −u."""
        low, high = line.range.within(unit) if line.range else (None, None)
        span = None if low is None or high is None else high - low
        u = float(line.accuracy.bound(unit, value=value, span=span)) / line.accuracy.divisor
        if low is None or high is None or span is None:
            return (0, 0, float("inf"), -u)
        if not ends or (low <= ends[0] and ends[1] <= high):
            return (0, 0, span, -u)
        return (1, max(Fraction(0), low - ends[1], ends[0] - high), 0, -u)

    best, line = min(((rank(line), line) for line in lines), key=lambda pair: pair[0])
    ranges = [line.range.within(unit) for line in lines if line.range]
    covered = not best[0] or _covers(ranges, *ends)
    return Use(role, standard, lines, line, unit, value, covered)


def _covers(ranges: list[tuple[Fraction, Fraction]], low: Fraction, high: Fraction) -> bool:
    """Whether the ranges together leave no gap from `low` to `high`."""
    for start, end in sorted(ranges):
        if start <= low <= end:
            if end >= high:
                return True
            low = end
    return False


def shortfalls(
    procedure: Procedure, use: Use, place: Text, instrument_range: Range | None
) -> Iterator[Notice]:
    role = procedure.standards[use.role]
    unit = procedure.quantities[role.quantity].unit
    cell = keys.role(use.role)

    def short(code: str, has: object, needs: object) -> Notice:
        text = Text(
            "{label} “{name}” has {has}; clause {clause} asks for {needs}.",
            "{label}“{name}”为 {has}；{clause} 条要求 {needs}。",
        ).format(label=role.label, name=use.standard.name, has=has, clause=role.clause, needs=needs)
        return Notice("deviation", code, text, cell)

    ranges = [line.range for line in use.lines if line.range]
    stated = SEMICOLON.join(Text.plain(str(each)) for each in ranges)
    wanted = _required_range(role, unit, instrument_range)
    if wanted and ranges and not _covers([r.within(unit) for r in ranges], *wanted.within(unit)):
        yield short("standard_range", stated, wanted)
    if not use.covered:
        text = Text(
            "The readings lie outside the certified range of “{name}”, {stated}.",
            "读数超出“{name}”证书的测量范围 {stated}。",
        ).format(name=use.standard.name, stated=stated)
        yield Notice("deviation", "outside_range", text.at(place), cell)
    if role.accuracy and not _accurate_enough(role, unit, use):
        needs = role.accuracy.describe()
        if role.ratio > 1:
            needs = Text("1/{n} of {needs}", "{needs} 的 1/{n}").format(n=role.ratio, needs=needs)
        yield short("standard_accuracy", use.line.accuracy.describe(), needs)
    step = use.line.resolution
    if role.resolution and step and step.difference_in(unit) > role.resolution.value:
        has = Text("a resolution of {step}", "分辨力 {step}").format(step=step)
        yield short("standard_resolution", has, Amount(role.resolution, unit))
    correction = use.line.correction
    if correction and correction.number.value and use.line.accuracy.kind == "U":
        text = Text(
            "The certificate of “{name}” gives a correction of {correction}, which is not applied "
            "here. Its U holds only for corrected readings.",
            "“{name}”的证书给出修正值 {correction}，此处未予修正。其 U 仅适用于修正后的读数。",
        ).format(name=use.standard.name, correction=correction)
        yield Notice("warning", "correction", text, cell)


def _required_range(role: Role, unit: Unit, instrument_range: Range | None) -> Range | None:
    if role.covers_instrument and instrument_range:
        return instrument_range
    return Range(Amount(role.range[0], unit), Amount(role.range[1], unit)) if role.range else None


def _accurate_enough(role: Role, unit: Unit, use: Use) -> bool:
    """An MPE is judged by the MPE, and a U by U."""
    assert role.accuracy
    value = (use.value * use.unit.factor + use.unit.offset - unit.offset) / unit.factor
    if role.judged_at:
        value = role.judged_at.value
    span = use.line.span(unit)
    if span is None and role.range:
        span = role.range[1].value - role.range[0].value
    stated = use.line.accuracy.bound(unit, value=value, span=span)
    return stated * role.ratio <= role.accuracy.bound(unit, value=value, span=span)
