"""A reference standard, as its certificate describes it."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from labcal.compute.accuracy import Accuracy
from labcal.compute.numbers import Number, parse_number
from labcal.compute.rounding import plain
from labcal.compute.text import Text
from labcal.compute.units import Amount, Unit, with_unit

# Stands between the names of pieces that are used together, so no name holds it.
JOINER = "+"


@dataclass(frozen=True, slots=True, eq=False)
class Range:
    low: Amount
    high: Amount

    def within(self, unit: Unit) -> tuple[Fraction, Fraction]:
        return self.low.level_in(unit), self.high.level_in(unit)

    def __str__(self) -> str:
        if self.low.unit == self.high.unit:
            ends = f"({self.low.number.text}~{self.high.number.text})"
            return with_unit(ends, self.low.unit.symbol)
        return f"{self.low.shown}~{self.high.shown}"


@dataclass(frozen=True, slots=True)
class Correction:
    """What is added to the standard's reading `at`, with the U of the sum."""

    at: Amount
    correction: Amount
    expanded: Amount | None = None


@dataclass(frozen=True, slots=True)
class CertificateLine:
    """What a standard's certificate states for one quantity: over a range, or as one value."""

    accuracy: Accuracy
    quantity: str | None = None
    range: Range | None = None
    resolution: Amount | None = None
    correction: Amount | None = None
    value: Amount | None = None
    # If this is what is certified, `value` is 100 % less it, and a relative U is of this.
    transmittance: Amount | None = None
    corrections: tuple[Correction, ...] = ()
    drift: Accuracy | None = None
    id: str | None = None  # the piece, channel or band, as it is marked
    name: str = ""  # what a record calls it, which `lines_of` gives it

    def span(self, unit: Unit) -> Fraction | None:
        if self.range is None:
            return None
        low, high = self.range.within(unit)
        return high - low

    def certified(self, unit: Unit) -> Number | None:
        """0.500 % keeps its zeros as 0.500×10⁻², since only the unit's spelling differs."""
        if self.value is None:
            return None
        level = self.value.level_in(unit)
        if level == self.value.number.value:
            return self.value.number
        return parse_number(plain(level, 15))

    @property
    def has_own_uncertainties(self) -> bool:
        return bool(self.corrections and self.corrections[0].expanded)

    def bound(self, unit: Unit, value: Fraction, base: Fraction | None = None) -> Fraction:
        """The MPE or U at the reading `value`. A percentage is of `base`, if one is given."""
        if self.has_own_uncertainties:
            return self._interpolated(unit, value, [row.expanded for row in self.corrections])
        if self.transmittance:
            base = self.transmittance.difference_in(unit)
        return self.accuracy.bound(unit, value=value, base=base, span=self.span(unit))

    @property
    def single_correction(self) -> Amount | None:
        """One that bears on readings. A certified value takes none."""
        stated = self.correction
        return stated if stated and stated.number.value and not self.value else None

    @property
    def corrects(self) -> bool:
        return bool(self.corrections or self.single_correction)

    def correction_at(self, unit: Unit, value: Fraction) -> Fraction:
        if self.correction:
            return self.correction.difference_in(unit)
        return self._interpolated(unit, value, [row.correction for row in self.corrections])

    def _interpolated(self, unit: Unit, value: Fraction, column: list[Amount | None]) -> Fraction:
        """Along straight lines between the rows. Beyond the last row its figure is kept."""
        rows = [
            (row.at.level_in(unit), amount.difference_in(unit))
            for row, amount in zip(self.corrections, column, strict=True)
            if amount
        ]
        for (x0, y0), (x1, y1) in pairwise(rows):
            if value <= x1:
                return y0 + (y1 - y0) * max(value - x0, Fraction(0)) / (x1 - x0)
        return rows[-1][1]

    @property
    def corrected_range(self) -> Range | None:
        return Range(self.corrections[0].at, self.corrections[-1].at) if self.corrections else None

    @property
    def extent(self) -> str:
        """The range, or the certified value, as a page shows it."""
        if self.value and self.transmittance:
            return f"{self.value.shown} (τ = {self.transmittance.shown})"
        return self.value.shown if self.value else str(self.range or "")

    @property
    def title(self) -> str:
        """The extent, after the id or whatever else distinguishes it from the other lines."""
        mark = self.id or "".join(self.name.partition("#")[1:])
        return ": ".join(filter(None, (mark, self.extent)))

    def describe(self) -> Text:
        amounts = [row.expanded for row in self.corrections if row.expanded]
        least = min(amounts, key=lambda amount: amount.base, default=None)
        largest, k = self.accuracy.absolute, self.accuracy.k
        if least and largest and k and least.base != largest.base:
            return Text.plain(f"U = {Range(least, largest)} (k = {k.text})")
        return self.accuracy.describe(self._percent_of)

    def describe_drift(self) -> str:
        return self.drift.describe(self._percent_of).en.removeprefix("MPE ") if self.drift else ""

    @property
    def _percent_of(self) -> str:
        return "τ" if self.transmittance else ""


@dataclass(frozen=True, slots=True, eq=False)
class Standard:
    name: str
    lines: tuple[CertificateLine, ...]

    @property
    def label(self) -> Text:
        return Text(f"Standard “{self.name}”", f"标准器“{self.name}”")
