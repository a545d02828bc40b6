"""Checks the trail and the stored files against their hashes."""

from collections.abc import Iterator
from datetime import datetime

from labcal.audit.canonical import FIRST_HASH, sha256
from labcal.audit.models import StoredFile, TrailEntry


def trail_faults() -> Iterator[str]:
    previous = FIRST_HASH
    for sequence, entry in enumerate(TrailEntry.objects.order_by("sequence").iterator(), 1):
        if entry.sequence != sequence:
            yield f"Trail entry {sequence} is missing."
            return
        if sha256(entry.text) != entry.hash:
            yield f"Trail entry {sequence} does not match its hash."
        elif entry.content["previous"] != previous:
            yield f"Trail entry {sequence} does not follow from the one before it."
        elif not _columns_agree(entry):
            yield f"The columns of trail entry {sequence} do not match its text."
        previous = entry.hash


def _columns_agree(entry: TrailEntry) -> bool:
    content = entry.content
    return (entry.sequence, entry.at, entry.actor_id, entry.action, entry.subject) == (
        content["sequence"],
        datetime.fromisoformat(content["at"]),
        content["actor"]["id"],
        content["action"],
        content["subject"],
    )


def file_faults() -> Iterator[str]:
    for digest, content in StoredFile.objects.values_list("pk", "content").iterator(chunk_size=4):
        if sha256(bytes(content)) != digest:
            yield f"The stored file {digest} does not match its hash."
