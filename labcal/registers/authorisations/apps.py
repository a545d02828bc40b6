from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class AuthorisationsConfig(AppConfig):
    name = "labcal.registers.authorisations"
    trail_verbs = {"ended_early": _("Ended early")}
