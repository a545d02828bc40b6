"""Indexes the certificates that were issued before there was an index."""

import calendar
from datetime import date

from django.db import migrations
from django.db.models.fields.json import KeyTextTransform, KeyTransform

from labcal.compute.numbers import parse_number

BATCH = 2000


def due_on(day, interval):
    if not interval:
        return None
    months = int(parse_number(str(interval)).value)
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def fill(apps, schema_editor):
    due_date = apps.get_model("due", "DueDate")
    valid = apps.get_model("certificates", "Certificate").objects.filter(
        pdf__isnull=False,
        hidden_reason="",
        record__state="issued",
        record__calibration__calibrated_on__isnull=False,
    )
    rows = valid.order_by("record__calibration__calibrated_on", "pk").values_list(
        "record__calibration__instrument",
        "customer",
        "pk",
        "record__calibration__calibrated_on",
        KeyTextTransform("text", KeyTransform("head:interval", "record__calibration__entries")),
    )
    latest = {row[:2]: row for row in rows.iterator(BATCH)}
    due_date.objects.bulk_create(
        (
            due_date(
                instrument_id=instrument,
                customer_id=customer,
                certificate_id=pk,
                calibrated_on=day,
                due_on=due_on(day, interval),
            )
            for instrument, customer, pk, day, interval in latest.values()
        ),
        batch_size=BATCH,
    )


def empty(apps, schema_editor):
    apps.get_model("due", "DueDate").objects.all().delete()


class Migration(migrations.Migration):
    dependencies = [("due", "0001_initial"), ("calibrations", "0004_list_indexes")]
    operations = [migrations.RunPython(fill, empty)]
