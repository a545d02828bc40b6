"""Notes which records a signer has opened, and signs those, each in its own transaction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext as _

from labcal.certificates import approval
from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.audit.models import TrailEntry
from labcal.desk.batches.batch import MAX_RECORDS
from labcal.records.review import permissions
from labcal.records.review import services as review
from labcal.records.review.models import IN_REVIEW, OPENED, Meaning, Record


@dataclass(frozen=True, slots=True)
class SigningChoice:
    """What the signer saw and meant. The server never picks a further step for them."""

    record_id: int
    snapshot_id: int
    meaning: Meaning


def too_large() -> str:
    return _("A batch holds at most %(limit)s records.") % {"limit": MAX_RECORDS}


def sign(*, actor: User, choices: Sequence[SigningChoice]) -> dict[int, str]:
    """Gives the reason for each record that was refused. The caller has confirmed the password."""
    if len(choices) > MAX_RECORDS:
        raise ValidationError(too_large())
    refused, approved = {}, []
    for choice in choices:
        try:
            approved += _sign(actor, choice)
        except ValidationError as error:
            refused[choice.record_id] = " ".join(error.messages)
        except PermissionDenied as error:
            refused[choice.record_id] = str(error)
    approval.queue_renderings(approved)
    return refused


def _sign(actor: User, choice: SigningChoice) -> list[int]:
    """Gives the id of the certificate, if it made one."""
    with trail.writing():
        record = Record.objects.get(pk=choice.record_id)
        permissions.require_current(record, choice.snapshot_id)
        if record.signatures.filter(user=actor, meaning=choice.meaning).exists():
            return []  # the form was sent twice
        if choice.snapshot_id not in opened_snapshots(actor, [record]):
            raise ValidationError(_("You have not opened this record."))
        if choice.meaning == Meaning.CHECKED:
            review.check(actor=actor, record_id=record.pk, snapshot_id=choice.snapshot_id)
            return []
        made = approval.approve(actor=actor, record_id=record.pk, snapshot_id=choice.snapshot_id)
        return [made.pk]


def opened_snapshots(user: User, records: Iterable[Record]) -> set[int]:
    """The ids of the snapshots of these records that this user has opened, old ones too."""
    subjects = [trail.subject_of(record) for record in records]
    # The user is compared here, so that the database reads by the subjects' index.
    entries = TrailEntry.objects.filter(subject__in=subjects, action=OPENED)
    return {e.content["changes"]["snapshot"][1]["id"] for e in entries if e.actor_id == user.pk}


def note_opening(*, actor: User, record: Record) -> None:
    """`record` is as it was read before its page was drawn, so no later version is credited."""
    if record.state not in IN_REVIEW or record.snapshot_id in opened_snapshots(actor, [record]):
        return
    with trail.writing():
        version = {"id": record.snapshot_id, "name": str(record.snapshot)}
        trail.log(actor=actor, action=OPENED, subject=record, changes={"snapshot": (None, version)})
