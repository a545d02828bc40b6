from django.db import migrations

from labcal.core.audit.triggers import guarding


class Migration(migrations.Migration):
    dependencies = [("review", "0003_signatures")]

    operations = [guarding("review_signature")]
