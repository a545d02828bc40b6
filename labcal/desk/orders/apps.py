from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class OrdersConfig(AppConfig):
    name = "labcal.desk.orders"
    trail_verbs = {
        "taken_off": _("Taken off the order"),
        "record_tied": _("Record put on the order"),
        "handed_back": _("Returned to the customer"),
        "return_undone": _("Return undone"),
        "completed": _("Completed"),
        "reopened": _("Opened again"),
        "accepted": _("Accepted"),
        "declined": _("Declined"),
    }

    def ready(self) -> None:
        from labcal.desk.orders import notices, records  # noqa: F401 - the first registers its letter
        from labcal.records.calibrations.origins import ORIGINS, Origin

        ORIGINS.append(Origin(entries=records.first_entries, begun=records.follow))
