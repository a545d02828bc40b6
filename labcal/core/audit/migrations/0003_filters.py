from django.db import migrations, models

import labcal.core.audit.models


class Migration(migrations.Migration):
    dependencies = [
        ("audit", "0002_triggers"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="trailentry",
            index=models.Index(fields=["action", "sequence"], name="trail_by_action"),
        ),
        migrations.AddIndex(
            model_name="trailentry",
            index=models.Index(fields=["actor_id", "sequence"], name="trail_by_actor"),
        ),
        migrations.AddIndex(
            model_name="trailentry",
            index=models.Index(fields=["at", "sequence"], name="trail_by_time"),
        ),
        migrations.AddIndex(
            model_name="trailentry",
            index=models.Index(
                labcal.core.audit.models.SubjectKind("subject"),
                models.F("sequence"),
                name="trail_by_kind",
            ),
        ),
    ]
