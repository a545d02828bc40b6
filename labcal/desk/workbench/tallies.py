"""Adds each certificate to its month's tally, in the transaction that issues it.

It listens for the save, since the certificates' package lies below this one and cannot call it.
"""

from datetime import date
from typing import Any

from django.db.models.signals import pre_save
from django.dispatch import receiver

from labcal.certificates.models import Certificate
from labcal.desk.orders.selectors import line_of_record
from labcal.desk.workbench.models import MonthTally
from labcal.records.calibrations.models import KIND as CALIBRATION


@receiver(pre_save, sender=Certificate)
def _on_getting_its_pdf(instance: Certificate, **_signal: Any) -> None:
    if instance.pdf_id and Certificate.objects.filter(pk=instance.pk, pdf=None).exists():
        tally, _made = MonthTally.objects.get_or_create(month=instance.issued_on.replace(day=1))
        if instance.record.replaces_id:
            tally.amendments += 1
        elif instance.record.kind == CALIBRATION:
            _add_calibration(tally, instance)
        else:
            tally.averages += 1
        tally.save()


def _add_calibration(tally: MonthTally, certificate: Certificate) -> None:
    tally.calibrations += 1
    line = line_of_record(certificate.record_id)
    stated = certificate.snapshot.content.get("received_on")
    received_on = date.fromisoformat(stated) if stated else line.order.received_on if line else None
    if received_on:
        days = str(max((certificate.issued_on - received_on).days, 0))
        tally.turnarounds[days] = tally.turnarounds.get(days, 0) + 1
    if line:
        tally.promised += 1
        tally.on_time += certificate.issued_on <= line.order.promised_on
