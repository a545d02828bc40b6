import django.db.models.functions.text
from django.conf import settings
from django.db import migrations, models

from labcal.core.audit.trigrams import TrigramIndex


class Migration(migrations.Migration):
    dependencies = [
        ("review", "0004_signature_triggers"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddIndex(
            model_name="record",
            index=models.Index(fields=["state", "id"], name="record_by_state"),
        ),
        migrations.AddIndex(
            model_name="record",
            index=models.Index(fields=["state", "snapshot"], name="record_by_submission"),
        ),
        migrations.AddIndex(
            model_name="record",
            index=models.Index(fields=["kind", "number", "id"], name="record_by_kind"),
        ),
        migrations.AddIndex(
            model_name="record",
            index=models.Index(fields=["created_by", "id"], name="record_by_beginner"),
        ),
        migrations.AddIndex(
            model_name="record",
            index=models.Index(
                django.db.models.functions.text.Upper("number"), name="record_by_number"
            ),
        ),
        migrations.AddIndex(
            model_name="record",
            index=models.Index(fields=["kind", "state", "id"], name="record_by_kind_and_state"),
        ),
        TrigramIndex("review_record", ["number"]),
    ]
