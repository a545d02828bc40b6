"""The procedure format: where an input's uncertainty comes from."""

from typing import Annotated, Literal

from pydantic import Field

from labcal.compute.formula import Formula
from labcal.procedures.format.values import ExactNumber, FormulaText, Label, Name, Part


class StandardSource(Part):
    """The certificate of a standard, with its drift if it states one."""

    kind: Literal["standard"]
    percent_of: Literal["value", "point"] = "value"
    role: Name | None = None
    readings: Name | None = None


class RepeatabilitySource(Part):
    """Type A."""

    kind: Literal["repeatability"]
    readings: Name
    paired_with: Name | None = None
    or_resolution: bool = False
    method: Literal["bessel", "pooled", "range"] = "bessel"
    study: bool = True


class TogetherSource(Part):
    """Type A, for series that were read at the same moments (GUM 5.2.3)."""

    kind: Literal["together"]
    readings: Name


class BoundedSource(Part):
    """Type B, from a half-width."""

    kind: Literal["rectangular", "triangular", "u_shaped"]
    label: Label
    half_width: FormulaText
    dof: ExactNumber | None = None

    @property
    def size(self) -> Formula:
        return self.half_width


class NormalSource(Part):
    """Type B, from a standard uncertainty, or from an expanded one and its k."""

    kind: Literal["normal"]
    label: Label
    u: FormulaText | None = None
    U: FormulaText | None = None
    k: ExactNumber | None = None
    dof: ExactNumber | None = None

    @property
    def size(self) -> Formula:
        formula = self.u or self.U
        assert formula
        return formula


TypeB = BoundedSource | NormalSource
Source = Annotated[
    StandardSource | RepeatabilitySource | TogetherSource | TypeB, Field(discriminator="kind")
]


class StatedCorrelation(Part):
    inputs: tuple[Name, Name]
    r: ExactNumber
