"""Lifting a suspension, on evidence in the registers."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.core.access.roles import Actor, Role, require_role
from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.quality.checks.models import Check
from labcal.quality.checks.selectors import clearing_check
from labcal.quality.checks.services import void_check
from labcal.records.review.services import written_reason
from labcal.registers.standards.models import EarlierWork, Grounds, StandardCertificate, Suspension

# Those who answer for letting work go on (ISO/IEC 17025, 7.10.1).
LIFTERS = (Role.SIGNATORY, Role.MANAGER)


def new_certificate(suspension: Suspension) -> StandardCertificate | None:
    """The one in force today, if it comes from a calibration after the failed check."""
    today = Lab.current().today()
    begun = suspension.standard.certificates.filter(is_withdrawn=False, valid_from__lte=today)
    latest = begun.first()
    if not latest or latest.pk == suspension.certificate_id:
        return None
    return (
        latest if suspension.found_on <= latest.valid_from and today <= latest.valid_until else None
    )


def lift(
    *, actor: Actor, suspension_id: int, grounds: str, explanation: str, earlier_work: str = ""
) -> None:
    """A mistaken check is voided with it, and leaves no work in doubt."""
    require_role(actor, LIFTERS)
    explanation = written_reason(explanation)
    with trail.writing():
        failed = Check.objects.get(suspension=suspension_id)
        suspension = Suspension.objects.get(pk=suspension_id)
        if suspension.lifted_on:
            raise ValidationError(_("This suspension has been lifted."))
        if grounds == Grounds.MISTAKEN:
            earlier_work = ""
            if not failed.void_reason:
                void_check(actor=actor, check_id=failed.pk, reason=explanation)
        else:
            suspension.evidence = _evidence(actor, grounds, failed, suspension)
            if earlier_work not in EarlierWork.values:
                raise ValidationError({"earlier_work": _("Say what becomes of the work in doubt.")})
        suspension.lifted_on = max(Lab.current().today(), suspension.suspended_on)
        suspension.grounds, suspension.earlier_work = grounds, earlier_work
        suspension.explanation = explanation
        trail.save(actor=actor, instance=suspension, action="suspension.lifted")


def _evidence(actor: Actor, grounds: str, failed: Check, suspension: Suspension) -> str:
    if grounds == Grounds.RECALIBRATED:
        if certificate := new_certificate(suspension):
            return certificate.number
        lack = _("No certificate in force begins after the failed check. Add the new one first.")
    elif grounds == Grounds.PASSED:
        if passed := clearing_check(failed):
            failed.cleared_by = passed
            trail.save(actor=actor, instance=failed)
            return str(passed)
        lack = _("This plan’s latest check is not a passed one. Record a new check first.")
    else:
        lack = _("Choose the grounds.")
    raise ValidationError({"grounds": lack})
