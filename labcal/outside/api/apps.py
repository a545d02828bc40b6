from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ApiConfig(AppConfig):
    name = "labcal.outside.api"
    trail_verbs = {"token_revoked": _("Token revoked")}
