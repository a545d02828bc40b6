from django.db import migrations

from labcal.core.audit.triggers import guarding


class Migration(migrations.Migration):
    dependencies = [("audit", "0001_initial")]

    operations = [guarding("audit_trailentry"), guarding("audit_storedfile")]
