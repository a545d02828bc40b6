from django.db import migrations

from labcal.core.audit.trigrams import TrigramIndex


class Migration(migrations.Migration):
    dependencies = [("audit", "0003_filters")]

    operations = [TrigramIndex("audit_trailentry", ["text"])]
