import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("certificates", "0006_list_indexes"),
        ("instruments", "0002_list_indexes"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="DueSettings",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "lead_days",
                    models.PositiveSmallIntegerField(
                        default=30,
                        help_text="So many days before its date, a thing is due soon and its reminder goes out.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="days of notice",
                    ),
                ),
                (
                    "remind_customers",
                    models.BooleanField(
                        default=True,
                        help_text="Only where an interval was agreed. The letter goes to each of their logins.",
                        verbose_name="remind customers of their instruments",
                    ),
                ),
                (
                    "waiting_days",
                    models.PositiveSmallIntegerField(
                        default=7,
                        help_text="After that, the home pages mark it as late.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="days that a record may wait",
                    ),
                ),
            ],
            options={
                "verbose_name": "settings of reminders",
                "constraints": [
                    models.CheckConstraint(condition=models.Q(("id", 1)), name="one_due_settings")
                ],
            },
        ),
        migrations.CreateModel(
            name="Reminder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("made_on", models.DateField(verbose_name="made on")),
                ("count", models.PositiveIntegerField(verbose_name="things due")),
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
                "verbose_name": "reminder",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="DueDate",
            fields=[
                (
                    "certificate",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="certificates.certificate",
                    ),
                ),
                ("calibrated_on", models.DateField()),
                ("due_on", models.DateField(null=True)),
                (
                    "customer",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="instruments.customer",
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="due_dates",
                        to="instruments.instrument",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["due_on", "certificate"], name="due_by_date"),
                    models.Index(
                        fields=["customer", "due_on", "instrument"], name="due_by_customer"
                    ),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("instrument", "customer"), name="one_due_date")
                ],
            },
        ),
        migrations.CreateModel(
            name="Reminded",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "thing",
                    models.CharField(
                        choices=[
                            ("certificate", "Certificate expires"),
                            ("check", "Intermediate check"),
                            ("instrument", "Recalibration"),
                        ],
                        max_length=12,
                    ),
                ),
                ("thing_id", models.BigIntegerField()),
                ("due_on", models.DateField()),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "reminder",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="things",
                        to="due.reminder",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["user", "due_on"], name="reminded_by_user")],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("thing", "thing_id", "due_on", "user"), name="reminded_once"
                    )
                ],
            },
        ),
    ]
