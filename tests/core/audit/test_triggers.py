import pytest
from django.apps import apps
from django.core.management import CommandError, call_command
from django.core.management.sql import emit_post_migrate_signal, emit_pre_migrate_signal
from django.db import IntegrityError, connection, models, transaction
from django.db.migrations.executor import MigrationExecutor

from labcal.core.audit import triggers
from labcal.core.audit.models import TrailEntry
from tests.conftest import Bench
from tests.core.audit.tampering import drop_trigger, execute, tamper

MODELS = {m._meta.db_table: m for m in apps.get_models() if m._meta.db_table in triggers.TABLES}
# The last migration of each app in the release before the triggers.
RELEASED = {
    "audit": "0001_initial",
    "accounts": "0002_accreditation_mark",
    "methods": "0004_earlier_versions",
    "instruments": "0001_initial",
    "standards": "0001_initial",
    "review": "0001_initial",
    "calibrations": "0001_initial",
    "averages": "0001_initial",
    "certificates": "0001_initial",
}


def changes(table):
    key = triggers.TABLES[table]
    copy = f"INTO {table} SELECT * FROM {table}"
    yield f"UPDATE {table} SET {key} = {key}"
    yield f"DELETE FROM {table}"
    yield f"INSERT {copy} WHERE true ON CONFLICT ({key}) DO UPDATE SET {key} = excluded.{key}"
    if connection.vendor == "sqlite":
        yield f"INSERT OR REPLACE {copy}"
        if key != "id":  # a new key, in the place of an old row
            others = ", ".join(f.column for f in MODELS[table]._meta.fields if f.column != key)
            yield (
                f"REPLACE INTO {table} (rowid, {key}, {others}) "
                f"SELECT rowid, '-' || {key}, {others} FROM {table}"
            )
    else:
        yield f"TRUNCATE {table} CASCADE"
        yield f"SET LOCAL session_replication_role = replica; DELETE FROM {table}"
        if key == "id":
            yield "TRUNCATE review_record CASCADE"


def assert_guarded():
    connection.check_constraints()  # PostgreSQL truncates no table whose checks are pending
    for table, model in MODELS.items():
        before = list(model.objects.order_by("pk").values())
        assert before
        for statement in changes(table):
            if "replica" in statement and not is_superuser():
                continue
            with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
                execute(statement)
        assert list(model.objects.order_by("pk").values()) == before
        assert triggers.lacking(connection, table) == []


def is_superuser():
    return connection.connection.info.parameter_status("is_superuser") == "on"


def test_after_every_migration_the_database_refuses_each_kind_of_change(bench):
    bench.record("submit")
    assert MODELS.keys() >= {"audit_trailentry", "audit_storedfile", "review_snapshot"}
    assert_guarded()


def test_tampering_in_a_test_leaves_the_triggers_in_place(bench):
    bench.record("submit")
    tamper("UPDATE audit_trailentry SET action = 'x' WHERE sequence = 1")
    assert TrailEntry.objects.get(pk=1).action == "x"
    assert_guarded()


@pytest.mark.django_db(transaction=True)
@pytest.mark.slow
def test_a_database_of_the_last_release_gets_them():
    if connection.vendor == "postgresql":
        execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    else:
        with connection.constraint_checks_disabled():
            for table in connection.introspection.table_names():
                execute(f'DROP TABLE "{table}"')
    MigrationExecutor(connection).migrate(list(RELEASED.items()))
    assert all(len(triggers.lacking(connection, table)) == 3 for table in MODELS)
    call_command("migrate", verbosity=0)
    Bench().record("submit")
    assert_guarded()


@pytest.mark.django_db(transaction=True)
def test_they_outlive_a_later_migration_that_remakes_their_tables():
    Bench().record("submit")
    emit_pre_migrate_signal(0, False, "default", plan=[], apps=apps)
    with connection.schema_editor() as editor:
        for model in MODELS.values():
            old = next(f for f in model._meta.fields if isinstance(f, models.CharField))
            new = models.CharField(max_length=200, primary_key=old.primary_key)
            new.set_attributes_from_name(old.name)
            new.model = model
            editor.alter_field(model, old, new)
    lost = [table for table in MODELS if triggers.lacking(connection, table)]
    assert lost == (list(MODELS) if connection.vendor == "sqlite" else [])
    emit_post_migrate_signal(0, False, "default", plan=[])
    assert_guarded()
    with pytest.raises(CommandError, match="couldn't be flushed"):
        call_command("flush", interactive=False)


@pytest.mark.django_db(transaction=True)
def test_migrating_does_not_hide_that_one_was_removed():
    drop_trigger("review_snapshot_no_delete", "review_snapshot")
    call_command("migrate", verbosity=0)
    assert triggers.lacking(connection, "review_snapshot") == ["review_snapshot_no_delete"]
