from collections.abc import Iterator

from labcal.audit import trail
from labcal.audit.canonical import sha256
from labcal.review.models import Record, Snapshot


def snapshot_faults() -> Iterator[str]:
    """Each snapshot must match its hash, and that hash the one that the trail recorded."""
    for snapshot in Snapshot.objects.iterator(chunk_size=50):
        logged = trail.entries_about(Record(pk=snapshot.record_id)).filter(
            action="record.submitted"
        )
        hashes = {entry.content["changes"]["snapshot"][1]["name"] for entry in logged}
        if sha256(snapshot.text) != snapshot.sha256 or snapshot.sha256 not in hashes:
            yield f"Snapshot {snapshot.pk} of record {snapshot.record} does not match its hash."
