"""Triggers that refuse to change or delete the rows of append-only tables."""

from collections.abc import Iterator
from typing import Any

from django.db import migrations
from django.db.backends.base.base import BaseDatabaseWrapper

# Each guarded table, with its key.
TABLES = {
    "audit_trailentry": "sequence",
    "audit_storedfile": "sha256",
    "review_snapshot": "id",
    "review_signature": "id",
}

_REFUSAL = "is append-only: labcal never changes or removes its rows"
_FUNCTION = "labcal_refuse_change"
_FUNCTION_BODY = (
    "BEGIN RAISE EXCEPTION USING ERRCODE = 'restrict_violation', "
    f"MESSAGE = TG_TABLE_NAME || ' {_REFUSAL}'; END"
)
_SQLITE_TRIGGERS = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = %s"
_POSTGRESQL_TRIGGERS = """
    SELECT tgname, pg_get_triggerdef(t.oid, true) FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid
    WHERE tgrelid = to_regclass(%s) AND tgenabled IN ('O', 'A') AND prosrc = %s
"""


def definitions(database: BaseDatabaseWrapper, table: str) -> dict[str, str]:
    """Each trigger's statement by its name, spelt as the database gives it back."""
    if database.vendor == "postgresql":
        run = f"EXECUTE FUNCTION {_FUNCTION}()"
        bodies = {
            "update": f"BEFORE UPDATE ON {table} FOR EACH ROW {run}",
            "delete": f"BEFORE DELETE ON {table} FOR EACH ROW {run}",
            "truncate": f"BEFORE TRUNCATE ON {table} FOR EACH STATEMENT {run}",
        }
    else:
        run, key = f"BEGIN SELECT RAISE(ABORT, '{table} {_REFUSAL}'); END", TABLES[table]
        taken = f"EXISTS (SELECT 1 FROM {table} WHERE {key} = NEW.{key} OR rowid = NEW.rowid)"
        bodies = {
            "update": f"BEFORE UPDATE ON {table} {run}",
            "delete": f"BEFORE DELETE ON {table} {run}",
            # INSERT OR REPLACE removes the row in its way, and fires no trigger for that.
            "replace": f"BEFORE INSERT ON {table} WHEN {taken} {run}",
        }
    return {
        f"{table}_no_{verb}": f"CREATE TRIGGER {table}_no_{verb} {body}"
        for verb, body in bodies.items()
    }


def lacking(database: BaseDatabaseWrapper, table: str) -> list[str]:
    """The table's triggers that are missing, disabled or altered."""
    with database.cursor() as cursor:
        if database.vendor == "postgresql":
            cursor.execute(_POSTGRESQL_TRIGGERS, [table, _FUNCTION_BODY])
        else:
            cursor.execute(_SQLITE_TRIGGERS, [table])
        found = dict(cursor.fetchall())
    return [name for name, sql in definitions(database, table).items() if found.get(name) != sql]


def _removal(database: BaseDatabaseWrapper, table: str) -> Iterator[str]:
    place = f" ON {table}" if database.vendor == "postgresql" else ""
    return (f"DROP TRIGGER IF EXISTS {name}{place}" for name in definitions(database, table))


def _installation(database: BaseDatabaseWrapper, table: str) -> Iterator[str]:
    yield from _removal(database, table)
    if database.vendor == "postgresql":
        yield (
            f"CREATE OR REPLACE FUNCTION {_FUNCTION}() RETURNS trigger LANGUAGE plpgsql "
            f"AS $${_FUNCTION_BODY}$$"
        )
    for name, statement in definitions(database, table).items():
        yield statement
        if database.vendor == "postgresql":  # or a session that calls itself a replica passes
            yield f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {name}"


def install(database: BaseDatabaseWrapper, table: str) -> None:
    with database.cursor() as cursor:
        for statement in _installation(database, table):
            cursor.execute(statement)


def guarding(table: str) -> migrations.RunPython:
    """The step of a migration that gives a table its triggers."""

    def forwards(apps: Any, editor: Any) -> None:
        for statement in _installation(editor.connection, table):
            editor.execute(statement, None)

    def backwards(apps: Any, editor: Any) -> None:
        for statement in _removal(editor.connection, table):
            editor.execute(statement, None)

    return migrations.RunPython(forwards, backwards)
