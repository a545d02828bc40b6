from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate

from labcal.core.audit.apps import unapplied_migrations


def _install(**kwargs: Any) -> None:
    from labcal.registers.methods.services import install_builtin_procedures

    if not unapplied_migrations():
        install_builtin_procedures()


class MethodsConfig(AppConfig):
    name = "labcal.registers.methods"

    def ready(self) -> None:
        post_migrate.connect(_install, sender=self)
