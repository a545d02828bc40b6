"""Who has opened which version of a record. The trail holds it, where an assessor can see it."""

from collections.abc import Iterable

from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.audit.models import TrailEntry
from labcal.records.review.models import IN_REVIEW, OPENED, Record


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
