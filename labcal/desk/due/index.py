"""Keeps the index of due dates in step with the certificates, in their own transactions.

It listens for saves, since the certificates' package lies below this one and cannot call it.
"""

from typing import Any

from django.db.models.signals import post_save
from django.dispatch import receiver

from labcal.certificates.models import Certificate
from labcal.desk.due.latest import latest_for_each_customer
from labcal.desk.due.models import DueDate
from labcal.records.calibrations.models import Calibration
from labcal.records.review.models import Record, State

_ONCE_ISSUED = (State.ISSUED, State.SUPERSEDED, State.WITHDRAWN)


def _refresh(record_id: int) -> None:
    ids = list(Calibration.objects.filter(pk=record_id).values_list("instrument", flat=True))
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


@receiver(post_save, sender=Record)
@receiver(post_save, sender=Calibration)
def _on_a_step(instance: Record, created: bool, **_signal: Any) -> None:
    if not created and instance.state in _ONCE_ISSUED:
        _refresh(instance.pk)


@receiver(post_save, sender=Certificate)
def _on_hiding_or_showing(instance: Certificate, created: bool, **_signal: Any) -> None:
    if not created and instance.record.state == State.ISSUED:
        _refresh(instance.record_id)
