import secrets
from datetime import timedelta

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.translation import gettext_lazy as _

from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.pages.language import DocumentLanguage

# A change to any of these ends the user's links, even if it is undone later.
_BOUND_TO = frozenset({"password", "email", "customer", "is_active"})


class Purpose(models.TextChoices):
    INVITATION = "invitation", _("Invitation")
    RESET = "reset", _("Password reset")


def new_salt() -> str:
    return secrets.token_hex(16)


class Link(models.Model):
    """Lets one user set a password, once.

    Its key is stored nowhere. It follows from this row and from the secret key, which is outside
    the database, so a copy of the database opens no account.
    """

    user = models.ForeignKey(User, models.PROTECT, related_name="links", verbose_name=_("user"))
    purpose = models.CharField(max_length=10, choices=Purpose)
    # Empty if it was asked for on the public page. Only its maker is ever shown a link.
    made_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField(_("valid until"))
    language = models.CharField(max_length=4, choices=DocumentLanguage)
    salt = models.CharField(max_length=32, default=new_salt)
    # The trail's last entry about the user when the link was made.
    made_after = models.BigIntegerField()
    is_ended = models.BooleanField(default=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.purpose} {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("link_detail", args=[self.pk])

    @classmethod
    def opened_by(cls, key: str) -> "Link | None":
        number = key.partition("-")[0]
        if not (number.isascii() and number.isdigit() and len(number) < 19):
            return None
        link = cls.objects.select_related("user").filter(pk=int(number)).first()
        return link if link and constant_time_compare(key, link.key) and link.is_live else None

    @property
    def secret(self) -> str:
        signed = f"{self.pk}:{self.user_id}:{self.salt}:{self.user.password}"
        return salted_hmac("labcal.link", signed, algorithm="sha256").hexdigest()[:40]

    @property
    def key(self) -> str:
        return f"{self.pk}-{self.secret}"

    @property
    def path(self) -> str:
        """The key is in the query, which Django leaves out of what it logs."""
        return reverse("set_password", query={"key": self.key})

    @property
    def age(self) -> timedelta:
        return timezone.now() - self.made_at

    @property
    def is_live(self) -> bool:
        if self.is_ended or self.expires_at <= timezone.now() or not self.user.is_active:
            return False
        later = trail.entries_about(self.user).filter(sequence__gt=self.made_after)
        return all(_BOUND_TO.isdisjoint(entry.content["changes"]) for entry in later)
