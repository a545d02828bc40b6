from importlib import import_module

from django.apps import AppConfig


class ImportingConfig(AppConfig):
    name = "labcal.desk.importing"

    def ready(self) -> None:
        from labcal.core.pages.exports import register
        from labcal.desk.importing import exports

        register("customer_list", exports.customers)
        register("instrument_list", exports.instruments)
        register("standard_list", exports.standards)
        import_module("labcal.desk.importing.uploads")  # a worker must know its task
