"""A record's changes, round by round: who sent it back and why, and who then changed what."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, TypeVar

from labcal.core.audit import trail
from labcal.core.audit.models import TrailEntry
from labcal.files.snapshot import Content
from labcal.records.review.changes import Difference, Facts, differences
from labcal.records.review.models import Record, State

_Content = TypeVar("_Content", bound=Content)
_SUBMITTED = "record.submitted"
_REOPENING = ("record.returned", "record.voided")


class Action(NamedTuple):
    by: str
    at: datetime
    verb: str
    reason: str

    @classmethod
    def of(cls, entry: TrailEntry) -> "Action":
        verb = entry.action.rpartition(".")[2]
        return cls(entry.content["actor"]["name"], entry.at, verb, entry.content["reason"])


class Row(NamedTuple):
    """`acts` has the last one of each person who changed it."""

    change: Difference
    acts: list[Action]
    reason: str


@dataclass(frozen=True, slots=True)
class Round:
    """From a return, or the beginning of an amendment, to the next submission if there is one."""

    opened: Action
    submitted: Action | None
    rows: list[Row]


class Rounds(NamedTuple):
    each: list[Round]
    # What an amendment of several rounds differs in from its original.
    together: list[Row]


def rounds_of(record: Record, facts: Callable[[_Content], Facts], shown: _Content | None) -> Rounds:
    """`shown` is the content on the page, with which a draft's open round ends."""
    if not record.replaces_id and record.snapshots.count() < (record.state != State.DRAFT) + 1:
        return Rounds([], [])
    entries = list(trail.entries_about(record))
    submissions = [entry for entry in entries if entry.action == _SUBMITTED]
    shape = record.record_kind.content
    versions = [facts(each.read(shape)) for each in record.snapshots.order_by("pk")]
    ends: list[TrailEntry | None] = [*submissions]
    if (original := record.replaces) and original.snapshot:
        versions.insert(0, facts(original.snapshot.read(shape)))
        ends.insert(0, trail.entries_about(original).filter(action=_SUBMITTED).last())
    if record.state == State.DRAFT and shown:
        versions.append(facts(shown))
        ends.append(None)
    found = [
        _round(entries, list(differences(old, new)), start, end)
        for old, new, start, end in zip(versions, versions[1:], ends, ends[1:], strict=False)
        if start
    ]
    several = record.replaces_id and len(found) > 1
    together = differences(versions[0], versions[-1]) if several else ()
    return Rounds(found, [Row(change, [], "") for change in together])


def _round(
    entries: list[TrailEntry], changes: list[Difference], start: TrailEntry, end: TrailEntry | None
) -> Round:
    first, last = start.sequence, end.sequence if end else entries[-1].sequence
    own = [entry for entry in entries if first < entry.sequence <= last]
    subjects = {origin.subject for change in changes for origin in change.origins}
    registers = TrailEntry.objects.filter(
        subject__in=subjects - {entries[0].subject}, sequence__gt=first
    )
    if end:
        registers = registers.filter(sequence__lt=end.sequence)
    edits = [e for e in own if e.action in ("record.entered", "record.attached", "record.detached")]
    edits = sorted([*edits, *registers], key=lambda entry: entry.sequence)
    explanations = [entry for entry in own if entry.action == "record.explained"]
    opened = next((entry for entry in own if entry.action in _REOPENING), entries[0])
    rows = [
        Row(
            change,
            list({act.by: act for act in _acts(change, edits)}.values()),
            next((act.reason for act in _acts(change, explanations)), ""),
        )
        for change in changes
    ]
    return Round(Action.of(opened), Action.of(end) if end else None, rows)


def _acts(change: Difference, entries: list[TrailEntry]) -> Iterator[Action]:
    return (Action.of(e) for e in entries if any(origin.is_in(e) for origin in change.origins))
