from django.conf import settings
from django.core.management.base import CommandError
from django.db import connection

from labcal.accounts.models import Lab


def holds_lab() -> bool:
    return Lab._meta.db_table in connection.introspection.table_names() and Lab.objects.exists()


def require_lab() -> None:
    if not holds_lab():
        raise CommandError(
            f"{settings.DATA_DIR} holds no lab. Set LABCAL_DATA_DIR, or run “labcal serve” first.",
            returncode=2,
        )
