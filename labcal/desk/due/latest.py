"""Each instrument's latest valid certificate, read from the certificates themselves."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from labcal.certificates.models import Certificate
from labcal.compute.numbers import parse_number
from labcal.desk.due.dates import months_after
from labcal.records.review.kinds import record_kinds
from labcal.records.review.models import State


@dataclass(frozen=True, slots=True)
class LatestCertificate:
    instrument_id: int
    customer_id: int
    certificate_id: int
    number: str
    calibrated_on: date
    months: int | None  # the agreed interval
    is_under_review: bool

    @property
    def due_on(self) -> date | None:
        return months_after(self.calibrated_on, self.months) if self.months else None


def _valid(instrument_ids: Collection[int]) -> list[tuple[int, LatestCertificate]]:
    """With the present owner, and by the day of calibration: an amendment is no newer result."""
    shown, found = Certificate.objects.filter(pdf__isnull=False, hidden_reason=""), []
    for kind in record_kinds().values():
        if not kind.lookups.instrument:
            continue
        instrument = f"record__{kind.path('instrument')}"
        rows = shown.filter(**{f"{instrument}__in": instrument_ids}).values_list(
            *("record__state", f"{instrument}__customer", f"record__{kind.path('interval')}"),
            *(instrument, "customer", "pk", "number", f"record__{kind.path('calibrated_on')}"),
            "doubted_since",
        )
        for state, owner, interval, own, customer, pk, number, day, doubted_since in rows:
            # Asked in SQL, the state would lead SQLite to read every issued record by its index.
            if state == State.ISSUED:
                months = int(parse_number(str(interval)).value) if interval else None
                each = LatestCertificate(
                    own, customer, pk, number, day, months, bool(doubted_since)
                )
                found.append((owner, each))
    return sorted(found, key=lambda at: (at[1].calibrated_on or date.min, at[1].certificate_id))


def latest_certificates(instrument_ids: Collection[int]) -> dict[int, LatestCertificate]:
    """By instrument, in one query: the latest that is valid and that its present owner may see."""
    return {
        each.instrument_id: each
        for owner, each in _valid(instrument_ids)
        if each.customer_id == owner
    }


def latest_for_each_customer(instrument_ids: Collection[int]) -> list[LatestCertificate]:
    """One for every customer who holds a valid certificate of one of these instruments."""
    found = {(each.instrument_id, each.customer_id): each for _, each in _valid(instrument_ids)}
    return list(found.values())
