"""Which records wait for a person. These narrow a list; `rules` has the last word on each."""

from datetime import date

from django.db.models import Exists, Q, QuerySet

from labcal.core.access.roles import Role
from labcal.core.accounts.models import Lab, User
from labcal.records.review.models import IN_REVIEW, Record, State
from labcal.registers.authorisations.models import Enforcement
from labcal.registers.authorisations.selectors import in_force


def _authorised(user: User, today: date) -> Q:
    own = in_force(today).filter(user=user, role=Role.SIGNATORY)
    return (
        ~Q(Exists(Enforcement.objects.filter(is_on=True)))
        | Q(calibration__method__in=own.exclude(method=None).values("method"))
        | Q(Exists(own.filter(method=None)), kind="average")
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
