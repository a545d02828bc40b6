"""A customer's documents. Every page and download of the portal starts from `documents_of`."""

from typing import Any

from django.db.models import Case, CharField, F, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Cast, Concat
from django.utils.translation import gettext_lazy as _

from labcal.certificates.notices import shown_to
from labcal.certificates.views import SEARCH as SHARED_SEARCH
from labcal.core.audit.models import TrailEntry
from labcal.records.averages.models import KIND as AVERAGE
from labcal.records.calibrations.models import KIND as CALIBRATION

KINDS = {CALIBRATION: _("Calibration certificate"), AVERAGE: _("Time-average report")}
SEARCH = (*SHARED_SEARCH, "asset_number")
INSTRUMENT = "record__calibration__instrument"


def documents_of(customer_id: int) -> QuerySet[Any]:
    """Each with what else this customer may know of it, in one query.

    A neighbour in a chain of amendments is named only if the customer may see that too, and the
    instrument's entry in the register only while the instrument is theirs.
    """
    shown = shown_to(customer_id)
    successor = shown.filter(record__replaces=OuterRef("record"))
    original = shown.filter(record=OuterRef("record__replaces"))
    withdrawal = TrailEntry.objects.filter(
        subject=Concat(Value("review.record:"), Cast(OuterRef("record_id"), CharField())),
        action="record.withdrawn",
    )
    owned = Q(**{f"{INSTRUMENT}__customer": customer_id})
    return shown.select_related("record").annotate(
        successor_id=Subquery(successor.values("pk")[:1]),
        successor_number=Subquery(successor.values("number")[:1]),
        successor_issued_on=Subquery(successor.values("issued_on")[:1]),
        original_id=Subquery(original.values("pk")[:1]),
        original_number=Subquery(original.values("number")[:1]),
        withdrawn_at=Subquery(withdrawal.values("at")[:1]),
        calibrated_on=F("record__calibration__calibrated_on"),
        own_instrument_id=Case(When(owned, then=F(f"{INSTRUMENT}__id"))),
        asset_number=Case(When(owned, then=F(f"{INSTRUMENT}__asset_number"))),
    )
