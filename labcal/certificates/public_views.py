"""The public page of a certificate, which its QR code leads to."""

import re

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt

from labcal.certificates import verification
from labcal.certificates.models import Certificate
from labcal.certificates.public_status import public_status
from labcal.compute.numbers import as_meant
from labcal.core.access.guard import public
from labcal.core.pages.rates import limited


def _named(token: str) -> Certificate | None:
    """A token typed from paper may come in capitals or in groups."""
    typed = re.sub(r"[\s-]", "", as_meant(token[:100])).lower()
    if not re.fullmatch("[0-9a-f]{32}", typed):
        return None
    return Certificate.objects.filter(token=typed, pdf__isnull=False).first()


def _checked(request: HttpRequest) -> verification.FileVerdict:
    upload = request.FILES.get("file")
    return verification.check_file(upload.read() if upload else b"")


@public
@csrf_exempt  # it changes nothing
@limited("verify", per_minute=30)
def verify(request: HttpRequest, token: str = "") -> HttpResponse:
    named = _named(token)
    finding = _checked(request) if request.method == "POST" else None
    uploaded = finding.certificate if finding else None
    is_other = bool(uploaded and token and uploaded != named)
    shown = public_status(uploaded) if uploaded else None
    context = {
        "title": _("Verify a certificate"),
        "is_unknown": bool(token and not named),
        "named": public_status(named) if named and named != uploaded else None,
        "finding": finding,
        "uploaded": shown,
        "is_other": is_other,
        "has_failed": bool(finding) and (is_other or not (shown and shown.is_valid)),
        "limit": verification.MAX_MB,
    }
    status = 404 if context["is_unknown"] and not finding else 200
    response = render(request, "certificates/verify.html", context, status=status)
    response["X-Robots-Tag"] = "noindex, nofollow"
    return response
