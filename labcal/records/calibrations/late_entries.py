"""What reached the lab well after it was typed, and what was held back."""

from datetime import datetime, timedelta
from typing import NamedTuple

from labcal.compute.text import Text
from labcal.core.audit import trail
from labcal.records.calibrations import cells, held_back
from labcal.records.calibrations.models import Calibration

# Longer than a request that times out and is repeated.
LATE = timedelta(seconds=30)


class LateEntry(NamedTuple):
    label: Text
    text: Text
    by: str
    typed_at: datetime
    received_at: datetime
    settled_by: str = ""


class LateEntries(NamedTuple):
    entered: list[LateEntry]
    held_back: list[LateEntry]


def late_arrivals(calibration: Calibration) -> LateEntries:
    """A text that was held back and then entered after all is listed as entered."""
    labels, naming = cells.labels(calibration.procedure), cells.ChoiceNames(calibration.procedure)
    entered = [
        LateEntry(
            labels[key], naming(key, text), entry.content["actor"]["name"], typed_at, entry.at
        )
        for entry in trail.entries_about(calibration).filter(action=held_back.ENTERED).iterator()
        for key, (_before, text) in entry.content["changes"].items()
        if entry.at - (typed_at := trail.when_typed(entry, key)) >= LATE
    ]
    held = [
        LateEntry(
            labels[each.key], naming(each.key, text), each.typist, typed, got, each.settled_by
        )
        for each in held_back.all_of(calibration)
        for text, typed, got in each.versions
    ]
    return LateEntries(entered, held)
