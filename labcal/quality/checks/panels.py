from typing import Any

from django.http import HttpRequest

from labcal.files.snapshot import CalibrationContent
from labcal.quality.checks.selectors import open_suspensions, with_status
from labcal.records.calibrations.models import Calibration
from labcal.records.calibrations.standard_uses import standard_ids
from labcal.registers.standards.models import ReferenceStandard
from labcal.registers.standards.selectors import standards_on


def plans_of(request: HttpRequest, standard: ReferenceStandard) -> dict[str, Any]:
    return {"plans": with_status(standard.check_plans.all())}


def suspended(request: HttpRequest, standard_id: int) -> dict[str, Any]:
    """A banner for each of the standard's open suspensions."""
    return {"suspensions": open_suspensions().filter(standard=standard_id)}


def held_standards(
    request: HttpRequest, record: Calibration, content: CalibrationContent
) -> dict[str, Any]:
    """Those of a snapshot whose suspension reaches its date, as things stand today."""
    if not content.calibrated_on:
        return {"held": []}
    standards = standards_on(content.day, standard_ids(record.procedure, content))
    return {"held": [each for each in standards.values() if each.hold]}
