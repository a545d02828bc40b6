"""Keeps the index of due dates in step with the certificates, in their own transactions."""

from labcal.certificates.hooks import Change
from labcal.certificates.models import Certificate
from labcal.desk.due.models import DueDate
from labcal.desk.due.selectors import latest_for_each_customer
from labcal.records.review.selectors import instruments_of


def refresh(certificate: Certificate, change: Change) -> None:
    ids = list(instruments_of([certificate.record_id]).values())
    DueDate.objects.filter(instrument__in=ids).delete()
    DueDate.objects.bulk_create(
        DueDate(
            instrument_id=each.instrument_id,
            customer_id=each.customer_id,
            certificate_id=each.certificate_id,
            calibrated_on=each.calibrated_on,
            due_on=each.due_on,
        )
        for each in latest_for_each_customer(ids)
        if each.calibrated_on
    )
