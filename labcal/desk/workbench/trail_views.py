from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header
from django.utils.translation import get_language
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from labcal.core.access.guard import allow
from labcal.core.access.roles import Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.accounts.models import User
from labcal.core.audit.heads import current_head
from labcal.core.pages import exports
from labcal.core.pages.choices import found_choices
from labcal.core.pages.errors import refusal
from labcal.desk.workbench.trail_export import as_csv, as_json_lines, as_rows
from labcal.desk.workbench.trail_filter import TrailFilter, page_of
from labcal.desk.workbench.trail_text import lines, subject_named


@allow(Role.MANAGER)
@require_safe
def whole_trail(request: HttpRequest) -> HttpResponse:
    form = TrailFilter(request.GET)
    context = {"title": _("Audit trail"), "form": form, "head": current_head()}
    if form.is_valid():
        asked = form.cleaned_data
        page = page_of(form.entries(), before=asked["before"], after=asked["after"])
        context |= {
            "page": page,
            "lines": list(lines(page.entries)),
            "only": asked["subject"] and subject_named(asked["subject"]),
        }
    return render(request, "workbench/trail.html", context, status=400 if form.errors else 200)


@allow(Role.MANAGER)
@require_safe
def people(request: HttpRequest) -> HttpResponse:
    return found_choices(request, User.objects.all(), ("username", "name", "name_en"))


@allow(Role.MANAGER)
@require_safe
def export(request: HttpRequest) -> HttpResponseBase:
    form, ending = TrailFilter(request.GET), request.GET.get("format", "csv")
    causes = [f"{form[name].label}: {errors[0]}" for name, errors in form.errors.items()]
    if ending not in ("xlsx", "csv", "jsonl"):
        causes.append(_("The format is “xlsx”, “csv” or “jsonl”."))
    if causes:
        return refusal(request, _("The trail was not exported"), " ".join(causes), 400)
    lab, head = lab_of(request), current_head()
    last = head.sequence if head else 0
    entries = form.entries().filter(sequence__lte=last)
    if ending == "xlsx":
        rows, count = as_rows(entries, zone=lab.zone), entries[: exports.MAX_ROWS + 1].count()
        return exports.file_of(request, rows, _("Audit trail"), count=count, ending=ending)
    if ending == "csv":
        content = as_csv(entries, language=get_language(), zone=lab.zone)
        content_type = "text/csv; charset=utf-8"
    else:
        content, content_type = as_json_lines(entries), "application/jsonl"
    disposition = content_disposition_header(True, f"trail-{lab.today()}-{last}.{ending}")
    return StreamingHttpResponse(
        content, content_type=content_type, headers={"Content-Disposition": disposition}
    )
