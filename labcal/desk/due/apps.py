from importlib import import_module

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class DueConfig(AppConfig):
    name = "labcal.desk.due"
    trail_verbs = {"reminded": _("Reminder put in the outbox")}

    def ready(self) -> None:
        import_module("labcal.desk.due.index")
        # A worker or a command that only sends must know these letters too.
        import_module("labcal.desk.due.emails")
