import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("audit", "0002_triggers"),
        ("review", "0002_triggers"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Signature",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name_zh", models.CharField(max_length=80, verbose_name="full name")),
                ("name_en", models.CharField(max_length=80, verbose_name="full name in English")),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("technician", "Technician"),
                            ("reviewer", "Reviewer"),
                            ("signatory", "Signatory"),
                            ("manager", "Manager"),
                            ("customer", "Customer"),
                        ],
                        max_length=12,
                        verbose_name="role",
                    ),
                ),
                (
                    "meaning",
                    models.CharField(
                        choices=[
                            ("submitted", "I submit this record as complete and true."),
                            ("checked", "I have checked this record and its results."),
                            ("approved", "I approve these results, and authorise their issue."),
                        ],
                        max_length=12,
                        verbose_name="meaning",
                    ),
                ),
                ("at", models.DateTimeField(verbose_name="signed at")),
                (
                    "image",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="audit.storedfile",
                        verbose_name="signature image",
                    ),
                ),
                (
                    "snapshot",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="signatures",
                        to="review.snapshot",
                        verbose_name="snapshot",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "signature",
                "ordering": ["pk"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("snapshot", "meaning"), name="one_signature_a_meaning"
                    )
                ],
            },
        ),
    ]
