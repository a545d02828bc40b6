import json

from django.db import migrations


def add_versions(apps, schema_editor):
    """The trail names every file that a procedure has had. Until now, all came with labcal."""
    entries = apps.get_model("audit", "TrailEntry").objects.order_by("sequence")
    versions = apps.get_model("methods", "MethodVersion").objects
    for method in apps.get_model("methods", "Method").objects.all():
        found = {method.version: {"source_id": method.source_id}}
        for entry in entries.filter(subject=f"methods.method:{method.pk}"):
            changes = json.loads(entry.text)["changes"]
            if "version" in changes and "source" in changes:
                facts = {"source_id": changes["source"][1], "released_at": entry.at}
                found[changes["version"][1]] = facts
        for version, facts in sorted(found.items()):
            versions.get_or_create(method=method, version=version, defaults=facts)


class Migration(migrations.Migration):
    dependencies = [("methods", "0003_versions")]

    operations = [migrations.RunPython(add_versions, migrations.RunPython.noop)]
