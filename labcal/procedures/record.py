"""What was measured, and with which standards: the input of `evaluate`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from labcal.compute.accuracy import Accuracy
from labcal.compute.numbers import Number
from labcal.compute.units import Amount, Unit

MEASUREMENT_KEYS = ("item", "point", "standard", "auxiliary", "resolution", "study", "model_study")

# None stands for a cell that is still empty, so that each reading keeps its position.
Readings = tuple[Number | None, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Range:
    low: Amount
    high: Amount

    def within(self, unit: Unit) -> tuple[Fraction, Fraction]:
        return self.low.level_in(unit), self.high.level_in(unit)

    def __str__(self) -> str:
        if self.low.unit == self.high.unit:
            return f"({self.low.number.text}~{self.high.number.text}) {self.low.unit.symbol}"
        return f"{self.low}~{self.high}"


@dataclass(frozen=True, slots=True)
class CertificateLine:
    """What a standard's certificate states for one quantity and range."""

    accuracy: Accuracy
    quantity: str | None = None
    range: Range | None = None
    resolution: Amount | None = None
    correction: Amount | None = None

    def span(self, unit: Unit) -> Fraction | None:
        if self.range is None:
            return None
        low, high = self.range.within(unit)
        return high - low


@dataclass(frozen=True, slots=True, eq=False)
class Standard:
    name: str
    lines: tuple[CertificateLine, ...]


@dataclass(frozen=True, slots=True)
class Measurement:
    item: str
    point: str | None
    readings: Mapping[str, Readings]
    standard: Standard | None = None
    auxiliary: Mapping[str, Standard] = field(default_factory=dict)
    resolution: Number | None = None
    study: Readings = ()
    model_study: Readings = ()


@dataclass(frozen=True, slots=True)
class Record:
    measurements: tuple[Measurement, ...]
    conditions: Mapping[str, Number | bool] = field(default_factory=dict)
    instrument_range: Range | None = None


def present(readings: Readings) -> list[Number]:
    return [reading for reading in readings if reading is not None]


def values_of(readings: Readings) -> list[Fraction]:
    return [reading.value for reading in readings if reading is not None]
