from django.db import migrations


class Migration(migrations.Migration):
    """Without it, sorting records by who began them sorts them all."""

    dependencies = [("review", "0005_list_indexes")]

    operations = [
        migrations.RunSQL(
            "CREATE INDEX IF NOT EXISTS user_by_name ON accounts_user (name, id)",
            "DROP INDEX IF EXISTS user_by_name",
        )
    ]
