from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class CertificatesConfig(AppConfig):
    name = "labcal.certificates"
    trail_verbs = {
        "hidden": _("Hidden from the customer"),
        "shown": _("Shown to the customer again"),
        "doubted": _("Put under review"),
        "cleared": _("Cleared after review"),
    }
