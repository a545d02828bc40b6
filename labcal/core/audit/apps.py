from typing import Any

from django.apps import AppConfig
from django.apps.registry import Apps
from django.db import connections, transaction
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.translation import gettext_lazy as _

from labcal.core.audit import triggers


class AuditConfig(AppConfig):
    """SQLite alters a table by making it anew, without its triggers, so they are put back.

    Only those that stood before the migration: one that somebody removed is for the audit to find.
    """

    name = "labcal.core.audit"
    trail_verbs = {
        "triggers_restored": _("The database's triggers were restored"),
        "upgraded": _("Changed by an upgrade"),
    }
    _guarded: tuple[str, ...] = ()

    def ready(self) -> None:
        pre_migrate.connect(self._note_triggers, sender=self)
        pre_migrate.connect(self._log_upgrade, sender=self)
        post_migrate.connect(self._keep_triggers, sender=self)

    def _log_upgrade(self, apps: Apps, plan: list[tuple[Any, bool]], **kwargs: Any) -> None:
        from labcal.core.audit.migration_log import log_changes_of

        log_changes_of([migration for migration, backwards in plan if not backwards], apps)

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
