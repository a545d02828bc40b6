"""What reached the lab well after it was typed, or too late to enter the record."""

from datetime import datetime, timedelta
from typing import NamedTuple

from labcal.audit import trail
from labcal.calibrations import cells
from labcal.calibrations.models import Calibration
from labcal.compute.text import Text

# Longer than a request that times out and is repeated.
LATE = timedelta(seconds=30)
_ENTERED, _CONFLICTED, _MISSED = "record.entered", "record.conflicted", "record.missed"


class Arrival(NamedTuple):
    label: Text
    text: Text
    by: str
    typed_at: datetime
    received_at: datetime


class Arrivals(NamedTuple):
    entered: list[Arrival]
    held_back: list[Arrival]


def late_arrivals(calibration: Calibration) -> Arrivals:
    """A text that was held back and then entered after all is listed as entered."""
    labels, naming = cells.labels(calibration.procedure), cells.Naming(calibration.procedure)
    entered: list[Arrival] = []
    held_back: dict[tuple[str, str], Arrival] = {}
    entries = trail.entries_about(calibration).filter(action__in=[_ENTERED, _CONFLICTED, _MISSED])
    for entry in entries.iterator():
        for key, (_before, text) in entry.content["changes"].items():
            if entry.action == _ENTERED:
                held_back.pop((key, text), None)
            typed_at = trail.when_typed(entry, key)
            if entry.action != _MISSED and entry.at - typed_at < LATE:
                continue
            by = entry.content["actor"]["name"]
            arrival = Arrival(labels[key], naming(key, text), by, typed_at, entry.at)
            if entry.action == _ENTERED:
                entered.append(arrival)
            else:
                held_back[key, text] = arrival
    return Arrivals(entered, list(held_back.values()))
