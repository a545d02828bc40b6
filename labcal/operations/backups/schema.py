"""Which tables and columns a backup holds, at any release's migrations."""

from collections.abc import Collection
from typing import Any

from django.db import connection, models
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from labcal.compute.text import bad
from labcal.core.audit.blobs import FILES

Table = type[models.Model]
Step = tuple[str, str]  # an app and one of its migrations

# Every other table is backed up.
LEFT_OUT = {
    "django_session": "Everyone signs in again.",
    "signin_failures": "Counts that lapse by themselves, under names that need the secret key.",
    "averages_computation": "A cache.",
    "importing_upload": "Files that wait to be imported, and their previews.",
    "certificates_rendering": "Claims of workers that are gone.",
    "jobs_run": "It is about an installation, and not the lab.",
    "django_content_type": "Migrating fills it.",
    "auth_permission": "Migrating fills it.",
    "auth_group": "Roles are columns of the user.",
    "auth_group_permissions": "Roles are columns of the user.",
}


def applied() -> list[Step]:
    return sorted(MigrationRecorder(connection).applied_migrations())


def unknown(steps: Collection[Step]) -> list[str]:
    known = MigrationLoader(None).disk_migrations
    return [".".join(step) for step in steps if step not in known]


def refuse_newer_data() -> None:
    if names := unknown(applied()):
        raise bad(
            "The lab's data is from a newer labcal (migration {name}). Install that version "
            "again, or go back to the copy or backup from before the upgrade.",
            "实验室数据来自较新版本的 labcal（迁移 {name}）。"
            "请重新安装该版本，或改用升级前的副本或备份。",
            name=names[0],
        )


def all_tables(steps: Collection[Step]) -> dict[str, Table]:
    """The models as they were after these migrations."""
    if not steps:
        return {}
    found = MigrationLoader(None).project_state(list(steps)).apps.get_models(True)
    return {m._meta.db_table: m for m in found if m._meta.managed and not m._meta.proxy}


def tables_of_rows(steps: Collection[Step]) -> dict[str, Table]:
    tables = all_tables(steps)
    return {name: tables[name] for name in sorted(tables.keys() - {FILES, *LEFT_OUT})}


def columns(table: Table) -> "dict[str, models.Field[Any, Any]]":
    fields = table._meta.local_fields
    return {f.column: f for f in fields if f.column and not isinstance(f, models.GeneratedField)}
