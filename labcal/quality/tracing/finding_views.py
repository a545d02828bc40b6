"""Trying a shift, recording it as a finding, and beginning the amendments that it calls for."""

from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.certificates.views import ticked
from labcal.core.access.guard import allow
from labcal.core.access.roles import REGISTRARS, STAFF, Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.pages.errors import reporting_refusals
from labcal.core.pages.history import describe_field, history
from labcal.core.pages.register import facts, signed_in
from labcal.quality.tracing import services
from labcal.quality.tracing.assessment import still_to_amend
from labcal.quality.tracing.dependants import Dependants
from labcal.quality.tracing.export import file_of, impact_rows, is_asked
from labcal.quality.tracing.forms import EvidenceForm, ShiftForm
from labcal.quality.tracing.impact import impact_on
from labcal.quality.tracing.views import most_counted, page_of
from labcal.records.review.services import written_reason
from labcal.registers.standards.models import ReferenceStandard, ShiftFinding

# Each record on a page is evaluated twice.
PAGE_SIZE = 25


def _dependants(finding: ShiftFinding) -> Dependants:
    first = still_to_amend(finding) if finding.pk else ()
    return Dependants(finding.standard_id, finding.since, finding.until, first=first)


def _file(request: HttpRequest, finding: ShiftFinding) -> HttpResponseBase:
    rows = impact_rows(_dependants(finding), finding)
    return file_of(request, rows, f"{finding.standard.serial}-shift")


def _impacts(request: HttpRequest, finding: ShiftFinding) -> dict[str, Any]:
    dependants = replace(_dependants(finding), most_counted=most_counted(request))
    page = page_of(request, dependants, PAGE_SIZE)
    return {
        "finding": finding,
        "dependants": dependants,
        "page": page,
        "impacts": [(each, impact_on(each, finding)) for each in page],
    }


def _context(request: HttpRequest, standard: ReferenceStandard) -> dict[str, Any]:
    return {
        "list_url": standard.get_absolute_url(),
        "list_title": standard,
        "standard": standard,
        "may_write": not signed_in(request).roles.isdisjoint(REGISTRARS),
    }


def _trial_page(request: HttpRequest, form: ShiftForm, evidence: EvidenceForm) -> HttpResponse:
    context = _context(request, form.standard) | {
        "title": _("A shift in %(name)s") % {"name": form.standard},
        "form": form,
        "evidence": evidence,
    }
    if form.is_valid():
        context |= _impacts(request, form.finding)
    return render(request, "tracing/shift.html", context)


@allow(*STAFF)
def try_shift(request: HttpRequest, pk: int) -> HttpResponseBase:
    """Changes nothing, so the whole trial is in the address."""
    standard, today = get_object_or_404(ReferenceStandard, pk=pk), lab_of(request).today()
    since, until = (request.GET.get(name) for name in ("since", "until"))
    initial = {"since": since, "until": min(until or "~", today.isoformat())}
    initial["what"] = request.GET.get("quantity")
    form = ShiftForm(standard, request.GET if "what" in request.GET else None, initial=initial)
    if is_asked(request) and form.is_valid():
        return _file(request, form.finding)
    return _trial_page(request, form, EvidenceForm(initial={"found_on": today}))


@allow(*REGISTRARS)
@require_POST
def record(request: HttpRequest, pk: int) -> HttpResponse:
    """The shift is the one in the address, whose effects the page showed."""
    form = ShiftForm(get_object_or_404(ReferenceStandard, pk=pk), request.GET)
    evidence = EvidenceForm(request.POST)
    if form.is_valid() and evidence.is_valid():
        finding, stated = form.finding, evidence.cleaned_data
        finding.found_on, finding.evidence = stated["found_on"], stated["evidence"]
        with reporting_refusals(request):
            services.record_finding(actor=signed_in(request), finding=finding)
            messages.success(request, _("The finding is recorded."))
            return redirect(finding)
    return _trial_page(request, form, evidence)


def _finding_page(request: HttpRequest, finding: ShiftFinding) -> HttpResponse:
    def describe(name: str, value: Any) -> tuple[str, str]:
        label, shown = describe_field(finding, name, value)
        return _("Records") if name == "records" else label, shown

    shown = ["standard", "since", "until", "found_on", "evidence"]
    context: dict[str, Any] = _context(request, finding.standard) | {
        "title": _("Out-of-tolerance finding %(number)s") % {"number": finding.pk},
        "finding": finding,
        "facts": facts(finding, shown + ["withdrawn_reason"] * bool(finding.withdrawn_reason)),
        "history": history(request, finding, describe),
        "typed": request.POST,
        "chosen": ticked(request, "records") if "records" in request.POST else None,
    }
    if finding.withdrawn_reason:
        context["corrected"] = _dependants(finding).corrected_for(finding.pk)
    else:
        context |= _impacts(request, finding)
        context["may_amend"] = Role.TECHNICIAN in signed_in(request).roles and any(
            each.may_be_amended for each in context["page"]
        )
    return render(request, "tracing/finding.html", context)


@allow(*STAFF)
def detail(request: HttpRequest, pk: int) -> HttpResponseBase:
    finding = get_object_or_404(ShiftFinding, pk=pk)
    if is_asked(request) and not finding.withdrawn_reason:
        return _file(request, finding)
    return _finding_page(request, finding)


@allow(Role.TECHNICIAN)
@require_POST
def amend(request: HttpRequest, pk: int) -> HttpResponse:
    finding = get_object_or_404(ShiftFinding, pk=pk)
    with reporting_refusals(request):
        begun = services.begin_amendments(
            actor=signed_in(request),
            finding_id=pk,
            record_ids=ticked(request, "records"),
            reason=request.POST.get("reason", ""),
        )
        message = _("Amendments begun: %(numbers)s. Read each, then submit it.")
        messages.success(request, message % {"numbers": ", ".join(map(str, begun))})
        return redirect(finding)
    return _finding_page(request, finding)


@allow(*REGISTRARS)
@require_POST
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    finding = get_object_or_404(ShiftFinding, pk=pk)
    with reporting_refusals(request):
        reason = written_reason(request.POST.get("why", ""))
        services.withdraw_finding(actor=signed_in(request), finding_id=pk, reason=reason)
        return redirect(finding)
    return _finding_page(request, finding)
