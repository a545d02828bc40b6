import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("audit", "0002_triggers"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Seal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "fingerprint",
                    models.CharField(
                        db_index=True, max_length=64, verbose_name="SHA-256 fingerprint"
                    ),
                ),
                ("subject", models.TextField(verbose_name="issued to")),
                ("issuer", models.TextField(verbose_name="certified by")),
                ("algorithm", models.CharField(max_length=20, verbose_name="algorithm")),
                ("is_self_signed", models.BooleanField(verbose_name="self-signed")),
                ("valid_until", models.DateTimeField(verbose_name="valid until")),
                ("certificates", models.TextField()),
                (
                    "used_from",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="in use from"
                    ),
                ),
            ],
            options={
                "verbose_name": "seal",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="SignatureImage",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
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
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="signature_image",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "signature image",
            },
        ),
        migrations.CreateModel(
            name="SealSettings",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "time_stamp_url",
                    models.CharField(
                        blank=True,
                        help_text="Optional. The address of an RFC 3161 service. While it does not answer, certificates wait.",
                        max_length=300,
                        verbose_name="time-stamp service",
                    ),
                ),
                (
                    "stamp",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="audit.storedfile",
                        verbose_name="the lab's stamp",
                    ),
                ),
            ],
            options={
                "verbose_name": "settings of the seal",
                "constraints": [
                    models.CheckConstraint(condition=models.Q(("id", 1)), name="one_seal_settings")
                ],
            },
        ),
    ]
