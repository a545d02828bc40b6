from collections.abc import Iterable
from typing import Any

from django import template
from django.conf import settings
from django.urls import reverse

from labcal.certificates.models import Certificate
from labcal.certificates.notices import earlier_versions, messages_about, shown_to
from labcal.core.mail.emails import link_to_copy
from labcal.core.mail.models import Delivery, Message
from labcal.core.mail.outbox import recipients
from labcal.records.review.models import State

register = template.Library()


def _has_reached(told: Iterable[Message]) -> bool:
    return any(m.state in (Delivery.SENT, Delivery.BY_HAND) or m.is_under_way for m in told)


def _is_untold(ended: Certificate) -> bool:
    return not _has_reached(messages_about(ended).filter(kind=ended.record.state))


@register.inclusion_tag("certificates/notices.html", takes_context=True)
def notices_of(context: template.Context, certificate: Certificate | None) -> dict[str, Any]:
    """Who was told of a document, and the link to copy for those who were not."""
    if not certificate or not certificate.pdf_id:
        return {}
    request = context["request"]
    told = list(messages_about(certificate).select_related("user"))
    # Whether the customer has heard of the state that it is in now.
    state = certificate.record.state
    latest = [m for m in told if state == State.ISSUED or m.kind == state]
    if state == State.SUPERSEDED and not latest:
        successor = shown_to(certificate.customer_id).filter(record__replaces=certificate.record)
        if amendment := successor.first():
            latest = list(messages_about(amendment).filter(kind="amended").select_related("user"))
            told += latest
    original = next(earlier_versions(certificate), None)
    is_moved = original and original.customer_id != certificate.customer_id
    return {
        "request": request,
        "certificate": certificate,
        "told": told,
        "nothing_sent": not _has_reached(latest),
        "untold_original": original if original and is_moved and _is_untold(original) else None,
        "some_not_told": sum(m.state == Delivery.SENT for m in latest) < len(latest),
        "has_server": bool(settings.MAIL_SERVER),
        "has_logins": recipients().filter(customer=certificate.customer_id).exists(),
        "link": link_to_copy(request, reverse("portal_document", args=[certificate.pk])),
    }
