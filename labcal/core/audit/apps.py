from collections.abc import Sequence
from typing import Any

from django.apps import AppConfig
from django.apps.registry import Apps
from django.db import connection, connections, transaction
from django.db.models.signals import post_migrate, pre_migrate

from labcal.core.audit import triggers


def unapplied_migrations() -> int:
    """Some are left after a `migrate` that stopped short of the newest migrations."""
    from django.db.migrations.executor import MigrationExecutor

    executor = MigrationExecutor(connection)
    return len(executor.migration_plan(executor.loader.graph.leaf_nodes()))


class AuditConfig(AppConfig):
    """SQLite alters a table by making it anew, without its triggers, so they are put back.

    Only those that stood before the migration: one that somebody removed is for the audit to find.
    """

    name = "labcal.core.audit"
    _guarded: tuple[str, ...] = ()

    def ready(self) -> None:
        pre_migrate.connect(self._note_triggers, sender=self)
        pre_migrate.connect(self._log_upgrade, sender=self)
        post_migrate.connect(self._finish_upgrade, sender=self)
        post_migrate.connect(self._keep_triggers, sender=self)

    def _log_upgrade(self, apps: Apps, plan: list[tuple[Any, bool]], **kwargs: Any) -> None:
        from labcal.core.audit.migration_log import log_changes_of

        log_changes_of([migration for migration, backwards in plan if not backwards], apps)

    def _finish_upgrade(self, plan: Sequence[tuple[Any, bool]] = (), **kwargs: Any) -> None:
        applied = {(step.app_label, step.name) for step, backwards in plan if not backwards}
        if applied and not unapplied_migrations():
            from labcal.config.upgrades import AFTER_UPGRADE

            for work, migration in AFTER_UPGRADE:
                if migration is None or migration in applied:
                    work()

    def _note_triggers(self, using: str, plan: list[tuple[Any, bool]], **kwargs: Any) -> None:
        is_backwards = any(backwards for _migration, backwards in plan)
        tables = () if is_backwards else triggers.TABLES
        self._guarded = tuple(t for t in tables if not triggers.lacking(connections[using], t))

    def _keep_triggers(self, using: str, **kwargs: Any) -> None:
        guarded, self._guarded = self._guarded, ()
        for table in guarded:
            if triggers.lacking(connections[using], table):
                with transaction.atomic(using):
                    triggers.install(connections[using], table)
