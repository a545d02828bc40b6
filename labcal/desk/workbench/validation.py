"""The report of `labcal validate`, as a page."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _

from labcal.core.access.guard import allow
from labcal.core.access.roles import Role
from labcal.core.audit import files
from labcal.core.pages.downloads import asked_language, rendered_pdf
from labcal.files.documents.validation import validation_pdf
from labcal.files.validation import validate
from labcal.registers.methods.models import MethodVersion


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
