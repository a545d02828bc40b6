"""Adds each certificate to its month's tally, in the transaction that issues it."""

from labcal.certificates.hooks import Change
from labcal.certificates.models import Certificate
from labcal.desk.orders.selectors import line_of_record
from labcal.desk.workbench.models import MonthTally


def count(certificate: Certificate, change: Change) -> None:
    if change == "issued":
        tally, _made = MonthTally.objects.get_or_create(month=certificate.issued_on.replace(day=1))
        record = certificate.record
        figure = "amendments" if record.replaces_id else record.record_kind.counted_as
        setattr(tally, figure, getattr(tally, figure) + 1)
        if figure == "calibrations":
            _add_turnaround(tally, certificate)
        tally.save()


def _add_turnaround(tally: MonthTally, certificate: Certificate) -> None:
    line = line_of_record(certificate.record_id)
    stated = certificate.snapshot.data.date_of_receipt
    received_on = stated or (line.order.received_on if line else None)
    if received_on:
        days = str(max((certificate.issued_on - received_on).days, 0))
        tally.turnarounds[days] = tally.turnarounds.get(days, 0) + 1
    if line:
        tally.promised += 1
        tally.on_time += certificate.issued_on <= line.order.promised_on
