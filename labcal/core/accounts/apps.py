from django.apps import AppConfig
from django.db.models.signals import post_migrate

from labcal.core.accounts.triggers import keep_users


class AccountsConfig(AppConfig):
    name = "labcal.core.accounts"

    def ready(self) -> None:
        post_migrate.connect(keep_users, sender=self)
