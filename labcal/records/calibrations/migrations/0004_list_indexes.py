from django.db import migrations, models

from labcal.core.audit.trigrams import TrigramIndex


class Migration(migrations.Migration):
    dependencies = [
        ("audit", "0003_filters"),
        ("calibrations", "0003_index_uses"),
        ("instruments", "0001_initial"),
        ("methods", "0004_earlier_versions"),
        ("review", "0005_list_indexes"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="calibration",
            index=models.Index(fields=["calibrated_on", "record_ptr"], name="calibration_by_date"),
        ),
        migrations.AddIndex(
            model_name="study",
            index=models.Index(fields=["made_on", "id"], name="study_by_made_on"),
        ),
        migrations.AddIndex(
            model_name="study",
            index=models.Index(fields=["made_by", "id"], name="study_by_made_by"),
        ),
        migrations.AddIndex(
            model_name="study",
            index=models.Index(fields=["group", "id"], name="study_by_group"),
        ),
        TrigramIndex("calibrations_study", ["made_by"]),
    ]
