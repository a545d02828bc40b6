"""Indexes the standards of the records that were submitted before there was an index."""

import json
import tomllib
from functools import cache

from django.db import migrations

BATCH = 200


def fill(apps, schema_editor):
    calibrations = apps.get_model("calibrations", "Calibration").objects
    files = apps.get_model("audit", "StoredFile").objects
    use = apps.get_model("calibrations", "StandardUse")

    @cache
    def roles_of_no_item(digest):
        procedure = tomllib.loads(bytes(files.get(pk=digest).content).decode("utf-8-sig"))
        parts = [*procedure["items"], *procedure.get("cases", ())]
        used = {
            role for part in parts for role in (part.get("standard"), *part.get("auxiliary", ()))
        }
        return procedure.get("standards", {}).keys() - used

    def uses(pk, digest, text):
        content = json.loads(text)
        chosen = (content["entries"].get(f"role:{role}") for role in roles_of_no_item(digest))
        standards = {each["id"] for each in content["standards"]} | set(
            map(int, filter(None, chosen))
        )
        return [
            use(
                standard_id=standard,
                record_id=pk,
                customer_id=content["customer"]["id"],
                calibrated_on=content["calibrated_on"],
            )
            for standard in standards
        ]

    ids = list(calibrations.exclude(snapshot=None).values_list("pk", flat=True))
    for start in range(0, len(ids), BATCH):
        rows = calibrations.filter(pk__in=ids[start : start + BATCH])
        stated = rows.values_list("pk", "source_id", "snapshot__text")
        use.objects.bulk_create(each for row in stated for each in uses(*row))


def empty(apps, schema_editor):
    apps.get_model("calibrations", "StandardUse").objects.all().delete()


class Migration(migrations.Migration):
    dependencies = [("calibrations", "0002_tracing")]
    operations = [migrations.RunPython(fill, empty)]
