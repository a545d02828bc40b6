from importlib import import_module

from django.apps import AppConfig

from labcal.core.audit.upgrades import after_upgrade


class PortalConfig(AppConfig):
    name = "labcal.outside.portal"

    def ready(self) -> None:
        from labcal.certificates.misdirected import hide_all_misdirected

        # A worker or a command that only sends must know these letters too.
        import_module("labcal.certificates.notices")
        after_upgrade(hide_all_misdirected)
