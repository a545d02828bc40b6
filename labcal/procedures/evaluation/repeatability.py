"""The component that the scatter of readings, or the resolution, adds to a budget."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from labcal.compute import exact
from labcal.compute.budget import Component
from labcal.compute.numbers import Number
from labcal.compute.text import Text
from labcal.compute.units import with_unit
from labcal.procedures.evaluation.record import Measurement, values_of
from labcal.procedures.format.sources import RepeatabilitySource

_LABELS = {
    "study": Text(
        "Repeatability (study of {size} readings on this instrument, s/√{n})",
        "测量重复性（本仪器 {size} 次重复性试验，s/√{n}）",
    ),
    "model_study": Text(
        "Repeatability (study of {size} readings stored for the model, s/√{n})",
        "测量重复性（该型号存档的 {size} 次重复性试验，s/√{n}）",
    ),
    "readings": Text(
        "Repeatability (the {size} readings at this point, s/√{n})",
        "测量重复性（本点 {size} 次读数，s/√{n}）",
    ),
    "differences": Text(
        "Repeatability (the differences of {size} pairs of readings, s/√{n})",
        "测量重复性（{size} 对读数之差，s/√{n}）",
    ),
    "range": Text(
        "Repeatability (the range of {size} readings, s/√{n})",
        "测量重复性（{size} 次读数，极差法，s/√{n}）",
    ),
    "pooled": Text(
        "Repeatability (pooled from {size} readings at all points, s/√{n})",
        "测量重复性（各点共 {size} 次读数，合并样本标准偏差，s/√{n}）",
    ),
}
_RESOLUTION = Text(
    "Resolution ({step}; larger than the repeatability)", "分辨力（{step}，大于重复性分量）"
)
_STUDIES = ("study", "model_study")

Series = Mapping[str, Sequence[Fraction]]


@dataclass(frozen=True, slots=True)
class Scatter:
    origin: str
    variance: Fraction
    size: int
    dof: float


def own_scatter(source: RepeatabilitySource, series: Series) -> Scatter | None:
    """Of a point's readings, or of their differences where they were read in pairs."""
    origin, values = "readings", series[source.readings]
    partners = series[source.paired_with] if source.paired_with else ()
    if len(values) == len(partners):
        origin, values = "differences", [a - b for a, b in zip(values, partners, strict=True)]
    if source.method == "range" and len(values) in exact.RANGE_METHOD:
        dof = exact.RANGE_METHOD[len(values)][1]
        return Scatter("range", exact.range_stdev(values) ** 2, len(values), dof)
    return _bessel(origin, values)


def pooled(scatters: Iterable[Scatter | None]) -> Scatter | None:
    """Each variance is weighted by its degrees of freedom (GUM H.3.6)."""
    found = [scatter for scatter in scatters if scatter]
    if not (dof := sum(scatter.size - 1 for scatter in found)):
        return None
    squares = sum((scatter.variance * (scatter.size - 1) for scatter in found), Fraction(0))
    return Scatter("pooled", squares / dof, dof + len(found), dof)


def find_scatter(measurement: Measurement, own: Scatter | None) -> Scatter | None:
    """A study on this instrument; else the larger of the model's and the readings' `own`."""
    if study := _bessel("study", values_of(measurement.study)):
        return study
    candidates = [_bessel("model_study", values_of(measurement.model_study)), own]
    return max(filter(None, candidates), key=lambda scatter: scatter.variance, default=None)


def _bessel(origin: str, values: Sequence[Fraction]) -> Scatter | None:
    size = len(values)
    return Scatter(origin, exact.variance(values), size, size - 1) if size > 1 else None


def indication_component(
    name: str, unit: str, n: int, step: Number | None, scatter: Scatter
) -> Component:
    """The larger of s/√n and resolution/(2√3), never both: the scatter holds the other."""
    if step and step.value**2 * n > 12 * scatter.variance:
        label = _RESOLUTION.format(step=with_unit(step.text, unit))
        return Component(
            name, "resolution", label, "rectangular", float(step.value) / math.sqrt(12), unit
        )
    label = _LABELS[scatter.origin].format(size=scatter.size, n=n)
    u = math.sqrt(scatter.variance / n)
    ensemble = scatter.origin if scatter.origin in _STUDIES else ""
    return Component(name, "repeatability", label, "normal", u, unit, scatter.dof, ensemble)
