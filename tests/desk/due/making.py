"""Things that fall due, and the passing of time."""

from datetime import timedelta
from uuid import uuid4

from labcal.core.accounts.models import Lab
from labcal.desk.orders.models import Order, OrderLine, OrderRecord
from labcal.quality.checks.models import CheckPlan
from labcal.registers.standards.models import StandardCertificate
from tests.conftest import ISSUED


def day(offset):
    return Lab.current().today() + timedelta(days=offset)


def move_to(monkeypatch, today):
    monkeypatch.setattr(Lab, "today", lambda lab: today)


def issued(bench, months="12", **options):
    return bench.record(*ISSUED, entries={"head:interval": months}, **options)


def expiring(bench, **days):
    """These standards' certificates end in so many days, and all others' in years."""
    StandardCertificate.objects.update(valid_until=day(3000))
    for name, offset in days.items():
        newest = bench.standards[f"DEMO-{name}"].certificates.first()
        StandardCertificate.objects.filter(pk=newest.pk).update(
            valid_from=min(newest.valid_from, day(offset)), valid_until=day(offset)
        )
        older = StandardCertificate.objects.filter(standard=newest.standard).exclude(pk=newest.pk)
        older.update(valid_from=day(-2000), valid_until=day(-1000))


def plan(bench, due_in, interval_days=90, title="Flow"):
    return CheckPlan.objects.create(
        standard=bench.standards["DEMO-Q1"],
        title=title,
        against="A check standard",
        unit="L/min",
        reference="50",
        tolerance="0.5",
        interval_days=interval_days,
        first_due_on=day(due_in),
        due_on=day(due_in),
    )


def on_order(bench, instrument, *, received=0, promised=5, record=None):
    serial = Order.objects.count() + 1
    order = Order.objects.create(
        number=f"W-{serial}",
        year=2000,
        serial=serial,
        customer=instrument.customer,
        received_on=day(received),
        promised_on=day(promised),
        language="both",
        created_by=bench.technician,
        key=uuid4().hex,
    )
    line = OrderLine.objects.create(order=order, instrument=instrument)
    if record:
        OrderRecord.objects.create(record=record, line=line)
    return line
