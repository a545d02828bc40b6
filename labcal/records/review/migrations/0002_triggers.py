from django.db import migrations

from labcal.core.audit.triggers import guarding


class Migration(migrations.Migration):
    dependencies = [("review", "0001_initial")]

    operations = [guarding("review_snapshot")]
