"""Who entered each cell of a record and when, and what it held before: read from the trail."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import takewhile

from labcal.core.audit import trail
from labcal.core.audit.models import TrailEntry
from labcal.procedures.worksheet import keys
from labcal.records.calibrations.changes import TYPING
from labcal.records.calibrations.held_back import LATE
from labcal.records.review.models import Record, Snapshot

Show = Callable[[str, str], str]
# A choice of 1 and then of 12 is no growth.
_CHOSEN = ("role:", "standard:", "other:", "check:", "customer", keys.CUSTOMER)


@dataclass(slots=True)
class CellVersion:
    """One text that a cell held. An empty one cleared it."""

    text: str
    by: str
    by_id: int | None
    at: datetime
    received_at: datetime
    record: Record
    is_prefilled: bool = False
    after_submission: bool = False
    reason: str = ""

    @property
    def is_late(self) -> bool:
        return self.received_at - self.at >= LATE


@dataclass(frozen=True, slots=True)
class CellHistory:
    """`entries` are newest first. With none, `note` says where the text came from."""

    label: str
    text: str
    unit: str = ""
    entries: list[tuple[str, CellVersion]] = field(default_factory=list)
    note: str = ""


def lineage(record: Record) -> list[Record]:
    """From the first original to this record."""
    records = [record]
    while original := records[0].replaces:
        records.insert(0, original)
    return records


class Provenance:
    """Up to a snapshot, and back through every record that it amends."""

    def __init__(self, snapshot: Snapshot, show: Show) -> None:
        self._show = show
        self._cells: dict[str, list[CellVersion]] = {}

        def is_earlier(entry: TrailEntry) -> bool:
            """The record of a voided approval goes on after its snapshot."""
            taken = entry.content["changes"].get("snapshot", (None, None))[1]
            return not taken or taken["id"] != snapshot.pk

        for record in lineage(snapshot.record):
            self._read(record, takewhile(is_earlier, trail.entries_about(record)))

    def _read(self, record: Record, entries: Iterator[TrailEntry]) -> None:
        submitted, why = bool(record.replaces_id), record.amendment_reason
        unexplained: dict[str, list[CellVersion]] = {}
        for entry in entries:
            changes, verb = entry.content["changes"], entry.action.removeprefix("record.")
            if verb in ("returned", "voided"):
                submitted, why, unexplained = True, entry.content["reason"], {}
            elif verb == "explained":
                for entered in (each for key in changes for each in unexplained.get(key, ())):
                    entered.reason = entry.content["reason"]
            # An amendment's first entry only repeats its original's cells.
            elif verb == "entered" or (verb == "created" and not record.replaces_id):
                for key, (_before, text) in changes.items():
                    actor, at = entry.content["actor"], trail.when_typed(entry, key)
                    new = CellVersion(text or "", actor["name"], actor["id"], at, entry.at, record)
                    new.is_prefilled = verb == "created"
                    new.after_submission, new.reason = submitted, why
                    self._add(key, new, unexplained.setdefault(key, []))

    def _add(self, key: str, new: CellVersion, this_round: list[CellVersion]) -> None:
        """A text that grows under one hand is one entry, and not a correction at each key."""
        texts = self._cells.setdefault(key, [])
        if this_round and not (last := this_round[-1]).is_prefilled and not key.startswith(_CHOSEN):
            grows = last.by_id == new.by_id and new.text.startswith(last.text)
            if grows and new.at - last.at < TYPING:
                del texts[-1], this_round[-1]
        texts.append(new)
        this_round.append(new)

    def __contains__(self, key: str) -> bool:
        return key in self._cells

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def cell(self, key: str, label: str, frozen: str, unit: str = "") -> CellHistory:
        """`frozen` is what the snapshot shows for it."""
        entries = [(self._show(key, each.text), each) for each in reversed(self._cells[key])]
        return CellHistory(label, frozen, unit, entries)
