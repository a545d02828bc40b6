"""Each instrument's latest valid certificate, read from the certificates themselves."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models.fields.json import KeyTextTransform, KeyTransform

from labcal.certificates.models import Certificate
from labcal.compute.numbers import parse_number
from labcal.desk.due.dates import months_after
from labcal.procedures.worksheet import keys
from labcal.records.review.models import State

_CALIBRATION = "record__calibration"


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


def _valid(instrument_ids: Collection[int]) -> Iterator[tuple[int, LatestCertificate]]:
    """With the present owner, and by the day of calibration: an amendment is no newer result."""
    rows = Certificate.objects.filter(
        **{f"{_CALIBRATION}__instrument__in": instrument_ids}, pdf__isnull=False, hidden_reason=""
    ).values_list(
        "record__state",
        f"{_CALIBRATION}__instrument__customer",
        # The entries of an issued record are those of its snapshot, which is far larger.
        KeyTextTransform("text", KeyTransform(keys.INTERVAL, f"{_CALIBRATION}__entries")),
        f"{_CALIBRATION}__instrument",
        "customer",
        "pk",
        "number",
        f"{_CALIBRATION}__calibrated_on",
        "doubted_since",
    )
    for (
        state,
        owner,
        interval,
        instrument,
        customer,
        pk,
        number,
        day,
        doubted_since,
    ) in rows.order_by(f"{_CALIBRATION}__calibrated_on", "pk"):
        # Asked in SQL, the state would lead SQLite to read every issued record by its index.
        if state == State.ISSUED:
            months = int(parse_number(str(interval)).value) if interval else None
            yield (
                owner,
                LatestCertificate(
                    instrument, customer, pk, number, day, months, bool(doubted_since)
                ),
            )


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
