"""From a certificate to what it rests on, and from a standard to what rests on it."""

from collections.abc import Iterator
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labcal.certificates.models import Certificate
from labcal.core.access.guard import allow
from labcal.core.access.roles import STAFF
from labcal.core.accounts.middleware import lab_of
from labcal.core.audit import files, trail
from labcal.core.pages import paging
from labcal.core.pages.downloads import file_response
from labcal.core.pages.history import verb_of
from labcal.core.pages.lists import PAGE_SIZE
from labcal.files.snapshot import AverageContent, CalibrationContent
from labcal.quality.tracing.dependants import Dependant, Dependants
from labcal.quality.tracing.export import file_of, is_asked, result_rows
from labcal.quality.tracing.forms import TraceForm
from labcal.quality.tracing.provenance import lineage
from labcal.records.review.models import CELL_ACTIONS
from labcal.registers.standards.models import ReferenceStandard, StandardCertificate

_MOST_CUSTOMERS = 50
MOST_COUNTED = 1000


def _steps(certificate: Certificate) -> Iterator[dict[str, Any]]:
    for record in lineage(certificate.record):
        for entry in trail.entries_about(record).exclude(action__in=CELL_ACTIONS):  # shown by cell
            yield {
                "record": record,
                "at": entry.at,
                "by": entry.content["actor"]["name"],
                "verb": verb_of(entry.action),
                "detail": entry.content["reason"]
                or next(filter(None, entry.content["changes"].get("file", ())), ""),
            }


@allow(*STAFF)
def certificate_trace(request: HttpRequest, pk: int) -> HttpResponse:
    certificate = get_object_or_404(Certificate, pk=pk)
    kind = certificate.record.record_kind
    context = {
        "title": _("Trace of %(name)s") % {"name": certificate.number},
        "list_url": certificate.get_absolute_url(),
        "list_title": certificate.number,
        "certificate": certificate,
        "record": certificate.record,
        "s": certificate.snapshot.data,
        "steps": list(_steps(certificate)),
        "trace": kind.trace(certificate, lab_of(request).today()),
    }
    return render(request, f"tracing/{kind.name}.html", context)


@allow(*STAFF)
def frozen_scan(request: HttpRequest, pk: int, standard_id: int) -> HttpResponse:
    """The scan that the snapshot names, whichever the register holds now."""
    content = get_object_or_404(Certificate, pk=pk).snapshot.data
    for standard in content.standards if isinstance(content, CalibrationContent) else ():
        stated = standard.certificate
        if standard.id == standard_id and stated and stated.scan:
            registered = get_object_or_404(StandardCertificate, pk=stated.id)
            names = (
                entry.content["changes"].get("scan_name", (None, None))[1]
                for entry in trail.entries_about(registered)
                if entry.content["changes"].get("scan", (None, None))[1] == stated.scan
            )
            name = next(names, None) or registered.scan_name
            return file_response(files.load(stated.scan), name)
    raise Http404


@allow(*STAFF)
def frozen_file(request: HttpRequest, pk: int, part: str) -> HttpResponse:
    """A report's export or checks. After a voided approval, its record may hold others."""
    content = get_object_or_404(Certificate, pk=pk).snapshot.data
    if not (isinstance(content, AverageContent) and (file := content.files.get(part))):
        raise Http404
    return file_response(files.load(file.sha256), file.name)


def page_of(request: HttpRequest, dependants: Dependants, size: int) -> paging.Page[Dependant]:
    return paging.page_of(dependants, request.GET.get("page"), size, dependants.load)


def most_counted(request: HttpRequest) -> int:
    """Counting reads every use of the standard, so a long count waits to be asked for."""
    return 0 if "count" in request.GET else MOST_COUNTED


@allow(*STAFF)
def standard_trace(request: HttpRequest, pk: int) -> HttpResponseBase:
    standard, form = get_object_or_404(ReferenceStandard, pk=pk), TraceForm(request.GET)
    context = {
        "title": _("What rests on %(name)s") % {"name": standard},
        "list_url": standard.get_absolute_url(),
        "list_title": standard,
        "standard": standard,
        "form": form,
    }
    if form.is_valid():
        dependants = Dependants(pk, **form.cleaned_data, most_counted=most_counted(request))
        if is_asked(request):
            return file_of(request, result_rows(dependants), f"{standard.serial}-results")
        context |= {
            "dependants": dependants,
            "customers": dependants.customers(_MOST_CUSTOMERS),
            "page": page_of(request, dependants, PAGE_SIZE),
        }
    return render(request, "tracing/standard.html", context)
