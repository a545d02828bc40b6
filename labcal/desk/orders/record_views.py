"""The steps that lead from an order to its records, and from one record to the next."""

from collections.abc import Iterable
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.compute.text import COMMA
from labcal.core.access.guard import allow
from labcal.core.access.roles import REGISTRARS, Role
from labcal.core.pages.errors import reporting_refusals
from labcal.core.pages.language import say
from labcal.core.pages.register import signed_in
from labcal.desk.orders import records, shared_entries
from labcal.desk.orders.models import Order, OrderLine
from labcal.desk.orders.selectors import lines_of
from labcal.records.calibrations import cells
from labcal.records.calibrations.models import Calibration
from labcal.records.review.views import posted_number


def _begin(request: HttpRequest, order: Order, lines: Iterable[OrderLine]) -> HttpResponse:
    """Opens the first record. An instrument that is refused one does not hold up the others."""
    begun: list[Calibration] = []
    refused: dict[str, list[str]] = {}
    for line in lines:
        try:
            begun.append(records.begin(actor=signed_in(request), line_id=line.pk))
        except ValidationError as error:
            refused.setdefault(" ".join(error.messages), []).append(line.instrument.identifier)
    for cause, serials in refused.items():
        message = _("No record was begun for %(serials)s. %(cause)s")
        messages.error(request, message % {"serials": ", ".join(serials), "cause": cause})
    return redirect(begun[0] if begun else order)


def begin_first(request: HttpRequest, order: Order) -> HttpResponse:
    if Role.TECHNICIAN not in signed_in(request).roles:
        return redirect(order)
    return _begin(request, order, lines_of(order)[:1])


@allow(Role.TECHNICIAN)
@require_POST
def begin(request: HttpRequest, pk: int) -> HttpResponse:
    line = get_object_or_404(OrderLine, pk=pk)
    return _begin(request, line.order, [line])


@allow(Role.TECHNICIAN)
@require_POST
def begin_all(request: HttpRequest, pk: int) -> HttpResponse:
    return _begin(request, get_object_or_404(Order, pk=pk), records.unbegun_lines(pk))


@allow(*REGISTRARS)
@require_POST
def adopt(request: HttpRequest, pk: int) -> HttpResponse:
    line = get_object_or_404(OrderLine, pk=pk)
    with reporting_refusals(request):
        record_id = posted_number(request, "record")
        records.adopt(actor=signed_in(request), line_id=pk, record_id=record_id)
    return redirect(line.order)


def _report(request: HttpRequest, offers: list[shared_entries.SharedEntries]) -> None:
    def serials(chosen: Iterable[shared_entries.SharedEntries]) -> dict[str, str]:
        return {"serials": ", ".join(each.target.instrument.identifier for each in chosen)}

    if filled := [each for each in offers if each.texts]:
        messages.success(request, _("Filled in for %(serials)s.") % serials(filled))
    else:
        messages.info(request, _("There was nothing to fill in."))
    lines = []
    if elsewhere := [each for each in offers if each.is_elsewhere]:
        message = _("%(serials)s: no conditions were given, since the day or the place differs.")
        lines.append(message % serials(elsewhere))
    for each in (each for each in offers if each.kept):
        labels = cells.labels(each.target.procedure)
        kept: dict[str, Any] = {"labels": say(COMMA.join(labels[key] for key in each.kept))}
        lines.append(_("%(serials)s keeps its own: %(labels)s.") % (serials([each]) | kept))
    if lines:
        messages.warning(request, "\n".join(lines))


@allow(Role.TECHNICIAN)
@require_POST
def share(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Calibration, pk=pk)
    with reporting_refusals(request):
        _report(request, shared_entries.share(actor=signed_in(request), record_id=pk))
    return redirect(record)


@allow(Role.TECHNICIAN)
@require_POST
def take(request: HttpRequest, pk: int) -> HttpResponse:
    record, source_id = get_object_or_404(Calibration, pk=pk), posted_number(request, "source")
    with reporting_refusals(request):
        taken = shared_entries.take(actor=signed_in(request), record_id=pk, source_id=source_id)
        _report(request, [taken])
    return redirect(record)


@allow(Role.TECHNICIAN)
@require_POST
def agree(request: HttpRequest, pk: int) -> HttpResponse:
    record, revision = get_object_or_404(Calibration, pk=pk), posted_number(request, "revision")
    with reporting_refusals(request):
        records.take_from_order(actor=signed_in(request), record_id=pk, revision=revision)
    return redirect(record)
