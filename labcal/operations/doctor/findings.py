from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.db import Error, connection

from labcal.operations.management.database import unapplied_migrations

OK, WARN, FAIL = "ok", "warning", "failed"


class Diagnosis(NamedTuple):
    level: str
    message: str


class SkippedError(Exception):
    """The check does not apply, or rests on another that has failed."""


def require_database() -> None:
    """Connecting to SQLite would make its file, and the doctor changes nothing."""
    if connection.vendor == "sqlite" and not Path(connection.settings_dict["NAME"]).exists():
        raise SkippedError(f"{settings.DATA_DIR} holds no lab yet. “labcal serve” makes one.")


def unapplied() -> int:
    require_database()
    try:
        return unapplied_migrations()
    except Error:
        raise SkippedError("The database does not answer.") from None


def require_tables() -> None:
    if unapplied():
        raise SkippedError("The database must be migrated first.")
