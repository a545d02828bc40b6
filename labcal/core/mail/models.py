import uuid

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from labcal.core.accounts.models import User
from labcal.core.audit.models import sort_indexes
from labcal.core.mail.emails import kinds


class Delivery(models.TextChoices):
    WAITING = "waiting", _("Waiting to be sent")
    SENDING = "sending", _("Being sent")
    SENT = "sent", _("Sent")
    FAILED = "failed", _("Not sent: sending failed")
    NO_SERVER = "no_server", _("Not sent: no mail server was set")
    NO_ADDRESS = "no_address", _("Not sent: the user had no email address")
    NO_PUBLIC_URL = "no_public_url", _("Not sent: LABCAL_PUBLIC_URL was not set")
    DROPPED = "dropped", _("Not sent: it no longer applied")
    BY_HAND = "by_hand", _("Not sent: dealt with by staff")


class Message(models.Model):
    """One email to one user, and the state of its delivery."""

    kind = models.CharField(max_length=30)
    about_id = models.BigIntegerField()
    topic = models.CharField(max_length=200)
    user = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("user"))
    address = models.EmailField(_("email"), blank=True)
    # The Message-ID. Every try has the same, so that a mailbox can tell a second copy.
    identifier = models.UUIDField(default=uuid.uuid4)
    created_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(_("state"), max_length=15, choices=Delivery)
    # When a worker may next claim it. Empty once it is no longer pending.
    due_at = models.DateTimeField(null=True, db_index=True)
    attempts = models.PositiveIntegerField(default=0)
    sent_at = models.DateTimeField(null=True)
    cause = models.TextField(_("cause"), blank=True)

    class Meta:
        verbose_name = _("email")
        ordering = ["-pk"]
        indexes = sort_indexes("message", "created_at", "kind", "topic", "address", "state")
        constraints = [
            models.UniqueConstraint(fields=["kind", "about_id", "user"], name="told_once")
        ]

    def __str__(self) -> str:
        return f"{self.topic} → {self.address}"

    def get_absolute_url(self) -> str:
        return reverse("outbox")

    @property
    def label(self) -> str:
        return str(kinds()[self.kind].label)

    @property
    def is_under_way(self) -> bool:
        return self.state in (Delivery.WAITING, Delivery.SENDING)

    @property
    def may_be_retried(self) -> bool:
        if self.is_under_way:  # only once its task or its worker seems lost
            return bool(self.due_at and self.due_at <= timezone.now())
        return self.state not in (Delivery.SENT, Delivery.DROPPED, Delivery.BY_HAND)
