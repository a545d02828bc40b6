"""Orders on other apps' pages, in as many queries for a thousand as for one."""

from typing import Any

from django import template
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from labcal.core.access.roles import REGISTRARS, Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.pages.paging import with_keys
from labcal.desk.orders import selectors
from labcal.desk.orders.models import Custody, Order
from labcal.desk.orders.progress import with_counts
from labcal.registers.instruments.models import Instrument

register = template.Library()
_SHOWN = 10


def _first(rows: QuerySet[Any]) -> dict[str, Any]:
    found = list(rows[: _SHOWN + 1])
    return {"rows": found[:_SHOWN], "has_more": len(found) > _SHOWN}


@register.inclusion_tag("orders/queues.html", takes_context=True)
def order_queues(context: Any) -> dict[str, Any]:
    """A technician's open orders, everyone else's late ones, and the requests that wait."""
    request = context["request"]
    user, today = request.user, lab_of(request).today()

    def queue(title: str, state: str, rows: QuerySet[Order]) -> dict[str, Any]:
        found = _first(rows.values_list("pk", flat=True))
        counted = with_counts(Order.objects.select_related("customer", "technician"), today)
        return found | {"title": title, "state": state, "rows": with_keys(counted, found["rows"])}

    queues, own = [], Order.objects.none()
    if Role.TECHNICIAN in user.roles:
        own = selectors.open_orders_of(user)
        queues.append(queue(_("Your work orders"), "open", own))
    if user.roles != {Role.TECHNICIAN}:
        late = selectors.late_orders(today).exclude(pk__in=own.values("pk"))
        queues.append(queue(_("Late work orders"), "late", late))
    waiting = selectors.waiting_requests().select_related("customer")
    is_registrar = not user.roles.isdisjoint(REGISTRARS)
    return {"queues": queues, "requests": _first(waiting) if is_registrar else None}


@register.inclusion_tag("orders/of_instrument.html")
def orders_of_instrument(instrument: Instrument) -> dict[str, Any]:
    lines = instrument.order_lines.exclude(custody=Custody.VOID).select_related("order")
    return {"instrument": instrument, **_first(lines.order_by("-pk"))}
