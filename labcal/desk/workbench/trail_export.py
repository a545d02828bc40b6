"""The trail as a file, a batch at a time."""

import json
from collections.abc import Iterable, Iterator
from datetime import tzinfo

from django.utils import timezone, translation
from django.utils.translation import gettext as _

from labcal.core.audit.models import TrailEntry
from labcal.core.pages.spreadsheets import csv_lines
from labcal.desk.workbench.trail_filter import Entries
from labcal.desk.workbench.trail_text import TrailRow, lines

_BATCH = 500


def _batches(entries: Entries) -> Iterator[list[TrailEntry]]:
    """Each is a query of its own, so that a slow download holds nothing open in the database."""
    rest = entries = entries.order_by("sequence")
    while batch := list(rest[:_BATCH]):
        yield batch
        rest = entries.filter(sequence__gt=batch[-1].sequence)


def as_json_lines(entries: Entries) -> Iterator[bytes]:
    """`text` is a string, so that its hash can be checked without writing JSON as labcal does."""
    for batch in _batches(entries):
        rows = ({"sequence": e.sequence, "hash": e.hash, "text": e.text} for e in batch)
        yield "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows).encode()


def _headings(zone: tzinfo) -> list[str]:
    return [
        *(_("Entry"), f"{_('When')} ({zone})", _("Who"), _("What"), _("Kind of object")),
        *(_("Object"), _("Field"), _("Value before"), _("Value after"), _("Reason")),
        *(_("When typed"), "action", "subject", "hash"),
    ]


def as_rows(entries: Entries, *, zone: tzinfo) -> Iterator[Iterable[object]]:
    yield _headings(zone)
    for batch in _batches(entries):
        for line in lines(batch):
            yield from _rows(line)


def as_csv(entries: Entries, *, language: str | None, zone: tzinfo) -> Iterator[bytes]:
    """It is read after the request has been answered, and so sets the language and zone itself."""
    with translation.override(language):
        headings = _headings(zone)
    yield b"".join(csv_lines([headings]))
    for batch in _batches(entries):
        with translation.override(language), timezone.override(zone):
            _mark, *written = csv_lines(row for line in lines(batch) for row in _rows(line))
        yield b"".join(written)


def _rows(line: TrailRow) -> Iterator[tuple[object, ...]]:
    """One for each changed field, so that a spreadsheet can filter by it."""
    entry, subject, event = line.entry, line.subject, line.event
    for name, before, after, typed_at in event.changes or [("", "", "", None)]:
        yield (
            *(entry.sequence, event.at, event.actor, event.verb, subject.kind, subject.name),
            *(name, before, after, event.reason, typed_at, entry.action, entry.subject, entry.hash),
        )
