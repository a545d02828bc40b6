import django.db.models.functions.text
from django.conf import settings
from django.db import migrations, models

from labcal.core.audit.trigrams import TrigramIndex


class Migration(migrations.Migration):
    dependencies = [
        ("audit", "0003_filters"),
        ("certificates", "0005_rendering"),
        ("instruments", "0001_initial"),
        ("review", "0005_list_indexes"),
        ("sealing", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddIndex(
            model_name="certificate",
            index=models.Index(fields=["subject_zh", "id"], name="certificate_by_subject_zh"),
        ),
        migrations.AddIndex(
            model_name="certificate",
            index=models.Index(fields=["issued_on", "id"], name="certificate_by_issued_on"),
        ),
        migrations.AddIndex(
            model_name="certificate",
            index=models.Index(fields=["customer", "id"], name="certificate_by_customer"),
        ),
        migrations.AddIndex(
            model_name="certificate",
            index=models.Index(
                django.db.models.functions.text.Upper("number"), name="certificate_by_number"
            ),
        ),
        TrigramIndex("certificates_certificate", ["number", "subject_zh", "subject_en"]),
    ]
