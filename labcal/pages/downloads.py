import re
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from labcal.compute.text import InputError
from labcal.pages.errors import refusal
from labcal.pages.language import DocumentLanguage, say


def file_response(
    content: bytes, name: str, *, pdf: bool = False, inline: bool = False
) -> HttpResponse:
    """Only labcal's own PDFs are given a type. What a user uploaded is never shown in a page."""
    safe_name = re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]', "_", name)
    return HttpResponse(
        content,
        content_type="application/pdf" if pdf else "application/octet-stream",
        headers={"Content-Disposition": content_disposition_header(not inline, safe_name)},
    )


def rendered_pdf(request: HttpRequest, render: Callable[[], bytes], name: str) -> HttpResponse:
    try:
        return file_response(render(), f"{name}.pdf", pdf=True, inline=True)
    except InputError as error:
        return refusal(request, _("The PDF could not be made"), say(error.text), 422)


def asked_language(request: HttpRequest, default: str) -> str:
    language = request.GET.get("language", "")
    return language if language in DocumentLanguage.values else default
