"""The report of `labcal validate`, as a page."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _

from labcal.access.guard import allow
from labcal.access.roles import Role
from labcal.audit import files
from labcal.documents.validation import validation_pdf
from labcal.methods.models import MethodVersion
from labcal.pages.downloads import asked_language, rendered_pdf
from labcal.validation import validate


def stored_sources() -> list[str]:
    """Every released version, since records keep the one that they began with."""
    versions = MethodVersion.objects.order_by("method__slug", "-version")
    return [files.load(digest).decode() for digest in versions.values_list("source", flat=True)]


@allow(Role.MANAGER)
def page(request: HttpRequest) -> HttpResponse:
    context = {"title": _("Validation of the calculations"), "report": validate(stored_sources())}
    return render(request, "workbench/validation.html", context)


@allow(Role.MANAGER)
def pdf(request: HttpRequest) -> HttpResponse:
    report, language = validate(stored_sources()), asked_language(request, "both")
    return rendered_pdf(
        request, lambda: validation_pdf(report, timezone.localtime(), language), "validation"
    )
