from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class BatchesConfig(AppConfig):
    name = "labcal.desk.batches"
    trail_verbs = {"opened": _("Opened for review")}
