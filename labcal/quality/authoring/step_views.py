"""The buttons that move a draft on. Each sends the hash of the text that its page showed."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.core.access.guard import allow
from labcal.core.pages.errors import reporting_refusals
from labcal.core.pages.register import signed_in
from labcal.quality.authoring.views import draft_page
from labcal.registers.methods import drafts
from labcal.registers.methods.drafts import APPROVERS, WRITERS
from labcal.registers.methods.models import ProcedureDraft


def _step(request: HttpRequest, pk: int) -> dict[str, Any]:
    get_object_or_404(ProcedureDraft, pk=pk)
    return {"actor": signed_in(request), "draft_id": pk, "digest": request.POST.get("digest", "")}


@allow(*WRITERS)
@require_POST
def propose(request: HttpRequest, pk: int) -> HttpResponse:
    with reporting_refusals(request):
        return redirect(drafts.propose(**_step(request, pk)))
    return redirect("procedure_draft_edit", pk)


@allow(*APPROVERS)
@require_POST
def release(request: HttpRequest, pk: int) -> HttpResponse:
    with reporting_refusals(request):
        version = drafts.release(**_step(request, pk))
        messages.success(request, _("Released. New records take this version."))
        return redirect(version.method)
    return redirect("procedure_draft_detail", pk)


@allow(*APPROVERS)
@require_POST
def send_back(request: HttpRequest, pk: int) -> HttpResponse:
    comment = request.POST.get("comment", "")
    with reporting_refusals(request):
        drafts.send_back(**_step(request, pk), comment=comment)
        return redirect("procedure_draft_detail", pk)
    return draft_page(request, pk, comment)


@allow(*WRITERS)
@require_POST
def discard(request: HttpRequest, pk: int) -> HttpResponse:
    with reporting_refusals(request):
        drafts.discard(**_step(request, pk))
    return redirect("procedure_draft_detail", pk)
