"""A customer's own work orders: their progress, with no results and nothing internal."""

from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.certificates.notices import shown_to
from labcal.core.access.guard import allow
from labcal.core.access.roles import Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.pages.lists import paged
from labcal.core.pages.rates import limited
from labcal.core.pages.register import signed_in, under_list
from labcal.desk.orders.models import Order
from labcal.desk.orders.progress import progress_of, with_counts
from labcal.desk.orders.receipt import receipt_response
from labcal.desk.orders.tables import NO_WRAP, ProgressTable


class OrderTable(ProgressTable):
    number = tables.Column(
        linkify=lambda record: reverse("portal_order", args=[record.pk]), attrs=NO_WRAP
    )


def _own(request: HttpRequest) -> QuerySet[Any]:
    """The only way from a customer's request to an order."""
    customer_id = signed_in(request).customer_id
    rows = Order.objects.filter(customer=customer_id)
    return with_counts(rows, lab_of(request).today(), shown_to(customer_id))


@allow(Role.CUSTOMER)
def order_list(request: HttpRequest) -> HttpResponse:
    context: dict[str, Any] = {
        "title": _("Your work orders"),
        "subtitle": signed_in(request).customer,
        "when_empty": _("An order appears here when the lab takes your instruments in."),
    }
    context["table"] = paged(request, OrderTable(_own(request)), context=context)
    return render(request, "portal/orders.html", context)


@allow(Role.CUSTOMER)
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(_own(request), pk=pk)
    context = {
        "title": order.number,
        **under_list(_("Your work orders"), "portal_orders"),
        "order": order,
        "progress": progress_of(order, shown_to(order.customer_id)),
    }
    return render(request, "portal/order.html", context)


@allow(Role.CUSTOMER)
@limited("portal_receipt", per_minute=20)
def receipt(request: HttpRequest, pk: int) -> HttpResponseBase:
    return receipt_response(request, get_object_or_404(_own(request), pk=pk))
