from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.models.signals import post_migrate


def _install(**kwargs: Any) -> None:
    from django.db.migrations.executor import MigrationExecutor

    from labcal.registers.methods.services import install_builtin_procedures

    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):  # not after a partial one
        install_builtin_procedures()


class MethodsConfig(AppConfig):
    name = "labcal.registers.methods"

    def ready(self) -> None:
        post_migrate.connect(_install, sender=self)
