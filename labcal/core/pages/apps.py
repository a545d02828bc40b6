import sys
from importlib import import_module

from django.apps import AppConfig
from django.conf import settings

_POSTGRESQL_FIELDS = "django.contrib.postgres.fields"


def _load_tables_without_psycopg() -> None:
    """django-tables2 loads psycopg if it can, for a column that labcal does not use.

    That is 11 MB of an embedded lab's memory. A module that is None counts as not installed.
    """
    if "sqlite" in str(settings.DATABASES["default"]["ENGINE"]):
        is_unloaded = sys.modules.setdefault(_POSTGRESQL_FIELDS, None) is None  # type: ignore[arg-type]
        try:
            import_module("django_tables2")
        finally:
            if is_unloaded:
                del sys.modules[_POSTGRESQL_FIELDS]


class PagesConfig(AppConfig):
    name = "labcal.core.pages"


_load_tables_without_psycopg()  # before Django imports that app
