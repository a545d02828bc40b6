"""A migration that is not on the disk is run on a lab, as `labcal migrate` would run it."""

import pytest
from django.db import connection, migrations, models
from django.db.migrations.executor import MigrationExecutor

from labcal.core.audit import migration_log, registers, trail
from labcal.core.audit.heads import current_head
from labcal.operations.auditing import audit
from labcal.records.calibrations.models import Study
from labcal.registers.instruments.models import Customer
from tests.conftest import Bench

pytestmark = pytest.mark.django_db(transaction=True)


def upgrade(*operations):
    """Gives the models after it."""
    migration = migrations.Migration("9999_later", "instruments")
    migration.operations = list(operations)
    state = MigrationExecutor(connection).loader.project_state()
    migration_log.log_changes_of([migration], state.apps)
    with connection.schema_editor() as editor:
        return migration.apply(state, editor).apps


def rewrite(apps, editor):
    customers, studies = (
        apps.get_model("instruments.Customer"),
        apps.get_model("calibrations.Study"),
    )
    customers.objects.update(notes="Filled in.")
    customers.objects.create(name="Split off")
    studies.objects.first().delete()


def test_added_fields_are_logged_and_then_compared():
    Bench()
    later = upgrade(
        migrations.AddField("customer", "is_mailed", models.BooleanField(default=True)),
        migrations.AddField("customer", "tags", models.JSONField(default=list)),
    ).get_model("instruments.Customer")
    assert not list(registers.mismatches(later))
    entry = trail.entries_about(later.objects.first()).last().content
    assert (entry["action"], entry["reason"]) == ("customer.upgraded", "instruments.9999_later")
    assert entry["changes"] == {"is_mailed": [None, True]}
    later.objects.update(is_mailed=False, tags=["forged"])
    assert next(registers.mismatches(later)).changes.keys() == {"is_mailed", "tags"}


def test_rewritten_rows_are_logged_but_an_earlier_change_by_sql_is_still_found():
    Bench()
    studies, first = Study.objects.count(), Customer.objects.order_by("pk").first()
    Customer.objects.filter(pk=first.pk).update(name="Forged")
    upgrade(migrations.RunPython(rewrite))
    assert "“name” is “Forged”" in audit().fault
    Customer.objects.filter(pk=first.pk).update(name=first.name)
    assert (Study.objects.count(), audit().fault) == (studies - 1, None)


def test_a_migration_that_fails_logs_nothing():
    Bench()
    head = current_head()
    with pytest.raises(ZeroDivisionError):
        upgrade(migrations.RunPython(rewrite), migrations.RunPython(lambda *_: 1 / 0))
    assert (current_head(), audit().fault) == (head, None)
