from typing import Any

from django import template

from labcal.certificates.doubts import CLEARERS, open_doubts
from labcal.records.review.models import Record, State

register = template.Library()


@register.inclusion_tag("certificates/under_review.html", takes_context=True)
def under_review(context: Any, record: Record) -> dict[str, Any]:
    """Why the record's certificate is under review, if it is."""
    if record.state != State.ISSUED:
        return {}
    return {
        "doubts": open_doubts().filter(certificate__record=record.pk),
        "may_clear": not context["user"].roles.isdisjoint(CLEARERS),
    }
