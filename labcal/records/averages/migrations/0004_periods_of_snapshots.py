import json
from contextlib import suppress
from typing import Any

from django.db import migrations


def copy_periods(apps: Any, schema_editor: Any) -> None:
    averages = apps.get_model("averages", "Average").objects.using(schema_editor.connection.alias)
    for pk in list(averages.exclude(snapshot=None).values_list("pk", flat=True)):
        one = averages.filter(pk=pk)
        with suppress(ValueError, KeyError, TypeError):  # the audit reports a damaged snapshot
            result = json.loads(one.values_list("snapshot__text", flat=True).first())["result"]
            one.update(period_from=result["from"], period_to=result["to"])


class Migration(migrations.Migration):
    dependencies = [("averages", "0003_periods")]

    operations = [migrations.RunPython(copy_periods, migrations.RunPython.noop)]
