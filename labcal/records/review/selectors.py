"""Queries over records of every kind. They narrow a list; `permissions` decides on each."""

from collections.abc import Collection
from datetime import date

from django.db.models import Count, Exists, Q, QuerySet

from labcal.core.access.roles import Role
from labcal.core.accounts.models import Lab, User
from labcal.records.review.kinds import column, record_kinds, where
from labcal.records.review.models import IN_REVIEW, Record, State
from labcal.registers.authorisations.models import Enforcement
from labcal.registers.authorisations.selectors import in_force


def instruments_of(record_ids: Collection[int]) -> dict[int, int]:
    """By record, of those that are about one."""
    rows = Record.objects.filter(pk__in=record_ids).values_list("pk", column("instrument"))
    return {pk: instrument for pk, instrument in rows.order_by("pk") if instrument}


def open_by_method() -> tuple[dict[tuple[int, int | None], int], dict[int | None, int]]:
    """How many drafts each editor has of each procedure, and how many of each are in review."""
    records = Record.objects.annotate(method=column("method")).order_by()
    drafts = records.filter(state=State.DRAFT).values_list("editors", "method")
    waiting = records.filter(state__in=IN_REVIEW).values_list("method")
    by_editor = {(user, method): n for user, method, n in drafts.annotate(n=Count("pk"))}
    return by_editor, dict(waiting.annotate(n=Count("pk")))


def _authorised(user: User, today: date) -> Q:
    own = in_force(today).filter(user=user, role=Role.SIGNATORY)
    methodless = [name for name, kind in record_kinds().items() if not kind.lookups.method]
    return (
        ~Q(Exists(Enforcement.objects.filter(is_on=True)))
        | where("method", own.exclude(method=None).values("method"), "in")
        | Q(Exists(own.filter(method=None)), kind__in=methodless)
    )


def authorised_to_approve(records: QuerySet[Record], user: User, today: date) -> QuerySet[Record]:
    """All of them, in a lab that does not require authorisations. It adds no query."""
    return records.filter(_authorised(user, today))


def waiting_for(user: User, lab: Lab) -> QuerySet[Record]:
    """Those that this user may check or approve, in the order in which they were submitted."""
    waiting = Q(pk__in=[])
    if Role.REVIEWER in user.roles:
        waiting |= Q(state=State.SUBMITTED)
    if Role.SIGNATORY in user.roles:
        by_another = Q() if lab.one_step_approval else ~Q(checked_by=user)
        waiting |= Q(state=State.CHECKED) & by_another & _authorised(user, lab.today())
    records = Record.objects.filter(waiting, state__in=IN_REVIEW)
    return records.exclude(editors=user).order_by("snapshot_id")
