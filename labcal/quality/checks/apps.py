from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from labcal.core.audit.upgrades import after_upgrade


class ChecksConfig(AppConfig):
    name = "labcal.quality.checks"
    trail_verbs = {
        "struck_out": _("Check voided"),
        "lifted": _("Suspension lifted"),
        "reinstated": _("Suspended again"),
    }

    def ready(self) -> None:
        from labcal.quality.checks.measurand import fill_in_all
        from labcal.quality.checks.selectors import passed_again_at
        from labcal.registers.standards.findings import ENDINGS

        ENDINGS.append(passed_again_at)
        after_upgrade(fill_in_all)
