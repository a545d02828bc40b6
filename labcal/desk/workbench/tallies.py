"""Adds each certificate to its month's tally, in the transaction that issues it."""

from datetime import date

from labcal.certificates.hooks import Change
from labcal.certificates.models import Certificate
from labcal.desk.orders.selectors import line_of_record
from labcal.desk.workbench.models import MonthTally
from labcal.records.calibrations.models import KIND as CALIBRATION


def count(certificate: Certificate, change: Change) -> None:
    if change == "issued":
        tally, _made = MonthTally.objects.get_or_create(month=certificate.issued_on.replace(day=1))
        if certificate.record.replaces_id:
            tally.amendments += 1
        elif certificate.record.kind == CALIBRATION:
            _add_calibration(tally, certificate)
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
