"""A table's rows, as lines of JSON that mean the same to both databases."""

import json
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

from django.db import connection, models
from django.db.models.functions import Cast

from labcal.operations.backups.container import PIECE
from labcal.operations.backups.schema import Table, columns


def _as_text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, UUID | Decimal):
        return str(value)
    raise TypeError(f"A backup has no form for a column of {type(value).__name__}.")


def parts(table: Table) -> Iterator[bytes]:
    """Whole lines, about a megabyte at a time. JSON stays the text that the database has."""
    selected = [
        Cast(f.attname, models.TextField()) if isinstance(f, models.JSONField) else f.attname
        for f in columns(table).values()
    ]
    rows = table._base_manager.order_by(table._meta.pk.attname).values_list(*selected)
    encoder = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_as_text)
    part = bytearray()
    for row in rows.iterator(200):
        part += encoder.encode(row).encode() + b"\n"
        if len(part) >= PIECE:
            yield bytes(part)
            part.clear()
    if part:
        yield bytes(part)


def _preparer(field: "models.Field[Any, Any]") -> Callable[[Any], Any]:
    if isinstance(field, models.JSONField | models.CharField | models.TextField):
        return lambda text: text
    return lambda value: field.get_db_prep_save(field.to_python(value), connection)


def insert(table: Table, names: Sequence[str], rows: list[list[Any]]) -> None:
    fields, quote = columns(table), connection.ops.quote_name
    preparers = [_preparer(fields[name]) for name in names]
    ready = [[prepare(v) for prepare, v in zip(preparers, row, strict=True)] for row in rows]
    place = f"{quote(table._meta.db_table)} ({', '.join(map(quote, names))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "sqlite":
            marks = ", ".join(["%s"] * len(names))
            cursor.executemany(f"INSERT INTO {place} VALUES ({marks})", ready)
            return
        with cursor.copy(f"COPY {place} FROM STDIN") as copy:
            for row in ready:
                copy.write_row(row)


def last_id(table: Table) -> int:
    """The highest id ever given. A removed row keeps its id in the trail, so none is reused."""
    if not (field := table._meta.auto_field):
        return 0
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute(
                "SELECT seq FROM sqlite_sequence WHERE name = %s", [table._meta.db_table]
            )
        else:
            cursor.execute(
                "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s)::regclass)",
                [table._meta.db_table, field.column],
            )
        return int((cursor.fetchone() or [0])[0] or 0)


def continue_ids(table: Table, last: int) -> None:
    if not (field := table._meta.auto_field):
        return
    name = table._meta.db_table
    if not (last := max(last, table._base_manager.aggregate(top=models.Max("pk"))["top"] or 0)):
        return
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [name])
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [name, last])
        else:
            cursor.execute(
                "SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [name, field.column, last]
            )
