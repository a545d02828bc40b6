import uuid
from pathlib import Path

from django.conf import settings
from django.db import migrations, models


def move_to_disk(apps, schema_editor):
    """A file that waits is read again when its page is opened, with the options that it had."""
    folder = Path(settings.DATA_DIR) / "uploads"
    for upload in apps.get_model("importing", "Upload").objects.iterator(1):
        upload.stored_as = uuid.uuid4().hex
        options = {name: text for name, text in upload.options.items() if text}
        own = {name: options.pop(name, "") for name in ("encoding", "sheet")}
        upload.mapping = {"format": 1, **own, "options": options}
        if upload.state != "imported":
            folder.mkdir(mode=0o700, exist_ok=True)
            (folder / upload.stored_as).write_bytes(upload.content)
        if upload.state in ("refused", "previewed"):
            upload.state = "reading"
        upload.save(update_fields=["stored_as", "mapping", "state"])


class Migration(migrations.Migration):
    dependencies = [("importing", "0001_initial")]

    operations = [
        migrations.AddField(
            "upload", "stored_as", models.CharField(default="", max_length=32), False
        ),
        migrations.AddField("upload", "mapping", models.JSONField(null=True)),
        migrations.AddField("upload", "remembered", models.CharField(blank=True, max_length=64)),
        migrations.AddField("upload", "outline", models.JSONField(null=True)),
        migrations.AddField("upload", "claim", models.CharField(blank=True, max_length=32)),
        migrations.AddField("upload", "cuts", models.PositiveSmallIntegerField(default=0)),
        migrations.RunPython(move_to_disk),
        migrations.RemoveField("upload", "content"),
        migrations.RemoveField("upload", "options"),
    ]
