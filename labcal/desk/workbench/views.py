from datetime import date
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from labcal.core.access.guard import allow
from labcal.core.access.roles import EVERYONE, REGISTRARS, Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.accounts.models import User
from labcal.core.pages.register import signed_in
from labcal.core.sealing.models import Seal
from labcal.desk.due.models import DueSettings
from labcal.desk.due.standards import duties
from labcal.desk.workbench.figures import by_month, together
from labcal.desk.workbench.first_steps import first_steps
from labcal.desk.workbench.queues import procedure_queues, queues_for, under_review
from labcal.quality.checks.selectors import open_suspensions
from labcal.registers.authorisations.selectors import ending_soon, is_enforced

_SHOWN = 5  # of each thing that needs attention
_RECENT_MONTHS = 3


def _attention(user: User, today: date, settings: DueSettings) -> dict[str, Any]:
    """Everyone is told of a suspended standard, since records that used it may be in review."""
    keeps_standards = not user.roles.isdisjoint(REGISTRARS)
    due = duties(today, settings, pressing=True, most=_SHOWN + 1) if keeps_standards else []
    ending = ending_soon(today, None if user.is_manager else user) if is_enforced() else []
    suspensions = list(open_suspensions()[: _SHOWN + 1])
    return {
        "suspensions": suspensions[:_SHOWN],
        "has_more_suspensions": len(suspensions) > _SHOWN,
        "duties": due[:_SHOWN],
        "has_more_duties": len(due) > _SHOWN,
        "endings": ending[:_SHOWN],
        "has_more_endings": user.is_manager and len(ending) > _SHOWN,
    }


@allow(*EVERYONE)
def home(request: HttpRequest) -> HttpResponse:
    user, lab = signed_in(request), lab_of(request)
    if Role.CUSTOMER in user.roles:
        return redirect("portal")
    today, settings = lab.today(), DueSettings.current()
    queues, steps = queues_for(user, lab, settings.waiting_days), first_steps(user, lab)
    takes_orders = not user.roles.isdisjoint(REGISTRARS)
    reviewed = next((queue for queue in queues if queue.step), None)
    context = _attention(user, today, settings) | {
        "title": _("Your work"),
        "under_review": under_review(),
        "queues": queues,
        "procedure_queues": procedure_queues(user),
        "first_steps": steps,
        "takes_orders": takes_orders,
        "reviewed": reviewed,
        "main_action": "step" if steps else "order" if takes_orders else "batch",
    }
    if Role.MANAGER in user.roles:
        months = by_month(today, _RECENT_MONTHS)
        context |= {"seal": Seal.objects.first(), "months": months, "recent": together(months)}
    return render(request, "workbench/home.html", context)
