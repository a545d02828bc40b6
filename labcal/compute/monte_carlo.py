"""Cross-checks a GUM interval by propagating distributions (JCGM 101, clauses 7 and 8)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.random import Generator

from labcal.compute.arrays import ELEMENTWISE
from labcal.compute.budget import Budget, Model
from labcal.compute.distributions import Assignment, Inputs, Samples
from labcal.compute.propagation import propagate
from labcal.compute.rounding import cleaned
from labcal.compute.text import COMMA, Text, bad
from labcal.compute.trials import Summary, summarise

TRIALS = 10**6
MIN_TRIALS = 10**4
MAX_TRIALS = 10**7
SEED = 1
MAX_SEED = 2**32 - 1

_VALIDATED = Text(
    "Validated. Each end of the GUM interval lies within δ of the Monte Carlo interval's.",
    "通过验证。GUM 区间的两个端点与蒙特卡洛区间相应端点之差均不超过 δ。",
)
_WIDER = Text(
    "Not validated. The GUM interval is wider than the Monte Carlo interval, "
    "so it errs on the safe side.",
    "未通过验证。GUM 区间比蒙特卡洛区间宽，偏于保守。",
)
_NARROWER = Text(
    "Not validated. The GUM interval is narrower than the Monte Carlo interval, "
    "so it may understate the uncertainty.",
    "未通过验证。GUM 区间比蒙特卡洛区间窄，可能低估了不确定度。",
)
_SHIFTED = Text(
    "Not validated. The Monte Carlo interval lies to one side of the GUM interval, "
    "so y ± U falls short on that side.",
    "未通过验证。蒙特卡洛区间偏向 GUM 区间的一侧，y ± U 在该侧覆盖不足。",
)
_NO_VALUE = Text(
    "Not validated. The formula has no value in any trial.",
    "未通过验证。公式在各次试验中均无定义。",
)
_UNDEFINED = Text(
    "The formula has no value in {undefined} of the {trials} trials, and the figures leave those "
    "out. Check that each input's distribution stays where the formula is defined.",
    "在 {trials} 次试验中，有 {undefined} 次公式无定义，未计入结果。"
    "请检查各输入量的分布是否超出公式的定义域。",
)
_NO_DEVIATION = Text(
    "A t distribution with ν ≤ 2 ({inputs}) has no standard deviation, so none is given. "
    "The interval and the verdict do not need one.",
    "ν ≤ 2 的 t 分布（{inputs}）不存在标准偏差，故不给出。包含区间和验证结论不受影响。",
)
_NO_MEAN = Text("With ν ≤ 1 it has no mean either.", "ν ≤ 1 时，其期望也不存在。")
_UNSTABLE = Text(
    "These trials are too few to settle the verdict: their sampling error could carry an end of "
    "the interval across δ, so another seed may give the other verdict.",
    "试验次数不足以得出稳定的结论：抽样误差可能使端点之差越过 δ，换用其他种子可能得到相反结论。",
)
_COARSE = Text(
    "δ is finer than the 16 digits in which trials are computed, so the verdict is unreliable. "
    "Write the formula in deviations from the nominal value.",
    "δ 小于试验计算所用的 16 位有效数字的分辨能力，结论不可靠。请用相对于标称值的偏差来写公式。",
)


@dataclass(frozen=True, slots=True)
class Simulation:
    """Figures are in the result's unit. Those of `summary` are deviations from `value`."""

    trials: int
    seed: int
    probability: float
    value: float
    expanded: float
    tolerance: float  # δ
    noise: float  # what float arithmetic alone may move an outcome by
    assignments: tuple[Assignment, ...]
    summary: Summary | None

    @property
    def undefined(self) -> int:
        return self.trials - (self.summary.count if self.summary else 0)

    @property
    def gum_interval(self) -> tuple[float, float]:
        return self.value - self.expanded, self.value + self.expanded

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.summary is None:
            return None
        return self.value + self.summary.low.value, self.value + self.summary.high.value

    @property
    def mean(self) -> float | None:
        return self.value + self.summary.mean if self.summary and not self._t_inputs(1) else None

    @property
    def standard_deviation(self) -> float | None:
        if self.summary is None or self._t_inputs(2):
            return None
        return self._cleared(self.summary.deviation)

    @property
    def shortfalls(self) -> tuple[float, ...]:
        """How far the Monte Carlo interval reaches past each end: d_low and d_high with a sign."""
        ends = (-self.summary.low.value, self.summary.high.value) if self.summary else ()
        return tuple(self._cleared(end - self.expanded) for end in ends)

    @property
    def validated(self) -> bool:
        return bool(self.summary) and all(abs(d) <= self.tolerance for d in self.shortfalls)

    @property
    def stable(self) -> bool:
        """Whether the verdict holds wherever in their sampling errors the ends really lie."""
        if self.summary is None:
            return True
        clear = [
            end.error is not None and abs(abs(d) - self.tolerance) >= self._cleared(end.error)
            for d, end in zip(self.shortfalls, (self.summary.low, self.summary.high), strict=True)
        ]
        if self.validated:
            return all(clear)
        return any(
            c for c, d in zip(clear, self.shortfalls, strict=True) if abs(d) > self.tolerance
        )

    @property
    def verdict(self) -> Text:
        if self.summary is None:
            return _NO_VALUE
        if self.validated:
            return _VALIDATED
        if max(self.shortfalls) <= self.tolerance:
            return _WIDER
        return _NARROWER if min(self.shortfalls) >= -self.tolerance else _SHIFTED

    def notes(self) -> Iterator[Text]:
        if self.undefined:
            yield _UNDEFINED.format(undefined=self.undefined, trials=self.trials)
        if not self.stable:
            yield _UNSTABLE
        if 0 < self.tolerance < self.noise:
            yield _COARSE
        if inputs := self._t_inputs(2):
            note = _NO_DEVIATION.format(inputs=COMMA.join(map(Text.plain, inputs)))
            yield Text(" ", "").join([note, _NO_MEAN]) if self._t_inputs(1) else note

    def as_json(self) -> dict[str, Any]:
        summary = self.summary
        d_low, d_high = map(abs, self.shortfalls) if summary else (None, None)
        return {
            "trials": self.trials,
            "seed": self.seed,
            "undefined_trials": self.undefined,
            "p": self.probability,
            "mean": self.mean,
            "sd": self.standard_deviation,
            "interval": self.interval and list(self.interval),
            "sampling_error": summary and [summary.low.error, summary.high.error],
            "gum_interval": list(self.gum_interval),
            "gum_coverage": summary and summary.within / summary.count,
            "delta": self.tolerance,
            "d_low": d_low,
            "d_high": d_high,
            "validated": self.validated,
            "stable": self.stable,
            "verdict": self.verdict.as_json(),
            "notes": [note.as_json() for note in self.notes()],
            "inputs": [
                {
                    "input": each.component.input,
                    "source": each.component.source,
                    "label": each.component.label.as_json(),
                    "u": each.component.u,
                    "unit": each.component.unit,
                    "distribution": each.distribution,
                    "dof": each.dof if each.dof < math.inf else None,
                    "description": each.description.as_json(),
                }
                for each in self.assignments
            ],
            "histogram": summary
            and {
                "start": self.value + summary.histogram.start,
                "stop": self.value + summary.histogram.stop,
                "counts": list(summary.histogram.counts),
                "below": summary.histogram.below,
                "above": summary.histogram.above,
            },
        }

    def _cleared(self, figure: float) -> float:
        return figure if abs(figure) > self.noise else 0.0

    def _t_inputs(self, dof: float) -> list[str]:
        return list(dict.fromkeys(a.component.input for a in self.assignments if a.dof <= dof))


def tolerance(u: float) -> float:
    """δ: half a unit in the last place of u, written with two significant digits (7.9.2)."""
    return float(Decimal(5).scaleb(Decimal(f"{cleaned(u):.1e}").adjusted() - 2)) if u else 0.0


def simulate(
    model: Model,
    coverage_factor: float,
    probability: float | None = None,
    *,
    budget: Budget | None = None,
    trials: int = TRIALS,
    seed: int = SEED,
    workers: int | None = None,
) -> Simulation:
    """Without a `probability`, k is held to what it covers of a normal distribution."""
    if not (MIN_TRIALS <= trials <= MAX_TRIALS and 0 <= seed <= MAX_SEED):
        raise bad(
            "Give {least} to {most} trials, and a seed from 0 to {seed}.",
            "试验次数应为 {least} 至 {most}，种子应为 0 至 {seed}。",
            least=MIN_TRIALS,
            most=MAX_TRIALS,
            seed=MAX_SEED,
        )
    formula, budget = model.formula, budget or propagate(model)
    inputs = Inputs(model, [error for error, _ in budget.shared])
    value = float(formula.run(model.values) / model.result_factor)
    fixed = {**model.values, **{name: np.float64(model.values[name]) for name in formula.scalars}}
    per_base_unit = float(1 / model.result_factor)

    def deviations(random: Generator, size: int) -> Samples:
        outcomes = formula.run(fixed | inputs.draw(random, size), ELEMENTWISE) * per_base_unit
        outcomes -= value
        return np.broadcast_to(outcomes, size)

    probability = probability or math.erf(coverage_factor / math.sqrt(2))
    expanded, noise = coverage_factor * budget.combined, model.noise(budget, value)
    summary = summarise(
        deviations,
        trials=trials,
        seed=seed,
        probability=probability,
        reach=expanded + noise,
        workers=workers,
    )
    delta = tolerance(budget.combined)
    return Simulation(
        trials, seed, probability, value, expanded, delta, noise, inputs.assignments, summary
    )
