from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.core.accounts.models import User


class Token(models.Model):
    """Lets a program act as one user. Only the hash of its secret is stored."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("user"))
    name = models.CharField(
        _("name"), max_length=80, help_text=_("The computer or program that will hold it.")
    )
    digest = models.CharField(max_length=64, unique=True)
    # The secret's last characters, by which its holder can tell it from others.
    ending = models.CharField(max_length=4)
    made_at = models.DateTimeField()
    # The trail's last entry when it was made. Some later ones end it: see tokens.statuses.
    made_after = models.BigIntegerField()
    expires_on = models.DateField(
        _("valid until"),
        blank=True,
        help_text=_("It works to the end of this day. Leave it empty for a year."),
    )
    is_revoked = models.BooleanField(_("revoked"), default=False)
    last_used_at = models.DateTimeField(null=True)

    unlogged_fields = ("digest", "ending", "made_at", "made_after", "last_used_at")

    class Meta:
        verbose_name = _("API token")
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("token_list", query={"user": self.user_id})


class Creation(models.Model):
    """What the request with this Idempotency-Key made."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    key = models.CharField(max_length=200)
    fingerprint = models.CharField(max_length=64)  # the hash of the request's path and content
    made_id = models.BigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_creation_a_key")]

    def __str__(self) -> str:
        return self.key
