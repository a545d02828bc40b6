from typing import Any

from django.db import migrations, models


def find_given(apps: Any, editor: Any) -> None:
    """Whoever checks or approves with a password that another user set chooses their own."""
    users, entries = apps.get_model("accounts", "User"), apps.get_model("audit", "TrailEntry")
    for user in users.objects.filter(models.Q(is_reviewer=True) | models.Q(is_signatory=True)):
        own = entries.objects.filter(subject=f"accounts.user:{user.pk}")
        last = own.filter(text__contains='"password":[').order_by("sequence").last()
        if last and last.actor_id not in (None, user.pk) and not user.password.startswith("!"):
            users.objects.filter(pk=user.pk).update(must_change_password=True)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0004_log_addresses")]
    operations = [
        migrations.AddField(
            model_name="user",
            name="must_change_password",
            field=models.BooleanField(
                default=False, editable=False, verbose_name="must choose a new password"
            ),
        ),
        migrations.RunPython(find_given, migrations.RunPython.noop),
    ]
