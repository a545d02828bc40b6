"""Refuses work by a procedure that somebody is not authorised for today."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.core.access.roles import Role
from labcal.core.accounts.models import Lab, User
from labcal.registers.authorisations.models import procedure_name
from labcal.registers.authorisations.selectors import is_enforced, periods_of, status_of
from labcal.registers.methods.models import Method

UNAUTHORISED = "unauthorised"


def require_authorised(actor: User, role: Role, method_id: int | None) -> None:
    """`method_id` is None for time averages. The error's code is `UNAUTHORISED`."""
    if not is_enforced():
        return
    today = Lab.current().today()
    status = status_of(periods_of(actor.pk, role, method_id), today)
    if status and status.holds:
        return
    causes = {
        None: _("You have no authorisation (%(role)s) for “%(procedure)s” on %(day)s."),
        "future": _("Your authorisation (%(role)s) for “%(procedure)s” begins on %(day)s."),
        "expired": _("Your authorisation (%(role)s) for “%(procedure)s” ran out on %(day)s."),
        "ended": _("Your authorisation (%(role)s) for “%(procedure)s” was ended on %(day)s."),
    }
    cause = causes[status.state if status else None] % {
        "role": role.label,
        "procedure": procedure_name(Method.objects.get(pk=method_id) if method_id else None),
        "day": (status.day if status else today).isoformat(),
    }
    remedy = _("Ask the manager, or leave this step to an authorised colleague.")
    raise ValidationError(f"{cause} {remedy}", code=UNAUTHORISED)
