"""Logs what a migration does to the logged rows, in that migration's own transaction.

So a migration may add, fill or rewrite a field, and the audit still agrees. What differed from the
trail before the upgrade is left for the audit to find.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import partial
from typing import Any

from django.apps.registry import Apps
from django.db import migrations, models
from django.db.migrations.operations.fields import FieldOperation

from labcal.core.access.roles import Program
from labcal.core.audit import registers, trail
from labcal.core.audit.models import TrailEntry

_ACTOR = Program("labcal migrate")
_WRITE_ANYTHING = (migrations.RunPython, migrations.RunSQL, migrations.SeparateDatabaseAndState)
_Place = tuple[str, str]  # a subject, and a field's name or what happened to the whole row


def log_changes_of(plan: Sequence[migrations.Migration], before: Apps) -> None:
    """Gives each migration a last step. `before` has the models as they are in the database."""
    if not ("trailentry" in before.all_models["audit"] and TrailEntry.objects.exists()):
        return
    known = {
        place
        for model in registers.compared_models(before)
        if any(_may_change(migration, model) for migration in plan)
        for mismatch in registers.mismatches(model)
        for place in _places(mismatch)
    }
    for migration in plan:
        if any(isinstance(o, (*_WRITE_ANYTHING, FieldOperation)) for o in migration.operations):
            step = migrations.RunPython(partial(_log, copy(migration), known))
            migration.operations = [*migration.operations, step]


def _may_change(migration: migrations.Migration, model: type[models.Model]) -> bool:
    name = (model._meta.app_label, model._meta.model_name)
    return any(
        (migration.app_label, step.model_name_lower) == name
        if isinstance(step, FieldOperation)
        else isinstance(step, _WRITE_ANYTHING)
        for step in migration.operations
    )


def _places(mismatch: registers.Mismatch) -> Iterator[_Place]:
    names = mismatch.changes if mismatch.event == "changed" else [f"row {mismatch.event}"]
    return ((trail.subject_of(mismatch.row), name) for name in names)


def _log(migration: migrations.Migration, known: set[_Place], after: Apps, editor: Any) -> None:
    touched = [m for m in registers.compared_models(after) if _may_change(migration, m)]
    with trail.writing():
        for model in touched:
            for mismatch in registers.mismatches(model):
                if not (new := {name for _subject, name in set(_places(mismatch)) - known}):
                    continue
                event, changes = mismatch.event, mismatch.changes
                if event == "changed":
                    event, changes = "upgraded", {name: changes[name] for name in new}
                trail.log(
                    actor=_ACTOR,
                    action=f"{model._meta.model_name}.{event}",
                    subject=mismatch.row,
                    changes=changes,
                    reason=str(migration),
                )
