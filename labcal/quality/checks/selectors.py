"""The checks that are due, and the standards that are suspended."""

from datetime import date, datetime

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery, Value

from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.quality.checks.models import Check, CheckPlan, Outcome
from labcal.registers.standards.models import ShiftFinding, Suspension


def checks_due(*, until: date) -> QuerySet[CheckPlan]:
    """The plans whose next check falls on or before that day, the most overdue first.

    A standard needs no check once it is out of service, nor one that falls after that.
    """
    in_service = Q(standard__out_of_service_from=None) | (
        Q(standard__out_of_service_from__gt=F("due_on"))
        & Q(standard__out_of_service_from__gt=Lab.current().today())
    )
    plans = CheckPlan.objects.filter(in_service, is_retired=False, due_on__lte=until)
    return plans.select_related("standard")


def open_suspensions() -> QuerySet[Suspension]:
    """Oldest first. A standard that failed twice has two."""
    return Suspension.objects.filter(lifted_on=None).select_related("standard").order_by("pk")


def with_status(plans: QuerySet[CheckPlan]) -> QuerySet[CheckPlan]:
    """Adds `last_on`, `is_suspended`, and the `day` to compare `due_on` with."""
    last = Check.objects.filter(plan=OuterRef("pk"), void_reason="").values("checked_on")
    return plans.annotate(
        last_on=Subquery(last[:1]),
        is_suspended=Exists(open_suspensions().filter(standard=OuterRef("standard"))),
        day=Value(Lab.current().today()),
    )


def valid_checks(plan: CheckPlan) -> QuerySet[Check]:
    """Those not voided, newest first."""
    return plan.checks.filter(void_reason="")


def last_good_check(failed: Check) -> Check | None:
    """Of the same plan: a check of another quantity or point says nothing of this one."""
    same_day = Q(checked_on=failed.checked_on) & (Q(pk__lt=failed.pk) if failed.pk else Q())
    before = valid_checks(failed.plan).filter(Q(checked_on__lt=failed.checked_on) | same_day)
    return before.filter(outcome=Outcome.PASSED).first()


def clearing_check(failed: Check) -> Check | None:
    """The plan's latest check, if that passed and came after this one."""
    latest = valid_checks(failed.plan).first()
    if latest and (latest.checked_on, latest.pk) > (failed.checked_on, failed.pk):
        return latest if latest.outcome == Outcome.PASSED else None
    return None


def passed_again_at(finding: ShiftFinding) -> datetime | None:
    """When a check was recorded that shows the standard right again on the finding's last day.

    It is in the shift's quantity, and follows a failed check or else the finding. Any other
    passed check may just have been too coarse to show the shift.
    """
    recoveries: list[datetime] = []
    others: list[datetime] = []
    plans = {"standard": finding.standard_id, "quantity": finding.shift["quantity"]}
    for plan in CheckPlan.objects.filter(**plans):
        checks = valid_checks(plan).filter(checked_on__lte=finding.until)
        failed = checks.filter(outcome=Outcome.FAILED).first()
        passed = checks.filter(checked_on=finding.until, outcome=Outcome.PASSED)
        if failed and failed.checked_on == finding.until:
            passed = passed.filter(pk__gt=failed.pk)
        if failed and failed.checked_on >= finding.since and failed == checks.first():
            return None  # another point of the same quantity may have passed, but not this one
        if (first := passed.last()) and failed and _first_check_after(failed) == first:
            recoveries.append(_recorded_at(first))
        else:
            others += map(_recorded_at, passed)
    if recoveries:
        return max(recoveries)
    if not (finding.pk and others):
        return None
    found_at = _recorded_at(finding)
    return min((at for at in others if at > found_at), default=None)


def _first_check_after(failed: Check) -> Check | None:
    same_day = Q(checked_on=failed.checked_on, pk__gt=failed.pk)
    later = Q(checked_on__gt=failed.checked_on) | same_day
    return valid_checks(failed.plan).filter(later).last()


def _recorded_at(row: Check | ShiftFinding) -> datetime:
    return trail.entries_about(row).values_list("at", flat=True)[0]
