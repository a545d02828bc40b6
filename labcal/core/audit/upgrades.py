"""Changes to a lab's data that an upgrade calls for, and that belong in the trail."""

from collections.abc import Callable
from typing import Any

from django.apps import apps
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate


def after_upgrade(work: Callable[[], object], *, migration: tuple[str, str] | None = None) -> None:
    """Runs `work` once migrations, or the one so named, have brought the lab up to date.

    A migration itself has only the models of its day, and so cannot call a service.
    """

    def receive(plan: list[tuple[Any, bool]] | None = None, **kwargs: Any) -> None:
        applied = {(step.app_label, step.name) for step, backwards in plan or () if not backwards}
        if applied and (migration is None or migration in applied):
            executor = MigrationExecutor(connection)
            if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
                work()

    # Django sends this for no app that lacks models.
    post_migrate.connect(receive, sender=apps.get_app_config("audit"), weak=False)
