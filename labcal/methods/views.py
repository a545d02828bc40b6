import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from labcal.access.guard import allow
from labcal.access.roles import STAFF, Role
from labcal.accounts.middleware import lab_of
from labcal.documents.calibration import record_pdf
from labcal.methods.models import Method
from labcal.pages.downloads import asked_language, rendered_pdf
from labcal.pages.forms import RegisterForm
from labcal.pages.lists import Table
from labcal.pages.register import Register


class MethodForm(RegisterForm):
    class Meta:
        model = Method
        fields = ["own_designation"]


class MethodTable(Table):
    title = tables.Column(_("Specification"), accessor="pk", linkify=True, orderable=False)
    designation = tables.Column(_("Designation"), orderable=False)
    slug = tables.Column()
    version = tables.Column()

    def render_title(self, record: Method) -> str:
        return str(record)


class Methods(Register[Method]):
    name = "method"
    model = Method
    form = MethodForm
    table = MethodTable
    search = ("slug", "own_designation")
    facts = ("slug", "version", "own_designation")
    when_empty = _("Run “labcal migrate” to install the built-in procedures.")
    writers = (Role.MANAGER,)
    detail_template = "methods/detail.html"


@allow(*STAFF)
def blank_record(request: HttpRequest, pk: int) -> HttpResponse:
    method = get_object_or_404(Method, pk=pk)
    language = asked_language(request, lab_of(request).language)
    return rendered_pdf(
        request,
        lambda: record_pdf(
            method.procedure, None, language=language, designation=method.designation
        ),
        method.slug,
    )
