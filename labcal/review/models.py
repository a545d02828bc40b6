import json
from functools import cached_property
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.accounts.models import User
from labcal.audit.canonical import sha256
from labcal.audit.files import DamagedError
from labcal.audit.models import AppendOnly, StoredFile
from labcal.compute.text import BLANK, Text


class State(models.TextChoices):
    DRAFT = "draft", _("Draft")
    SUBMITTED = "submitted", _("Submitted")
    CHECKED = "checked", _("Checked")
    APPROVED = "approved", _("Approved")
    ISSUED = "issued", _("Issued")
    SUPERSEDED = "superseded", _("Superseded")
    WITHDRAWN = "withdrawn", _("Withdrawn")
    CANCELLED = "cancelled", _("Cancelled")


class Record(models.Model):
    """What every kind of record has. Each kind is a subclass."""

    kind = models.CharField(max_length=30)
    number = models.CharField(_("record number"), max_length=30, db_index=True)
    state = models.CharField(
        _("state"), max_length=12, choices=State, default=State.DRAFT, db_index=True
    )
    created_by = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name=_("begun by")
    )
    editors = models.ManyToManyField(User, related_name="+")
    snapshot = models.ForeignKey(
        "Snapshot", models.PROTECT, null=True, related_name="+", verbose_name=_("snapshot")
    )
    checked_by = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", verbose_name=_("checked by")
    )
    # Why it was last returned, cancelled or withdrawn.
    comment = models.TextField(blank=True)
    replaces = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="amendments", verbose_name=_("amends")
    )
    amendment_reason = models.TextField(blank=True)

    # The last two are the reasons of entries in the trail.
    unlogged_fields: tuple[str, ...] = ("kind", "comment", "amendment_reason")

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse(f"{self.kind}_detail", args=[self.pk])

    @property
    def certificate(self) -> Any:
        """The approval that stands, if there is one. Voided ones stay in `certificates`."""
        return self.certificates.filter(void_reason="").first()

    @property
    def checker(self) -> Text:
        return self.checked_by.names if self.checked_by else BLANK

    @property
    def is_returned(self) -> bool:
        return self.state == State.DRAFT and self.snapshot_id is not None


class Snapshot(AppendOnly):
    """All that was submitted, as canonical JSON. Review and the certificate read only this."""

    record = models.ForeignKey(Record, models.PROTECT, related_name="snapshots")
    taken_at = models.DateTimeField(auto_now_add=True)
    taken_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.TextField()
    sha256 = models.CharField(max_length=64)

    def __str__(self) -> str:
        return self.sha256

    @cached_property
    def content(self) -> dict[str, Any]:
        if sha256(self.text) != self.sha256:
            raise DamagedError(f"Snapshot {self.pk} does not match its hash.")
        content: dict[str, Any] = json.loads(self.text)
        return content


class Attachment(models.Model):
    record = models.ForeignKey(Record, models.PROTECT, related_name="attachments")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    is_removed = models.BooleanField(default=False)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name
