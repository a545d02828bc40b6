from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="MonthTally",
            fields=[
                ("month", models.DateField(primary_key=True, serialize=False)),
                ("calibrations", models.PositiveIntegerField(default=0)),
                ("averages", models.PositiveIntegerField(default=0)),
                ("amendments", models.PositiveIntegerField(default=0)),
                ("turnarounds", models.JSONField(default=dict)),
                ("promised", models.PositiveIntegerField(default=0)),
                ("on_time", models.PositiveIntegerField(default=0)),
            ],
        ),
    ]
