from collections.abc import Mapping
from datetime import date
from typing import Any

from django import template
from django.db.models import QuerySet

from labcal.files.documents.marked_chart import sample
from labcal.quality.checks.models import CheckPlan
from labcal.quality.checks.selectors import open_suspensions, with_status
from labcal.records.calibrations.models import Calibration
from labcal.records.calibrations.standard_uses import standard_ids
from labcal.registers.standards.models import ReferenceStandard
from labcal.registers.standards.selectors import StandardOnDay, standards_on

register = template.Library()
register.simple_tag(sample, name="chart_sample")


@register.simple_tag
def plans_of(standard: ReferenceStandard) -> QuerySet[CheckPlan]:
    return with_status(standard.check_plans.all())


@register.inclusion_tag("checks/suspended.html")
def suspended(standard_id: int) -> dict[str, Any]:
    """A banner for each of the standard's open suspensions."""
    return {"suspensions": open_suspensions().filter(standard=standard_id)}


@register.simple_tag
def held_standards(record: Calibration, content: Mapping[str, Any]) -> list[StandardOnDay]:
    """Those of a snapshot whose suspension reaches its date, as things stand today."""
    if not content["calibrated_on"]:
        return []
    day = date.fromisoformat(content["calibrated_on"])
    standards = standards_on(day, standard_ids(record.procedure, content))
    return [each for each in standards.values() if each.hold]
