from datetime import timedelta

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from labcal.core.accounts.models import User
from labcal.core.audit.models import SingleRow, StoredFile

_WARNING = timedelta(days=30)


class Seal(models.Model):
    """The public part of a key. The newest seals; the others still verify what they sealed."""

    fingerprint = models.CharField(_("SHA-256 fingerprint"), max_length=64, db_index=True)
    subject = models.TextField(_("issued to"))
    issuer = models.TextField(_("certified by"))
    algorithm = models.CharField(_("algorithm"), max_length=20)
    is_self_signed = models.BooleanField(_("self-signed"))
    valid_until = models.DateTimeField(_("valid until"))
    certificates = models.TextField()  # PEM: its own, then its issuers'
    used_from = models.DateTimeField(_("in use from"), default=timezone.now)

    unlogged_fields = ("certificates", "used_from")

    class Meta:
        verbose_name = _("seal")
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.subject

    def get_absolute_url(self) -> str:
        return reverse("seal_detail")

    @property
    def expires_soon(self) -> bool:
        return self.valid_until < timezone.now() + _WARNING


class SealSettings(SingleRow):
    """There is one row."""

    time_stamp_url = models.CharField(
        _("time-stamp service"),
        max_length=300,
        blank=True,
        help_text=_(
            "Optional. The address of an RFC 3161 service. "
            "While it does not answer, certificates wait."
        ),
    )
    stamp = models.ForeignKey(
        StoredFile,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("the lab's stamp"),
    )

    class Meta:
        verbose_name = _("settings of the seal")
        constraints = [models.CheckConstraint(name="one_seal_settings", condition=models.Q(id=1))]

    def __str__(self) -> str:
        return str(_("Seal and stamp"))

    def get_absolute_url(self) -> str:
        return reverse("seal_detail")


class SignatureImage(models.Model):
    user = models.OneToOneField(
        User, models.PROTECT, related_name="signature_image", verbose_name=_("user")
    )
    image = models.ForeignKey(
        StoredFile, models.PROTECT, null=True, related_name="+", verbose_name=_("signature image")
    )

    class Meta:
        verbose_name = _("signature image")

    def __str__(self) -> str:
        return str(self.user)

    def get_absolute_url(self) -> str:
        return reverse("own_signature")

    @classmethod
    def of(cls, user: User) -> "SignatureImage":
        return cls.objects.filter(user=user).first() or cls(user=user)
