"""Lengthens the demonstration lab's trail with drafts whose readings were typed one by one."""

from typing import Any

from django.db import connection
from django.utils import timezone

from labcal.core.accounts.models import User
from labcal.core.audit import files, trail
from labcal.core.audit.canonical import canonical_text, sha256
from labcal.core.audit.heads import current_head
from labcal.records.calibrations import cells
from labcal.records.calibrations.entries import entry
from labcal.records.calibrations.models import Calibration
from labcal.records.calibrations.services import begin
from labcal.registers.instruments.models import Instrument

_ENTRIES_A_RECORD = 250
_INSERT = """
    INSERT INTO audit_trailentry (sequence, at, actor_id, action, subject, text, hash)
    VALUES (%s, %s, %s, %s, %s, %s, %s)
"""


def grow(size: int) -> int:
    """Records and stored files grow with the trail, since the audit checks each against it."""
    typist = User.objects.get(username="technician")
    instrument = Instrument.objects.get(serial="DEMO-A001")
    while (head := current_head()) and head.sequence < size:
        with trail.writing():
            calibration = begin(actor=typist, instrument=instrument)
            files.store(calibration.number.encode() * 1000)
            _type(calibration, typist, min(_ENTRIES_A_RECORD, size - head.sequence) - 1)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")  # as the server would have, had the trail grown over years
    return size


def _type(calibration: Calibration, typist: User, count: int) -> None:
    """Writes in bulk what `enter` would, which would take many times as long."""
    keys = [key for key in cells.labels(calibration.procedure) if key.startswith("reading:")]
    created = trail.entries_about(calibration).get()
    rows: list[tuple[Any, ...]] = []
    previous = created.hash
    for index in range(count):
        key, text, at = keys[index % len(keys)], f"{index}.5", timezone.now()
        content = created.content | {
            "sequence": created.sequence + 1 + index,
            "previous": previous,
            "at": at.isoformat(timespec="microseconds"),
            "action": "record.entered",
            "changes": {key: [calibration.entries.get(key, {}).get("text", ""), text]},
            "typed_at": {key: at.isoformat(timespec="milliseconds")},
        }
        previous = sha256(written := canonical_text(content))
        when = connection.ops.adapt_datetimefield_value(at)
        columns = (content["sequence"], when, typist.pk, content["action"], created.subject)
        rows.append((*columns, written, previous))
        calibration.entries[key] = entry(text, index + 2, typist)
    with connection.cursor() as cursor:
        cursor.executemany(_INSERT, rows)
    calibration.save(update_fields=["entries"])
