"""The procedure format, version 1. docs/procedures.md describes each key."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from labcal.compute.rounding import Rule
from labcal.compute.text import Text
from labcal.compute.units import Unit
from labcal.procedures.layout import Page
from labcal.procedures.values import (
    ExactNumber,
    FormulaText,
    Name,
    Part,
    Point,
    StatedAccuracy,
    UnitSymbol,
)

MAX_READINGS = 100


class Bounds(Part):
    min: ExactNumber | None = None
    max: ExactNumber | None = None

    def holds(self, value: Fraction) -> bool:
        above = self.min is None or value >= self.min.value
        return above and (self.max is None or value <= self.max.value)

    def describe(self, unit: str) -> str:
        if self.min and self.max:
            same = self.min.value == self.max.value
            return (
                f"{self.min.text} {unit}" if same else f"({self.min.text}~{self.max.text}) {unit}"
            )
        if self.min:
            return f"≥ {self.min.text} {unit}"
        return f"≤ {self.max.text} {unit}" if self.max else ""


class Condition(Bounds):
    """A condition of the calibration: a number, or without a unit a statement to confirm."""

    label: Text
    clause: str
    unit: UnitSymbol | None = None


class TextField(Part):
    label: Text
    required: bool = True


class Quantity(Part):
    label: Text
    unit: UnitSymbol


class Role(Part):
    """A standard that the specification calls for, and what it asks of it."""

    label: Text
    clause: str
    quantity: Name
    range: tuple[ExactNumber, ExactNumber] | None = None
    covers_instrument: bool = False
    accuracy: StatedAccuracy | None = None
    ratio: Annotated[int, Field(ge=1)] = 1
    judged_at: ExactNumber | None = None
    resolution: ExactNumber | None = None


class Series(Part):
    """Readings that are typed in."""

    label: Text
    unit: UnitSymbol | None = None
    count: Annotated[int, Field(ge=1, le=MAX_READINGS)] = 1
    most: Annotated[int, Field(ge=1, le=MAX_READINGS)] | None = None
    default: ExactNumber | None = None
    prescribed: Bounds | None = None
    near: FormulaText | None = None
    within: ExactNumber | None = None


class StandardSource(Part):
    kind: Literal["standard"]
    percent_of: Literal["value", "point"] = "value"


class RepeatabilitySource(Part):
    kind: Literal["repeatability"]
    readings: Name
    paired_with: Name | None = None
    or_resolution: bool = False


class Input(Part):
    """An input quantity of the measurement model."""

    label: Text
    value: FormulaText
    unit: UnitSymbol | None = None
    uncertainty: tuple[
        Annotated[StandardSource | RepeatabilitySource, Field(discriminator="kind")], ...
    ] = ()


class Limit(Part):
    kind: Literal["plus_minus", "at_most"]
    value: ExactNumber

    def holds(self, value: Fraction) -> bool:
        return (abs(value) if self.kind == "plus_minus" else value) <= self.value.value

    def describe(self, unit: str) -> str:
        return f"{'±' if self.kind == 'plus_minus' else '≤ '}{self.value.text} {unit}"


class Output(Part):
    """A result that an item gives at each of its points."""

    label: Text
    clause: str | None = None
    formula: FormulaText
    unit: UnitSymbol | None = None
    uncertainty: bool = True
    rounding: Rule | None = None
    limit: Limit | None = None


class Auxiliary(Part):
    readings: Name | None = None
    required: bool = True


class Item(Part):
    id: Name
    label: Text
    clause: str
    unit: UnitSymbol
    points: Annotated[tuple[Point, ...], Field(max_length=100)] = ()
    point_unit: UnitSymbol | None = None
    optional: bool = False
    standard: Name
    standard_reads: Annotated[tuple[Name, ...], Field(min_length=1)] = ("reference",)
    auxiliary: dict[Name, Auxiliary] = {}
    readings: Annotated[dict[Name, Series], Field(min_length=1)]
    inputs: dict[Name, Input] = {}
    results: Annotated[dict[Name, Output], Field(min_length=1)]

    @cached_property
    def units(self) -> dict[str, Unit]:
        """The unit of each name that a formula of this item may use."""
        named: dict[str, Series | Input] = {**self.readings, **self.inputs}
        units = {name: part.unit or self.unit for name, part in named.items()}
        return units | ({"point": self.point_unit} if self.point_unit else {})

    @cached_property
    def repeatability(self) -> RepeatabilitySource | None:
        sources = (source for part in self.inputs.values() for source in part.uncertainty)
        return next((s for s in sources if isinstance(s, RepeatabilitySource)), None)

    @property
    def study_unit(self) -> Unit:
        return self.units[self.repeatability.readings] if self.repeatability else self.unit

    @property
    def needs_resolution(self) -> bool:
        return bool(self.repeatability and self.repeatability.or_resolution)

    def point_label(self, point: str | None) -> str:
        return f"{point} {self.point_unit.symbol}" if point and self.point_unit else point or ""

    def place(self, point: str | None, label: Text | None = None) -> Text:
        """Names this item, or one of its results, at a point."""
        label, at = label or self.label, self.point_label(point)
        return Text(f"{label.en} at {at}", f"{label.zh}（{at}）") if at else label


class Procedure(Part):
    format: Literal[1]
    id: Annotated[str, Field(pattern=r"^[a-z][a-z0-9-]{0,49}$")]
    version: Annotated[int, Field(ge=1)]
    title: Text
    designation: str
    status: Text | None = None
    instrument: Text
    coverage_factor: ExactNumber
    rounding: Rule = Rule()
    study_size: Annotated[int, Field(ge=2, le=MAX_READINGS)] = 10
    interval_months: Annotated[int, Field(ge=1)] | None = None
    fields: dict[Name, TextField] = {}
    conditions: dict[Name, Condition] = {}
    quantities: dict[Name, Quantity]
    standards: dict[Name, Role]
    items: Annotated[tuple[Item, ...], Field(min_length=1, max_length=100)]
    record: Page
    results_page: Page

    # By identity, so that what is derived from a procedure can be cached on it cheaply.
    def __hash__(self) -> int:
        return id(self)

    def __eq__(self, other: object) -> bool:
        return self is other

    @cached_property
    def item_by_id(self) -> dict[str, Item]:
        return {item.id: item for item in self.items}

    @cached_property
    def item_by_result(self) -> dict[str, Item]:
        return {result: item for item in self.items for result in item.results}

    def measurements(self) -> Iterator[tuple[Item, str | None]]:
        """Every item at every point, in the specification's order."""
        for item in self.items:
            for point in item.points or (None,):
                yield item, point
