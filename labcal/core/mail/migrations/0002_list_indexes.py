from django.conf import settings
from django.db import migrations, models

from labcal.core.audit.trigrams import TrigramIndex


class Migration(migrations.Migration):
    dependencies = [
        ("mail", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["created_at", "id"], name="message_by_created_at"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["kind", "id"], name="message_by_kind"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["topic", "id"], name="message_by_topic"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["address", "id"], name="message_by_address"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["state", "id"], name="message_by_state"),
        ),
        TrigramIndex("mail_message", ["topic", "address", "cause"]),
        TrigramIndex("accounts_user", ["username", "name", "name_en", "email"]),
    ]
