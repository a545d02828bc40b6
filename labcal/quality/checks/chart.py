"""A plan's control chart: each check's deviation from the reference value, in their order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from markupsafe import Markup

from labcal.compute import control
from labcal.compute.rounding import round_value, significant_places
from labcal.compute.text import Text
from labcal.compute.units import with_unit
from labcal.files.documents.marked_chart import ChartLine, Mark, marked_chart, steps
from labcal.quality.checks.models import Check, CheckPlan, Outcome
from labcal.quality.checks.selectors import valid_checks

CHARTED = 50


@dataclass(frozen=True, slots=True)
class ControlChart:
    plan: CheckPlan
    checks: list[Check]  # oldest first
    baseline: list[Check]
    limits: control.ControlLimits | None
    signals: dict[int, list[Text]]  # by the check's id

    @property
    def lacking(self) -> int:
        return self.plan.baseline_size - len(self.baseline)

    @property
    def latest_signals(self) -> list[Text]:
        return self.signals.get(self.checks[-1].pk, []) if self.checks else []

    @property
    def figures(self) -> dict[str, str]:
        if not (limits := self.limits):
            return {}
        places = significant_places(limits.sigma, 3)
        return {
            name: with_unit(round_value(getattr(limits, name), places), self.plan.unit)
            for name in ("centre", "sigma", "lower", "upper")
        }

    @property
    def is_wider_than_acceptance(self) -> bool:
        """Then a standard that is in control will fail now and then."""
        ends = (self.limits.lower, self.limits.upper) if self.limits else ()
        return not all(map(self.plan.acceptance.admits, ends))

    @property
    def svg(self) -> Markup:
        last = len(self.checks) - 1
        placed = [(i / last if last else 0.5, check) for i, check in enumerate(self.checks)]
        marks = [
            Mark(x, float(check.deviation), self._kind(check), check.checked_on.isoformat())
            for x, check in placed
        ]
        joined = ChartLine("values", [(mark.x, mark.value) for mark in marks])
        return marked_chart(marks, [*self._limit_lines(placed), joined])

    def _kind(self, check: Check) -> str:
        if check.outcome == Outcome.FAILED:
            return "cross"
        return "triangle" if self.signals.get(check.pk) else "dot"

    def _limit_lines(self, placed: list[tuple[float, Check]]) -> Iterator[ChartLine]:
        for side in (-1, 1):
            yield from steps([(x, side * float(c.acceptance.limit)) for x, c in placed], "limit")
        if limits := self.limits:
            kinds = {limits.centre: "centre", limits.lower: "control", limits.upper: "control"}
            for level, kind in kinds.items():
                held = [(x, float(level) if c.pk in self.signals else None) for x, c in placed]
                yield from steps(held, kind)


def control_chart(plan: CheckPlan) -> ControlChart:
    """In two queries. The limits hold for the checks from the baseline's first day on."""
    valid = valid_checks(plan)
    recent = list(valid[: CHARTED + control.MEMORY])
    start = plan.baseline_from
    begun = valid.filter(checked_on__gte=start) if start else valid
    baseline = list(begun.filter(outcome=Outcome.PASSED).reverse()[: plan.baseline_size])
    limits, signals = None, {}
    if len(baseline) == plan.baseline_size:
        limits = control.control_limits([check.deviation for check in baseline])
    if limits:
        judged = list(takewhile(lambda c: not start or c.checked_on >= start, recent))[::-1]
        found = control.signals([check.deviation for check in judged], limits)
        signals = {
            check.pk: [control.RULES[name] for name in names]
            for check, names in list(zip(judged, found, strict=True))[-CHARTED:]
        }
    return ControlChart(plan, recent[:CHARTED][::-1], baseline, limits, signals)
