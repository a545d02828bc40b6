"""The component that the scatter of readings, or the resolution, adds to a budget."""

import math
from dataclasses import dataclass
from fractions import Fraction

from labcal.compute import exact
from labcal.compute.budget import Component
from labcal.compute.text import Text
from labcal.procedures.record import Measurement, values_of
from labcal.procedures.schema import RepeatabilitySource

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
}
_RESOLUTION = Text(
    "Resolution ({step} {unit}; larger than the repeatability)",
    "分辨力（{step} {unit}，大于重复性分量）",
)


@dataclass(frozen=True, slots=True)
class Scatter:
    origin: str
    variance: Fraction
    size: int


def find_scatter(source: RepeatabilitySource, measurement: Measurement) -> Scatter | None:
    """A study on this instrument; else the larger of the model's and the readings' own."""
    if study := _scatter("study", values_of(measurement.study)):
        return study
    own = values_of(measurement.readings.get(source.readings, ()))
    partners = values_of(measurement.readings.get(source.paired_with or "", ()))
    candidates = [
        _scatter("model_study", values_of(measurement.model_study)),
        _scatter("differences", [a - b for a, b in zip(own, partners, strict=True)])
        if len(own) == len(partners)
        else _scatter("readings", own),
    ]
    return max(filter(None, candidates), key=lambda scatter: scatter.variance, default=None)


def _scatter(origin: str, values: list[Fraction]) -> Scatter | None:
    return Scatter(origin, exact.variance(values), len(values)) if len(values) > 1 else None


def indication_component(
    name: str, unit: str, source: RepeatabilitySource, measurement: Measurement, scatter: Scatter
) -> Component:
    """The larger of s/√n and resolution/(2√3), never both: the scatter holds the other."""
    n = max(1, len(values_of(measurement.readings.get(source.readings, ()))))
    step = measurement.resolution if source.or_resolution else None
    if step and step.value**2 * n > 12 * scatter.variance:
        label = _RESOLUTION.format(step=step.text, unit=unit)
        return Component(
            name, "resolution", label, "rectangular", float(step.value) / math.sqrt(12), unit
        )
    label = _LABELS[scatter.origin].format(size=scatter.size, n=n)
    u = math.sqrt(scatter.variance / n)
    return Component(name, "repeatability", label, "normal", u, unit, scatter.size - 1)
