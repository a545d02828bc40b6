from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labcal.core.access.roles import Role
from labcal.core.accounts.models import User
from labcal.core.audit.models import SingleRow
from labcal.core.pages.language import say
from labcal.registers.methods.models import Method

ROLES = (Role.TECHNICIAN, Role.SIGNATORY)


def procedure_name(method: Method | None) -> str:
    """Time averages have no stored procedure, and count as one."""
    return str(method) if method else gettext("Time averages")


class Enforcement(SingleRow):
    """Whether the lab works by its authorisations. There is one row, or none while it never has."""

    is_on = models.BooleanField(_("authorisations are required"), default=False)

    class Meta:
        verbose_name = _("use of authorisations")
        constraints = [models.CheckConstraint(name="one_enforcement", condition=models.Q(id=1))]

    def __str__(self) -> str:
        return gettext("Authorisations")

    def get_absolute_url(self) -> str:
        return reverse("authorisation_switch")


class Authorisation(models.Model):
    """One period, both days included. It is never edited or removed: a renewal is another row."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("user"))
    role = models.CharField(_("role"), max_length=12, choices=[(r.value, r.label) for r in ROLES])
    # Empty for time averages.
    method = models.ForeignKey(
        Method, models.PROTECT, null=True, related_name="+", verbose_name=_("procedure")
    )
    starts_on = models.DateField(_("first day"))
    ends_on = models.DateField(_("last day"), db_index=True)
    basis = models.CharField(_("evidence of competence"), max_length=200, blank=True)
    granted_by = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name=_("granted by")
    )
    # Ending takes effect at once, and not at the end of this day.
    ended_on = models.DateField(_("ended early on"), null=True)
    end_reason = models.TextField(_("reason for ending it"), blank=True)

    class Meta:
        verbose_name = _("authorisation")
        ordering = ["ends_on", "pk"]
        constraints = [
            models.CheckConstraint(
                name="authorisation_period", condition=models.Q(starts_on__lte=models.F("ends_on"))
            ),
            models.CheckConstraint(
                name="authorisation_role", condition=models.Q(role__in=[r.value for r in ROLES])
            ),
        ]

    def __str__(self) -> str:
        return f"{say(self.user.names)} · {self.get_role_display()} · {self.procedure}"

    def get_absolute_url(self) -> str:
        return reverse("authorisation_detail", args=[self.pk])

    @property
    def procedure(self) -> str:
        return procedure_name(self.method)
