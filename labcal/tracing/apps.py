from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from labcal.audit.upgrades import after_upgrade


class TracingConfig(AppConfig):
    name = "labcal.tracing"
    trail_verbs = {"amendments_begun": _("Amendments begun")}

    def ready(self) -> None:
        from labcal.tracing.assessing import assess_pending
        from labcal.tracing.scope_dates import date_the_scope

        after_upgrade(assess_pending)
        after_upgrade(date_the_scope, migration=("methods", "0005_capability_dates"))
