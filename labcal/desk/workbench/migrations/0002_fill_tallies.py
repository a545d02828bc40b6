"""Adds up the certificates that were issued before there were tallies. None had a promised date."""

from django.db import migrations
from django.db.models.fields.json import KeyTextTransform, KeyTransform

from labcal.files.readers.dates import parse_date

BATCH = 2000


def fill(apps, schema_editor):
    model, tallies = apps.get_model("workbench", "MonthTally"), {}
    issued = apps.get_model("certificates", "Certificate").objects.filter(pdf__isnull=False)
    rows = issued.values_list(
        "issued_on",
        "record__kind",
        "record__replaces",
        KeyTextTransform("text", KeyTransform("head:received_on", "record__calibration__entries")),
    )
    for issued_on, kind, replaces, received in rows.iterator(BATCH):
        month = issued_on.replace(day=1)
        tally = tallies.get(month) or tallies.setdefault(month, model(month=month))
        if replaces:
            tally.amendments += 1
        elif kind != "calibration":
            tally.averages += 1
        else:
            tally.calibrations += 1
            if received:
                days = str(max((issued_on - parse_date(str(received))).days, 0))
                tally.turnarounds[days] = tally.turnarounds.get(days, 0) + 1
    model.objects.bulk_create(tallies.values())


def empty(apps, schema_editor):
    apps.get_model("workbench", "MonthTally").objects.all().delete()


class Migration(migrations.Migration):
    dependencies = [
        ("workbench", "0001_initial"),
        ("calibrations", "0004_list_indexes"),
        ("certificates", "0006_list_indexes"),
    ]
    operations = [migrations.RunPython(fill, empty)]
