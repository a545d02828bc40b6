"""Checks the plans, the checks and the suspensions against the trail."""

from collections.abc import Iterator

from labcal.audit import replay
from labcal.checks.models import Check, CheckPlan
from labcal.standards.models import Suspension


def check_faults() -> Iterator[str]:
    yield from replay.row_faults(CheckPlan, ["standard", "quantity", *CheckPlan.NAMES])
    for model in (Check, Suspension):
        yield from replay.row_faults(model, [f.name for f in model._meta.fields if f.name != "id"])
