"""The list of certificates under review, and clearing them."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.certificates import doubts
from labcal.core.access.guard import allow
from labcal.core.access.roles import STAFF
from labcal.core.pages.errors import reporting_refusals
from labcal.core.pages.lists import PAGE_SIZE
from labcal.core.pages.paging import page_of
from labcal.core.pages.register import signed_in


def ticked(request: HttpRequest, name: str) -> list[int]:
    posted = request.POST.getlist(name)
    return [int(text) for text in posted if text.isascii() and text.isdecimal() and len(text) < 18]


def _page(request: HttpRequest) -> HttpResponse:
    rows, number = doubts.open_doubts(), request.GET.get("number", "").strip()
    if number:
        rows = rows.filter(certificate__number__icontains=number.replace("\0", ""))
    context = {
        "title": _("Certificates under review"),
        "page": page_of(doubts.with_circumstances(rows), request.GET.get("page"), PAGE_SIZE),
        "number": number,
        "may_clear": not signed_in(request).roles.isdisjoint(doubts.CLEARERS),
        "ticked": ticked(request, "doubts"),
        "reason": request.POST.get("reason", ""),
    }
    return render(request, "certificates/doubt_list.html", context)


@allow(*STAFF)
def doubt_list(request: HttpRequest) -> HttpResponse:
    return _page(request)


@allow(*doubts.CLEARERS)
@require_POST
def clear(request: HttpRequest) -> HttpResponse:
    with reporting_refusals(request):
        reason = request.POST.get("reason", "")
        doubts.clear(actor=signed_in(request), doubt_ids=ticked(request, "doubts"), reason=reason)
        messages.success(request, _("Cleared. A certificate with no other cause is valid again."))
        return redirect("doubt_list")
    return _page(request)
