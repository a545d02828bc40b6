from collections.abc import Collection

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.core.access.roles import Actor, Role, require_role
from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.quality.tracing.assessment import AT_ONCE, assess_pending
from labcal.quality.tracing.dependants import Dependants
from labcal.records.calibrations.models import Calibration
from labcal.records.calibrations.services import amend
from labcal.records.review.services import written_reason
from labcal.registers.standards import findings
from labcal.registers.standards.models import ShiftFinding

MAX_AMENDMENTS = 100


def record_finding(*, actor: Actor, finding: ShiftFinding) -> None:
    """Also puts the certificates that it affects under review."""
    findings.record_finding(actor=actor, finding=finding)
    assess_pending(standard_id=finding.standard_id, most=AT_ONCE)


def withdraw_finding(*, actor: Actor, finding_id: int, reason: str) -> None:
    """Also ends the reviews that it caused, and begins those of what was corrected for it."""
    finding = findings.withdraw_finding(actor=actor, finding_id=finding_id, reason=reason)
    assess_pending(standard_id=finding.standard_id, most=AT_ONCE)


def begin_amendments(
    *, actor: User, finding_id: int, record_ids: Collection[int], reason: str
) -> list[Calibration]:
    """All of them or none. Each draft takes the shift from the finding, as any draft does."""
    require_role(actor, [Role.TECHNICIAN])
    reason, chosen = written_reason(reason), sorted(set(record_ids))
    if not 1 <= len(chosen) <= MAX_AMENDMENTS:
        raise ValidationError(
            _("Choose from 1 to %(limit)s certificates.") % {"limit": MAX_AMENDMENTS}
        )
    with trail.writing():
        finding = ShiftFinding.objects.get(pk=finding_id)
        if finding.withdrawn_reason:
            raise ValidationError(_("This finding has been withdrawn."))
        affected = Dependants(finding.standard_id, finding.since, finding.until).among(chosen)
        if len(affected) < len(chosen):
            raise ValidationError(_("A chosen record did not use this standard on these dates."))
        begun = []
        for each in reversed(affected):
            try:
                begun.append(amend(actor=actor, record_id=each.record.pk, reason=reason))
            except ValidationError as error:
                cause = f"{each.certificate or each.record}: {error.messages[0]}"
                raise ValidationError([_("No amendment was begun."), cause]) from error
        trail.log(
            actor=actor,
            action="shiftfinding.amendments_begun",
            subject=finding,
            changes={"records": (None, ", ".join(each.number for each in begun))},
            reason=reason,
        )
    return begun
