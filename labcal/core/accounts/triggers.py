"""Triggers that refuse to delete a user, whom the trail and the certificates name."""

from typing import Any

from django.db import connections, transaction

_REFUSAL = "Users are deactivated, never deleted"
_TRIGGER = "accounts_user_no_delete"
_STATEMENTS = {
    "sqlite": [
        f"CREATE TRIGGER IF NOT EXISTS {_TRIGGER} BEFORE DELETE ON accounts_user "
        f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    ],
    "postgresql": [
        "CREATE OR REPLACE FUNCTION labcal_keep_users() RETURNS trigger LANGUAGE plpgsql AS $$"
        f"BEGIN RAISE restrict_violation USING MESSAGE = '{_REFUSAL}'; END$$",
        f"DROP TRIGGER IF EXISTS {_TRIGGER} ON accounts_user",
        f"CREATE TRIGGER {_TRIGGER} BEFORE DELETE OR TRUNCATE ON accounts_user "
        "FOR EACH STATEMENT EXECUTE FUNCTION labcal_keep_users()",
    ],
}


def keep_users(using: str, **kwargs: Any) -> None:
    """Runs after every migration, since SQLite alters a table by making it anew."""
    database = connections[using]
    if "accounts_user" in database.introspection.table_names():
        with transaction.atomic(using), database.cursor() as cursor:
            for statement in _STATEMENTS[database.vendor]:
                cursor.execute(statement)
