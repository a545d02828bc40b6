"""Saving a standard's certificate, and its out-of-tolerance findings."""

import json
from collections.abc import Collection, Mapping
from datetime import date, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.core.access.roles import REGISTRARS, Actor, require_role
from labcal.core.audit import files, trail
from labcal.core.pages.forms import as_form_error
from labcal.procedures.evaluation.shift import Shift, parse_shift
from labcal.procedures.evaluation.standard_file import parse_standard
from labcal.registers.standards.models import ShiftFinding, StandardCertificate


def save_certificate(
    *,
    actor: Actor,
    certificate: StandardCertificate,
    scan: tuple[str, bytes] | None = None,
    seen: int | None = None,
) -> None:
    require_role(actor, REGISTRARS)
    parse_standard(certificate.number, {"lines": certificate.lines})
    with trail.writing():
        if scan:
            certificate.scan_name, certificate.scan_id = scan[0], files.store(scan[1])
        trail.save(actor=actor, instance=certificate, seen=seen)


class ActiveFinding(NamedTuple):
    id: int
    standard_id: int
    found_on: date
    evidence: str
    text: str  # JSON
    until: date
    serial: str
    # Whether the record must still say if its readings came after the shift had ended.
    is_unsettled: bool = False

    @property
    def stated(self) -> dict[str, Any]:
        """As a record file states it."""
        return {"standard": self.serial, **json.loads(self.text)}

    @property
    def shift(self) -> Shift:
        return _parsed(self)


@lru_cache(maxsize=256)
def _parsed(finding: ActiveFinding) -> Shift:
    return parse_shift(finding.stated)


def findings_on(
    day: date, serials: Mapping[int, str], quantities: Collection[str]
) -> list[ActiveFinding]:
    """Oldest first, for a calibration on that day with these standards, given by their ids."""
    if not serials:
        return []
    findings = ShiftFinding.objects.filter(
        standard__in=list(serials), since__lte=day, until__gte=day, withdrawn_reason=""
    )
    rows = findings.order_by("pk").values_list(
        "pk", "standard", "found_on", "evidence", "shift", "until"
    )
    found = (
        ActiveFinding(pk, standard, found_on, evidence, json.dumps(shift), until, serials[standard])
        for pk, standard, found_on, evidence, shift, until in rows
    )
    return [each for each in found if each.shift.quantity in quantities]


def ended_at(finding: ShiftFinding) -> datetime | None:
    from labcal.config.hooks import SHIFT_ENDED_AT

    return next(filter(None, (hook(finding) for hook in SHIFT_ENDED_AT)), None)


def record_finding(*, actor: Actor, finding: ShiftFinding) -> None:
    """From now on it corrects every draft that used the standard in its span of dates."""
    require_role(actor, REGISTRARS)
    with as_form_error():
        shift = finding.parsed
    if not shift.size.value and not shift.uncertainty:
        raise ValidationError(_("A shift of zero changes nothing, so there is nothing to record."))
    with trail.writing():
        alike = finding.standard.findings.filter(
            since=finding.since, until=finding.until, withdrawn_reason=""
        )
        if any(each.shift == finding.shift for each in alike):
            raise ValidationError(_("This finding is already on the standard’s page."))
        trail.save(actor=actor, instance=finding)


def withdraw_finding(*, actor: Actor, finding_id: int, reason: str) -> ShiftFinding:
    require_role(actor, REGISTRARS)
    if not reason:
        raise ValidationError(_("Write the reason."))
    with trail.writing():
        finding = ShiftFinding.objects.get(pk=finding_id)
        if finding.withdrawn_reason:
            raise ValidationError(_("This finding has been withdrawn."))
        finding.withdrawn_reason = reason
        trail.save(actor=actor, instance=finding, action="shiftfinding.withdrawn")
        # An earlier finding on these dates may have been overridden by this one.
        overlapping = {"since__lte": finding.until, "until__gte": finding.since}
        finding.standard.findings.filter(**overlapping).update(assessed_to=0)
    return finding
