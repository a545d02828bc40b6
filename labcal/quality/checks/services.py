"""Planning checks, recording and voiding one, and lifting a suspension on evidence."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.compute.numbers import parse_number
from labcal.compute.units import listed, parse_unit
from labcal.core.access.roles import REGISTRARS, Actor, Role, require_role
from labcal.core.accounts.models import Lab, User
from labcal.core.audit import trail
from labcal.core.pages.forms import as_form_error
from labcal.quality.checks import outliers, plans
from labcal.quality.checks.models import Check, CheckPlan, Outcome
from labcal.quality.checks.selectors import clearing_check, last_good_check, valid_checks
from labcal.quality.tracing.services import AT_ONCE, assess_pending
from labcal.records.review.services import written_reason
from labcal.registers.standards.models import EarlierWork, Grounds, StandardCertificate, Suspension


class UnconfirmedError(ValidationError):
    """Nothing was recorded. The messages are for whoever took the readings to answer."""


def save_plan(*, actor: Actor, plan: CheckPlan, seen: int | None = None) -> None:
    require_role(actor, REGISTRARS)
    plans.tidy(plan)
    if not (plan.pk and valid_checks(plan).exists()):  # or its unit could not be changed
        with as_form_error("unit"):
            listed(parse_unit(plan.unit))
    plan.quantity = plans.quantity_of(plan)
    with trail.writing():
        if plan.pk and valid_checks(plan).exclude(unit=plan.unit).exists():
            message = _("Its checks are in another unit. Make a new plan, and retire this one.")
            raise ValidationError({"unit": message})
        plan.due_on = _next_due(plan)
        trail.save(actor=actor, instance=plan, seen=seen)
        plans.name_in_suspensions(actor, plan)


def _next_due(plan: CheckPlan) -> date:
    last = valid_checks(plan).first() if plan.pk else None
    return last.checked_on + timedelta(plan.interval_days) if last else plan.first_due_on


def _reschedule(actor: Actor, plan: CheckPlan) -> None:
    plan.due_on = _next_due(plan)
    trail.save(actor=actor, instance=plan)


def record_check(
    *,
    actor: User,
    plan_id: int,
    checked_on: date,
    readings: Sequence[str],
    notes: str = "",
    confirmed: bool = False,
    seen: str | None = None,
) -> Check:
    """A check that fails suspends its standard. That, or a likely typo, must be `confirmed`.

    `seen` is the plan's `fingerprint` on the page where the readings were typed.
    """
    require_role(actor, REGISTRARS)
    with trail.writing():
        plan, today = CheckPlan.objects.get(pk=plan_id), Lab.current().today()
        if plan.is_retired:
            raise ValidationError(_("This plan is no longer used."))
        if seen is not None and seen != plan.fingerprint:
            message = _("The plan was changed meanwhile. Read it above, then record the check.")
            raise ValidationError(message, code="stale")
        if checked_on > today:
            raise ValidationError({"checked_on": _("This date lies in the future.")})
        check = Check(
            plan=plan,
            checked_on=checked_on,
            checked_by=actor,
            readings=_read(plan, readings),
            notes=notes,
            **plan.terms,
        )
        alike = {"checked_on": checked_on, "readings": check.readings, **plan.terms}
        if valid_checks(plan).filter(**alike).exists():
            raise ValidationError(_("A check with this date and these readings is recorded."))
        if not confirmed and (asked := outliers.questions(check)):
            raise UnconfirmedError(list(asked))
        plans.fill_in(actor, plan)
        check.outcome = Outcome.PASSED if check.passes else Outcome.FAILED
        if not check.passes:
            check.suspension = _suspend(actor, check, today)
        trail.save(actor=actor, instance=check)
        _reschedule(actor, plan)
    return check


def _read(plan: CheckPlan, readings: Sequence[str]) -> str:
    if len(readings) != plan.reading_count:
        message = _("A check of this plan has %(count)s readings.")
        raise ValidationError(message % {"count": plan.reading_count})
    with as_form_error():
        written_out = (parse_number(text, unit=plan.unit).text for text in readings)
        return " ".join(parse_number(text).text for text in written_out)  # which may be too long


def _suspend(actor: Actor, failed: Check, today: date) -> Suspension:
    certificates = failed.plan.standard.certificates.filter(is_withdrawn=False)
    certificate = certificates.filter(valid_from__lte=failed.checked_on).first()
    suspension = Suspension(
        standard=failed.plan.standard,
        quantity=failed.plan.quantity,
        since=_in_doubt_from(failed, certificate),
        found_on=failed.checked_on,
        suspended_on=today,
        certificate=certificate,
    )
    trail.save(actor=actor, instance=suspension)
    return suspension


def _in_doubt_from(failed: Check, certificate: StandardCertificate | None) -> date:
    """The good check's own day is in doubt too: a calibration may have come after it."""
    if good := last_good_check(failed):
        return good.checked_on
    return min(certificate.valid_from, failed.checked_on) if certificate else failed.checked_on


def void_check(*, actor: Actor, check_id: int, reason: str) -> None:
    """Voiding a failed check lifts nothing. What rested on a passed one loses that support."""
    require_role(actor, REGISTRARS)
    reason = written_reason(reason)
    with trail.writing():
        check = Check.objects.get(pk=check_id)
        if check.void_reason:
            raise ValidationError(_("This check has been voided."))
        check.void_reason = reason
        trail.save(actor=actor, instance=check, action="check.struck_out")
        _reschedule(actor, check.plan)
        for failed in check.cleared.all():
            _reinstate(actor, failed, reason)
        for failed in check.plan.checks.filter(outcome=Outcome.FAILED, suspension__lifted_on=None):
            assert failed.suspension
            since = _in_doubt_from(failed, failed.suspension.certificate)
            failed.suspension.since = min(since, failed.suspension.since)
            trail.save(actor=actor, instance=failed.suspension, reason=reason)
        # Work that came after this check is no longer spared a shift that ends on its day.
        check.plan.standard.findings.filter(until=check.checked_on).update(assessed_to=0)
    assess_pending(standard_id=check.plan.standard_id, most=AT_ONCE)


def _reinstate(actor: Actor, failed: Check, reason: str) -> None:
    """The work done since the suspension was lifted is in doubt too."""
    suspension = failed.suspension
    assert suspension
    suspension.lifted_on, suspension.suspended_on = None, Lab.current().today()
    suspension.grounds = suspension.evidence = ""
    suspension.earlier_work = suspension.explanation = ""
    trail.save(actor=actor, instance=suspension, action="suspension.reinstated", reason=reason)
    failed.cleared_by = None
    trail.save(actor=actor, instance=failed)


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
