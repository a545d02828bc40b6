from datetime import timedelta
from typing import Any

from django.db import migrations, models
from django.utils import timezone


def give_terms(apps: Any, editor: Any) -> None:
    """A year from the upgrade, so that no program stops unannounced."""
    endless = apps.get_model("api", "Token").objects.filter(expires_on=None)
    endless.update(expires_on=timezone.now().date() + timedelta(days=365))


class Migration(migrations.Migration):
    dependencies = [("api", "0001_tokens")]
    operations = [
        migrations.RunPython(give_terms, migrations.RunPython.noop),
        migrations.AlterField(
            model_name="token",
            name="expires_on",
            field=models.DateField(
                blank=True,
                help_text="It works to the end of this day. Leave it empty for a year.",
                verbose_name="valid until",
            ),
        ),
    ]
