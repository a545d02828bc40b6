from importlib import import_module

from django.apps import AppConfig


class WorkbenchConfig(AppConfig):
    name = "labcal.desk.workbench"

    def ready(self) -> None:
        import_module("labcal.desk.workbench.tallies")
