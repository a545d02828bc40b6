"""Builds rows through the real services once in a process, and copies them for later tests."""

import copy

from django.apps import apps
from django.core.management.color import no_style
from django.db import connection, transaction
from django.utils import timezone

from labcal.core.audit.models import TrailEntry

_SAVED = {}


def _all_rows():
    found = {}
    with connection.cursor() as cursor:
        for model in apps.get_models(include_auto_created=True):
            cursor.execute(f"SELECT * FROM {connection.ops.quote_name(model._meta.db_table)}")
            columns = tuple(column[0] for column in cursor.description)
            found[model, columns] = cursor.fetchall()
    return found


def _insert(added):
    quote = connection.ops.quote_name
    with transaction.atomic(), connection.cursor() as cursor:
        for (model, columns), rows in added.items():
            cursor.executemany(
                f"INSERT INTO {quote(model._meta.db_table)} ({', '.join(map(quote, columns))}) "
                f"VALUES ({', '.join(['%s'] * len(columns))})",
                rows,
            )
        models = [model for model, _columns in added]
        if resets := connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute("".join(resets))


def built_once(build):
    """What `build()` returns, with the rows that it adds.

    The rows continue the trail and hold dates, so they are reused only after the same entry and in
    the same hour.
    """
    head = TrailEntry.objects.order_by("sequence").values_list("hash").last()
    key = (build, head, f"{timezone.now():%F %H}")
    if key in _SAVED:
        _insert(_SAVED[key][1])
    else:
        before, built, after = _all_rows(), build(), _all_rows()
        assert all(row in after[table] for table in before for row in before[table])
        added = {
            table: [row for row in after[table] if row not in before[table]] for table in after
        }
        _SAVED[key] = built, {table: rows for table, rows in added.items() if rows}
    return copy.deepcopy(_SAVED[key][0])
