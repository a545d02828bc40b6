"""Checks records and their snapshots against the trail."""

from collections.abc import Iterator
from typing import Any

from labcal.core.audit import replay, trail
from labcal.core.audit.canonical import sha256
from labcal.records.review.kinds import record_kinds
from labcal.records.review.models import CELL_ACTIONS, OPENED, Record, Snapshot, State

# The entries that set what was typed. Other names in them are those of cells, not of columns.
ENTERING = ("record.created", "record.entered")
_LOGGED = ("number", "state", "snapshot", "checked_by", "created_by", "comment", "amendment_reason")


def record_faults() -> Iterator[str]:
    yield from replay.missing_rows(Record, "record.created")
    for record in Record.objects.order_by("pk").iterator(replay.BATCH):
        logged: dict[str, Any] = {}
        snapshots: dict[Any, tuple[Any, Any]] = {}
        entries = trail.entries_about(record).exclude(action__in=(*CELL_ACTIONS, OPENED))
        for content in replay.contents(entries):
            after, actor = replay.values_after(content), content["actor"]["id"]
            if content["action"] == "record.created":
                logged = {name: after.get(name) for name in ("number", "replaces")}
                logged |= {"state": State.DRAFT, "created_by": actor}
                logged["amendment_reason"] = content["reason"]
                continue
            logged |= after | ({"comment": content["reason"]} if "state" in after else {})
            if isinstance(snapshot := after.get("snapshot"), dict):
                snapshots[str(snapshot.get("id"))] = snapshot.get("name"), actor
        yield from _snapshot_faults(record, snapshots)
        stored = replay.stored_values(record, _LOGGED)
        stored["replaces"] = record.replaces_id and _number_of(record.replaces_id)
        yield from replay.disagreements(f"Record {record}", stored, logged)


def _number_of(record_id: int) -> str:
    return Record.objects.filter(pk=record_id).values_list("number", flat=True).first() or "?"


def _snapshot_faults(record: Record, logged: dict[Any, tuple[Any, Any]]) -> Iterator[str]:
    """`logged` has each snapshot's hash, and who submitted it, by its id."""
    rows = Snapshot.objects.filter(record=record).order_by("pk")
    for pk, digest, taken_by, text in rows.values_list("pk", "sha256", "taken_by", "text"):
        if sha256(text) != digest:
            yield f"Snapshot {pk} of record {record} does not match its hash."
        if logged.pop(str(pk), None) != (digest, taken_by):
            yield f"Snapshot {pk} of record {record} is not one that the trail recorded."
    for missing in logged:
        yield f"Snapshot {missing} of record {record}, which the trail names, is missing."


def kind_faults() -> Iterator[str]:
    """Each kind of record keeps its own columns in a second table."""
    for name, kind in record_kinds().items():
        rows = kind.model.objects
        for record in Record.objects.filter(kind=name).exclude(pk__in=rows.values("pk"))[:1]:
            yield f"What was entered in record {record} is missing."
        for record in rows.exclude(kind=name)[:1]:
            yield f"Record {record} is not of the kind “{record.kind}” that it is marked as."
        yield from kind.faults()
