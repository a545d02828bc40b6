"""Reads one row by its key, on the paths that run at every request or keystroke."""

from functools import cache
from typing import TypeVar

from django.db import connection, models

_Row = TypeVar("_Row", bound=models.Model)


@cache
def _query(model: type[models.Model]) -> str:
    table, key = map(connection.ops.quote_name, (model._meta.db_table, model._meta.pk.column or ""))
    columns = (connection.ops.quote_name(f.column or "") for f in model._meta.concrete_fields)
    return f"SELECT {', '.join(columns)} FROM {table} WHERE {key} = %s"


def by_key(model: type[_Row], key: int) -> _Row | None:
    """Composing a query costs Django several times what it costs the database to answer it."""
    return next(iter(model._default_manager.raw(_query(model), [key])), None)
