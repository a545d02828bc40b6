"""Makes sure that a database holds no lab, and clears what a first start leaves in it."""

from django.apps import apps
from django.db import connection

from labcal.audit import blobs
from labcal.backups import schema
from labcal.compute.text import bad

_TRAIL, _SEALS = "audit_trailentry", "sealing_seal"
# Migrating installs the built-in procedures, and the first start makes a self-signed key.
_FILLED_UNASKED = {_TRAIL, _SEALS, blobs.FILES, "methods_method", "methods_methodversion"}


def _own_tables() -> set[str]:
    """Another program's tables in the same database are left alone."""
    today = {model._meta.db_table for model in apps.get_models(include_auto_created=True)}
    known = today | schema.all_tables(schema.applied()).keys()
    return known.intersection(connection.introspection.table_names())


def _has_rows(table: str, condition: str = "") -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT 1 FROM {connection.ops.quote_name(table)} {condition} LIMIT 1")
        return bool(cursor.fetchone())


def require_vacant() -> set[str]:
    """Gives the tables that there are."""
    schema.refuse_newer_data()
    tables = _own_tables()
    if any(map(_has_rows, tables - _FILLED_UNASKED - schema.LEFT_OUT.keys())) or (
        _TRAIL in tables and _has_rows(_TRAIL, "WHERE actor_id IS NOT NULL")
    ):
        raise bad(
            "The database {name} holds a lab, which a restore never overwrites. "
            "Point LABCAL_DATA_DIR at a new folder, or DATABASE_URL at a new database.",
            "数据库 {name} 中已有实验室数据，恢复不会将其覆盖。"
            "请将 LABCAL_DATA_DIR 指向新目录，或将 DATABASE_URL 指向新数据库。",
            name=connection.settings_dict["NAME"],
        )
    return tables


def clear() -> set[str]:
    """Drops the tables, with their triggers. Gives the fingerprints of the seals that went."""
    tables, seals = require_vacant(), set()
    cascade = " CASCADE" if connection.vendor == "postgresql" else ""
    with connection.cursor() as cursor:
        if _SEALS in tables:
            cursor.execute(f"SELECT fingerprint FROM {_SEALS}")
            seals = {row[0] for row in cursor.fetchall()}
        for table in sorted(tables | {"django_migrations"}):
            cursor.execute(f"DROP TABLE IF EXISTS {connection.ops.quote_name(table)}{cascade}")
    return seals
