from importlib import import_module
from typing import Any

from django.apps import AppConfig, apps
from django.db import connection
from django.db.models.signals import post_migrate


def _hide_misdirected(**kwargs: Any) -> None:
    """No migration can do this, since it writes the trail and the outbox."""
    from django.db.migrations.executor import MigrationExecutor

    from labcal.certificates.misdirected import hide_all_misdirected

    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):  # not after a partial one
        hide_all_misdirected()


class PortalConfig(AppConfig):
    name = "labcal.portal"

    def ready(self) -> None:
        # A worker or a command that only sends must know these letters too.
        import_module("labcal.certificates.notices")
        post_migrate.connect(_hide_misdirected, sender=apps.get_app_config("certificates"))
