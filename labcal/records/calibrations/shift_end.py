"""A shift that a passed check ended during its last day does not affect work after that check."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta

from django.utils import timezone

from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.procedures.worksheet.form import YES
from labcal.procedures.worksheet.keys import AFTER_CHECK
from labcal.records.calibrations.header import read_header
from labcal.records.calibrations.models import Calibration
from labcal.registers.standards.models import ShiftFinding
from labcal.registers.standards.services import ActiveFinding, ended_at, findings_on


def findings_for(
    calibration: Calibration, day: date, serials: Mapping[int, str]
) -> list[ActiveFinding]:
    """Those that apply to the record, oldest first. `serials` are its standards', by their ids."""
    found = []
    for each in findings_on(day, serials, calibration.procedure.quantities):
        is_after: bool | None = False
        if each.until == day:
            is_after = _is_after(calibration, ShiftFinding.objects.get(pk=each.id))
        if not is_after:
            found.append(each._replace(is_unsettled=is_after is None))
    return found


def is_spared(calibration: Calibration, finding: ShiftFinding) -> bool:
    """`finding` need not be saved."""
    return calibration.calibrated_on == finding.until and bool(_is_after(calibration, finding))


def _is_after(calibration: Calibration, finding: ShiftFinding) -> bool | None:
    """As the record says, or else by when its readings were typed. None if that does not tell."""
    if not (ended := ended_at(finding)):
        return False
    entries, zone = calibration.texts(), Lab.current().zone
    if AFTER_CHECK in entries:
        return entries[AFTER_CHECK] == YES
    original = calibration
    while original.replaces_id:  # an amendment's cells have no times
        original = Calibration.objects.get(pk=original.replaces_id)
    times = {key: datetime.fromtimestamp(at, zone) for key, at in original.reading_times().items()}
    days = {timezone.localdate(at, zone) for at in (ended, *times.values())}
    if days != {finding.until} or read_header(entries, finding.until).from_paper:
        return None
    # A cell's time is in whole seconds. The trail tells what came first within the check's second.
    second = ended.replace(microsecond=0)
    in_that_second = trail.entries_about(original).filter(
        action="record.entered", at__gte=second, at__lt=second + timedelta(seconds=1)
    )
    is_later = {
        key: entry.at > ended
        for entry in in_that_second.order_by("sequence")
        for key in entry.content["changes"]
    }
    sides = {is_later.get(key, True) if at == second else at > second for key, at in times.items()}
    return all(sides) if len(sides) < 2 else None
