import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from labcal.access.guard import allow
from labcal.access.roles import Role
from labcal.certificates.models import Certificate
from labcal.certificates.views import SEARCH, IssuedTable, stored_pdf
from labcal.pages.lists import list_page
from labcal.pages.register import signed_in


def _own(request: HttpRequest) -> QuerySet[Certificate]:
    """The only way from a customer's request to a certificate."""
    return Certificate.objects.filter(customer=signed_in(request).customer_id, pdf__isnull=False)


class PortalTable(IssuedTable):
    download = tables.TemplateColumn(
        template_name="portal/download.html", verbose_name="PDF", orderable=False
    )


@allow(Role.CUSTOMER)
def certificates(request: HttpRequest) -> HttpResponse:
    context = {
        "title": _("Your certificates"),
        "subtitle": signed_in(request).customer,
        "when_empty": _("A certificate appears here as soon as the lab issues it."),
    }
    return list_page(request, _own(request).select_related("record"), PortalTable, SEARCH, context)


@allow(Role.CUSTOMER)
def download(request: HttpRequest, pk: int) -> HttpResponse:
    return stored_pdf(get_object_or_404(_own(request), pk=pk))
