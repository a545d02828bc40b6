"""A suspension's page: what the standard touched, and the way back into use."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.core.access.guard import allow
from labcal.core.access.roles import REGISTRARS, STAFF
from labcal.core.pages.history import history
from labcal.core.pages.lists import PAGE_SIZE
from labcal.core.pages.register import signed_in
from labcal.quality.checks import suspensions
from labcal.quality.checks.forms import LiftForm
from labcal.quality.checks.models import Check
from labcal.quality.checks.selectors import clearing_check
from labcal.quality.tracing.dependants import Dependants
from labcal.quality.tracing.views import most_counted, page_of
from labcal.registers.standards.models import Grounds


def _page(request: HttpRequest, pk: int, form: LiftForm) -> HttpResponse:
    failed = get_object_or_404(Check, suspension=pk)
    suspension, roles = failed.suspension, signed_in(request).roles
    assert suspension
    standard = suspension.standard
    context = {
        "title": _("Suspension of %(name)s") % {"name": standard},
        "list_url": standard.get_absolute_url(),
        "list_title": standard,
        "standard": standard,
        "suspension": suspension,
        "failed": failed,
        "quantity": suspension.show_quantity(suspension.quantity),
        "form": form,
        "may_write": not roles.isdisjoint(REGISTRARS),
        "may_lift": not roles.isdisjoint(suspensions.LIFTERS),
        "new_certificate": suspensions.new_certificate(suspension),
        "passed": clearing_check(failed),
        "history": history(request, suspension),
    }
    if suspension.grounds != Grounds.MISTAKEN:
        span = (suspension.since, suspension.suspended_on)
        dependants = Dependants(standard.pk, *span, most_counted=most_counted(request))
        context |= {
            "dependants": dependants,
            "page": page_of(request, dependants, PAGE_SIZE),
            "findings": standard.findings.filter(
                withdrawn_reason="",
                shift__quantity=suspension.quantity,
                found_on__gte=suspension.found_on,
                until__gte=suspension.since,
                since__lte=suspension.suspended_on,
            ),
        }
    return render(request, "checks/suspension.html", context)


@allow(*STAFF)
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, pk, LiftForm())


@allow(*suspensions.LIFTERS)
@require_POST
def lift(request: HttpRequest, pk: int) -> HttpResponse:
    get_object_or_404(Check, suspension=pk)
    form = LiftForm(request.POST)
    if form.is_valid():
        try:
            suspensions.lift(actor=signed_in(request), suspension_id=pk, **form.cleaned_data)
            messages.success(request, _("The suspension is lifted."))
            return redirect("suspension_detail", pk)
        except ValidationError as error:
            form.add_error(None, error)
    return _page(request, pk, form)
