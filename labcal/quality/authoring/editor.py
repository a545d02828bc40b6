"""The editor, and the requests that its page makes without leaving the text."""

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.compute.text import InputError
from labcal.core.access.guard import allow
from labcal.core.audit import trail
from labcal.core.pages.downloads import file_response
from labcal.core.pages.language import say
from labcal.core.pages.register import signed_in
from labcal.files.documents.calibration import results_pdf
from labcal.files.readers.files import with_plain_newlines
from labcal.quality.authoring.preview import chosen_example, filling, preview_of
from labcal.quality.authoring.views import in_drafts
from labcal.registers.methods import drafts
from labcal.registers.methods.diff import differences
from labcal.registers.methods.drafts import APPROVERS, WRITERS
from labcal.registers.methods.models import ProcedureDraft
from labcal.registers.methods.release_checks import examine


def _text(request: HttpRequest) -> str:
    return with_plain_newlines(request.POST.get("text", ""))


def _number(request: HttpRequest, name: str) -> int:
    text = request.POST.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 19 else 0


@allow(*WRITERS)
def editor(request: HttpRequest, pk: int) -> HttpResponse:
    # Read before the text, so that a save between the two makes this page stale and not wrong.
    seen = trail.latest_sequence(ProcedureDraft(pk=pk))
    draft = get_object_or_404(ProcedureDraft, pk=pk)
    if not draft.is_open:
        return redirect(draft)
    context = in_drafts(draft) | {"draft": draft, "text": draft.text, "seen": seen}
    return render(request, "authoring/editor.html", context)


@allow(*WRITERS)
@require_POST
def save(request: HttpRequest, pk: int) -> HttpResponse:
    if "text" not in request.POST:
        return JsonResponse({"error": _("The request could not be read. Reload the page.")})
    text, seen = _text(request), _number(request, "seen")
    with trail.writing():  # so that the `seen` of the answer is that of its text
        draft = get_object_or_404(ProcedureDraft, pk=pk)
        try:
            draft = drafts.save(actor=signed_in(request), draft_id=pk, text=text, seen=seen)
        except ValidationError as error:
            if getattr(error, "code", None) != "stale":
                return JsonResponse({"error": " ".join(error.messages)})
            last = trail.entries_about(draft).reverse()[0]
        else:
            title = render_to_string("authoring/title.html", {"draft": draft})
            answer = {"digest": draft.source_id, "state": draft.state, "title": title}
            return JsonResponse(answer | {"seen": trail.latest_sequence(draft)})
    context = {
        "draft": draft,
        "who": last.content["actor"]["name"],
        "differences": differences(draft.text, text),
    }
    return JsonResponse(
        {
            "error": _("Someone changed this draft while you were editing it."),
            "conflict": render_to_string("authoring/conflict.html", context),
            "seen": last.sequence,
        }
    )


@allow(*APPROVERS)
@require_POST
def preview(request: HttpRequest) -> HttpResponse:
    """Of the text that is sent, which is neither saved nor logged."""
    return JsonResponse(preview_of(request, examine(_text(request)), _number(request, "example")))


@allow(*APPROVERS)
@require_POST
def preview_pdf(request: HttpRequest) -> HttpResponse:
    readiness = examine(_text(request))
    if not (procedure := readiness.procedure):
        return JsonResponse({"error": say(readiness.faults[0].text)})
    example = chosen_example(readiness, _number(request, "example"))
    try:
        pdf = results_pdf(procedure, *filling(procedure, example))
    except InputError as error:
        return JsonResponse({"error": say(error.text)})
    return file_response(pdf, f"{procedure.id}.pdf", pdf=True)
