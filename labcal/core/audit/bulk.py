"""Saves many rows of one model, with the entry for each that `trail.save` would log.

It runs under the lab's write lock, so it spares each row the work of the ORM.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db import connection, connections, models
from django.utils import timezone

from labcal.core.access.roles import Actor
from labcal.core.audit import trail
from labcal.core.audit.canonical import sha256
from labcal.core.audit.models import TrailEntry

BATCH = 1000
_AS_THEY_ARE = (str, int, type(None))


class Save(NamedTuple):
    """`fields` are all that a new row was given, or all in which a stored one differs."""

    before: models.Model | None
    after: models.Model
    fields: Sequence[str]
    reason: str


def save_all(*, actor: Actor, saves: Sequence[Save]) -> Iterator[int]:
    """Yields how many each batch held. A row that these refer to must have been saved."""
    if not connection.in_atomic_block:
        raise RuntimeError("An entry belongs in the transaction of its change: use writing().")
    for start in range(0, len(saves), BATCH):
        batch = saves[start : start + BATCH]
        table = _Table(type(batch[0].after))
        table.insert([save.after for save in batch if not save.before])
        table.update([save for save in batch if save.before])
        _log(actor, table, batch)
        yield len(batch)


class _Table:
    def __init__(self, model: type[models.Model]) -> None:
        self.model, self._database = model, connections["default"]
        self.fields = {f.name: f for f in model._meta.fields if not f.primary_key}
        unlogged = getattr(model, "unlogged_fields", ())
        self.filled_by_default = [
            name for name, f in self.fields.items() if name not in unlogged and f.get_default()
        ]
        self._names: dict[int, str] = {}

    def _value(self, row: models.Model, field: "models.Field[Any, Any]") -> Any:
        value = getattr(row, field.attname)
        if value is None and field.is_relation and (related := getattr(row, field.name)):
            setattr(row, field.name, related)  # it had no key yet when it was given
            return related.pk
        if type(value) in _AS_THEY_ARE and not isinstance(field, models.JSONField):
            return value
        return field.get_db_prep_save(value, self._database)

    def insert(self, rows: list[models.Model]) -> None:
        fields = list(self.fields.values())
        values = [[self._value(row, field) for field in fields] for row in rows]
        keys = _insert(self.model, [str(field.column) for field in fields], values, returning=True)
        for row, key in zip(rows, keys, strict=True):
            row.pk, row._state.adding = key, False

    def update(self, saves: list[Save]) -> None:
        alike = defaultdict(list)
        for save in saves:
            values = [self._value(save.after, self.fields[name]) for name in save.fields]
            alike[tuple(save.fields)].append([*values, save.after.pk])
        with connection.cursor() as cursor:
            for names, rows in alike.items():
                columns = ", ".join(f'"{self.fields[name].column}" = %s' for name in names)
                table = self.model._meta.db_table
                cursor.executemany(f'UPDATE "{table}" SET {columns} WHERE id = %s', rows)

    def logged(self, row: models.Model | None, name: str) -> Any:
        value = getattr(row, name) if row else None
        if isinstance(value, models.Model):
            if id(value) not in self._names:
                self._names[id(value)] = str(value)
            return {"id": value.pk, "name": self._names[id(value)]}
        return value.isoformat() if isinstance(value, date) else value


def _insert(
    model: type[models.Model], columns: list[str], rows: list[list[Any]], *, returning: bool = False
) -> list[int]:
    """Gives the new keys in the rows' order, in which the one writer's keys rise."""
    most = (connection.features.max_query_params or 30_000) // len(columns)
    names, row = ", ".join(f'"{c}"' for c in columns), f"({', '.join(['%s'] * len(columns))})"
    keys: list[int] = []
    with connection.cursor() as cursor:
        for start in range(0, len(rows), most):
            part = rows[start : start + most]
            sql = f'INSERT INTO "{model._meta.db_table}" ({names}) VALUES '
            sql += ", ".join([row] * len(part))
            cursor.execute(sql + " RETURNING id" * returning, [v for each in part for v in each])
            keys += sorted(key for (key,) in cursor.fetchall()) if returning else []
    return keys


def _log(actor: Actor, table: _Table, saves: Sequence[Save]) -> None:
    (sequence, previous), at = trail.head(), timezone.now()
    stored_at = connection.ops.adapt_datetimefield_value(at)
    kind, noun, rows = trail.kind_of(table.model), table.model._meta.model_name, []
    shared = trail.authorship(actor, at)
    for before, after, fields, reason in saves:
        action, subject = f"{noun}.{'changed' if before else 'created'}", f"{kind}:{after.pk}"
        names = fields if before else [*fields, *table.filled_by_default]
        changes = {name: (table.logged(before, name), table.logged(after, name)) for name in names}
        text = trail.entry_text(
            sequence := sequence + 1, previous, shared, action, subject, changes, reason
        )
        previous = sha256(text)
        rows.append([sequence, stored_at, actor.pk, action, subject, text, previous])
    _insert(TrailEntry, ["sequence", "at", "actor_id", "action", "subject", "text", "hash"], rows)
