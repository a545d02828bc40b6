from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from labcal.core.audit.upgrades import after_upgrade


class TracingConfig(AppConfig):
    name = "labcal.quality.tracing"
    trail_verbs = {"amendments_begun": _("Amendments begun")}

    def ready(self) -> None:
        from labcal.quality.tracing.assessment import assess_pending
        from labcal.quality.tracing.scope_dates import date_the_scope

        after_upgrade(assess_pending)
        after_upgrade(date_the_scope, migration=("methods", "0005_capability_dates"))
