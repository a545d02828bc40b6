import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("calibrations", "0004_list_indexes"),
        ("methods", "0004_earlier_versions"),
        ("standards", "0003_suspensions"),
    ]

    operations = [
        migrations.AddField(
            model_name="calibration",
            name="predates_corrections",
            field=models.BooleanField(default=True),  # every record that exists already
        ),
        migrations.AlterField(
            model_name="calibration",
            name="predates_corrections",
            field=models.BooleanField(default=False),
        ),
        migrations.CreateModel(
            name="LineChoice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("place", models.TextField()),
                ("names", models.TextField()),
                (
                    "certificate",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="standards.standardcertificate",
                    ),
                ),
                (
                    "method",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="methods.method",
                    ),
                ),
                (
                    "standard",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="standards.referencestandard",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("method", "standard", "place"), name="one_line_choice"
                    )
                ],
            },
        ),
    ]
