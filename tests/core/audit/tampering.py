"""Does what someone with full access to the database could."""

from contextlib import contextmanager

from django.db import connection

from labcal.core.audit import triggers


def execute(statement, parameters=None):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)


def drop_trigger(name, table):
    execute(f"DROP TRIGGER {name}" + f" ON {table}" * (connection.vendor == "postgresql"))


@contextmanager
def triggers_lifted():
    for table in triggers.TABLES:
        for name in triggers.definitions(connection, table):
            drop_trigger(name, table)
    yield
    if connection.vendor == "postgresql":  # which alters no table whose checks are pending
        connection.check_constraints()
    for table in triggers.TABLES:
        triggers.install(connection, table)


def tamper(statement, parameters=None):
    """Runs SQL that the triggers would refuse, and leaves them as they were."""
    with triggers_lifted():
        execute(statement, parameters)
