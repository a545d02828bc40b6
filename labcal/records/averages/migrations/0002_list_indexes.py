from django.db import migrations, models

from labcal.core.audit.trigrams import TrigramIndex


class Migration(migrations.Migration):
    dependencies = [
        ("audit", "0003_filters"),
        ("averages", "0001_initial"),
        ("instruments", "0001_initial"),
        ("review", "0005_list_indexes"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="average",
            index=models.Index(fields=["source_name", "record_ptr"], name="average_by_file"),
        ),
        migrations.AddIndex(
            model_name="station",
            index=models.Index(fields=["name", "id"], name="station_by_name"),
        ),
        migrations.AddIndex(
            model_name="station",
            index=models.Index(fields=["measurand", "id"], name="station_by_measurand"),
        ),
        migrations.AddIndex(
            model_name="station",
            index=models.Index(fields=["code", "id"], name="station_by_code"),
        ),
        TrigramIndex("averages_station", ["name", "name_en", "measurand", "code"]),
        TrigramIndex("averages_average", ["source_name"]),
    ]
