import json
from functools import cached_property
from typing import Any, TypeVar

from django.db import models
from django.db.models.functions import Upper
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.compute.text import BLANK, Text
from labcal.core.access.roles import Role
from labcal.core.accounts.models import User
from labcal.core.audit.canonical import sha256
from labcal.core.audit.files import DamagedError
from labcal.core.audit.models import AppendOnly, StoredFile
from labcal.files.snapshot import Content
from labcal.records.review.kinds import RecordKind, record_kinds


class State(models.TextChoices):
    DRAFT = "draft", _("Draft")
    SUBMITTED = "submitted", _("Submitted")
    CHECKED = "checked", _("Checked")
    APPROVED = "approved", _("Approved")
    ISSUED = "issued", _("Issued")
    SUPERSEDED = "superseded", _("Superseded")
    WITHDRAWN = "withdrawn", _("Withdrawn")
    CANCELLED = "cancelled", _("Cancelled")


_STATE_NAMES = dict(State.choices)
IN_REVIEW = (State.SUBMITTED, State.CHECKED)
# The trail's action for reading a record in a batch. It names a snapshot, and changes nothing.
OPENED = "record.opened"
# The trail's actions whose changes are named by cell, and not by column.
CELL_ACTIONS = (
    "record.entered",
    "record.conflicted",
    "record.missed",
    "record.settled",
    "record.explained",
)

_Content = TypeVar("_Content", bound=Content)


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

    class Meta:
        indexes = [
            models.Index(fields=["state", "id"], name="record_by_state"),
            models.Index(fields=["state", "snapshot"], name="record_by_submission"),
            models.Index(fields=["kind", "number", "id"], name="record_by_kind"),
            models.Index(fields=["kind", "state", "id"], name="record_by_kind_and_state"),
            models.Index(fields=["created_by", "id"], name="record_by_beginner"),
            models.Index(Upper("number"), name="record_by_number"),
        ]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse(f"{self.kind}_detail", args=[self.pk])

    def get_state_display(self) -> str:  # type: ignore[no-redef]
        """Django's own translates every state's name to find one, in each row of a list."""
        return str(_STATE_NAMES.get(self.state, self.state))

    @property
    def record_kind(self) -> RecordKind[Any, Any]:
        return record_kinds()[self.kind]

    @property
    def own(self) -> Any:
        """This record as an instance of its kind's model."""
        return getattr(self, self.kind) if type(self) is Record else self

    @property
    def frozen(self) -> "Snapshot | None":
        """The snapshot, unless the record has been returned or cancelled since."""
        return None if self.state in (State.DRAFT, State.CANCELLED) else self.snapshot

    @property
    def certificate(self) -> Any:
        """The current approval, if there is one. Voided ones stay in `certificates`."""
        from labcal.config.relations import approval_of

        return approval_of(self)

    @property
    def checker(self) -> Text:
        if not self.checked_by:
            return BLANK
        signed = Signature.objects.filter(
            snapshot=self.snapshot_id, meaning=Meaning.CHECKED
        ).first()
        return (signed or self.checked_by).names

    @property
    def signatures(self) -> models.QuerySet["Signature"]:
        """Those on the current version. A returned record has none."""
        is_frozen = self.state not in (State.DRAFT, State.CANCELLED)
        return Signature.objects.filter(snapshot=self.snapshot_id if is_frozen else None)

    @property
    def authorised_method_id(self) -> int | None:
        """The procedure that people must be authorised for, if its kind has one."""
        field = self.record_kind.lookups.method
        return getattr(self.own, f"{field}_id") if field else None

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
        """The stored JSON. Use `read` or `data`, which know what an older one lacks."""
        if sha256(self.text) != self.sha256:
            raise DamagedError(f"Snapshot {self.pk} does not match its hash.")
        content: dict[str, Any] = json.loads(self.text)
        return content

    def read(self, shape: type[_Content]) -> _Content:
        return shape.from_json(self.content)

    @property
    def data(self) -> Content:
        """For code that serves every kind of record."""
        shape: type[Content] = record_kinds()[self.content["kind"]].content
        return self.read(shape)


class Meaning(models.TextChoices):
    SUBMITTED = "submitted", _("I submit this record as complete and true.")
    CHECKED = "checked", _("I have checked this record and its results.")
    APPROVED = "approved", _("I approve these results, and authorise their issue.")


class Signature(AppendOnly):
    """Who signed one version of a record, as they were called then, and what they meant by it."""

    snapshot = models.ForeignKey(
        Snapshot, models.PROTECT, related_name="signatures", verbose_name=_("snapshot")
    )
    user = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("user"))
    name_zh = models.CharField(_("full name"), max_length=80)
    name_en = models.CharField(_("full name in English"), max_length=80)
    role = models.CharField(_("role"), max_length=12, choices=Role)
    meaning = models.CharField(_("meaning"), max_length=12, choices=Meaning)
    at = models.DateTimeField(_("signed at"))
    image = models.ForeignKey(
        StoredFile, models.PROTECT, null=True, related_name="+", verbose_name=_("signature image")
    )

    class Meta:
        verbose_name = _("signature")
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["snapshot", "meaning"], name="one_signature_a_meaning")
        ]

    def __str__(self) -> str:
        return f"{self.snapshot.record} · {self.name_zh}"

    def get_absolute_url(self) -> str:
        return self.snapshot.record.get_absolute_url()

    @property
    def names(self) -> Text:
        return Text(self.name_en, self.name_zh)


class Attachment(models.Model):
    record = models.ForeignKey(Record, models.PROTECT, related_name="attachments")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    is_removed = models.BooleanField(default=False)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name
