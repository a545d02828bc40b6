from typing import Any

from django.http import HttpRequest

from labcal.certificates.doubts import CLEARERS, open_doubts
from labcal.core.pages.register import signed_in
from labcal.records.review.models import Record, State


def under_review(request: HttpRequest, record: Record) -> dict[str, Any]:
    """Why the record's certificate is under review, if it is."""
    if record.state != State.ISSUED:
        return {"doubts": ()}
    return {
        "doubts": open_doubts().filter(certificate__record=record.pk),
        "may_clear": not signed_in(request).roles.isdisjoint(CLEARERS),
    }
