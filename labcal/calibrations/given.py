"""Cells that were filled in for the technician, and the watch that keeps them to their day.

Such a cell's entry has marks beside its text. Typing in the cell makes a new entry without them.
"""

from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta
from typing import Any

from labcal.accounts.models import Lab
from labcal.calibrations.header import Header
from labcal.calibrations.models import Calibration
from labcal.compute.text import COMMA, Text
from labcal.procedures import keys
from labcal.procedures.form import form_of
from labcal.procedures.notices import Notice

# The number of the record, or of the order, that the text came from.
SOURCE = "source"
# Of a condition: the date of calibration that it was observed for.
DAY = "day"
# The id of the user who first typed the text.
TYPIST = "typist"
# When the day ended on which it was filled in, as a timestamp.
_UNTIL = "until"

_OTHER_DAY = Text(
    "The conditions are those of {day}, taken from {source}. "
    "Clear them, and type those of the date of calibration.",
    "环境条件取自 {source}，是 {day} 的条件。请清除后填写校准当日的条件。",
)
_PARTLY = Text(
    "These are still as on {day}, taken from {source}: {labels}.",
    "以下各项取自 {source}，仍为 {day} 的数值：{labels}。",
)


def for_today(lab: Lab) -> dict[str, int]:
    """The mark of a text that holds for today only."""
    midnight = datetime.combine(lab.today() + timedelta(days=1), time(), lab.zone)
    return {_UNTIL: int(midnight.timestamp())}


def entered_at(entry: Mapping[str, Any]) -> int:
    """A time on the day on which the cell was typed or filled in."""
    return int(entry[_UNTIL] - 1 if _UNTIL in entry else entry.get("at", 0))


def is_untouched(entry: Mapping[str, Any] | None) -> bool:
    """Whether nobody has typed in a cell. Not for an amendment, whose first texts were typed."""
    return entry is None or entry["revision"] == 1 or SOURCE in entry


def measured_conditions(calibration: Calibration) -> list[str]:
    """Not the questions, such as whether it is properly installed: they are one instrument's."""
    conditions = calibration.procedure.conditions
    return [keys.condition(name) for name, condition in conditions.items() if condition.unit]


def day_notices(calibration: Calibration, header: Header) -> Iterator[Notice]:
    entries, day = calibration.entries, header.calibrated_on
    conditions = [key for key in measured_conditions(calibration) if key in entries]
    stale = [k for k in conditions if day and entries[k].get(DAY) not in (None, day.isoformat())]
    if stale:
        first, labels = entries[stale[0]], form_of(calibration.procedure).labels
        facts = {"day": first[DAY], "source": first[SOURCE]}
        if stale == conditions:
            yield Notice("error", "other_day", _OTHER_DAY.format(**facts), stale[0])
        else:  # a voltage, say, may well be the same on both days
            text = _PARTLY.format(labels=COMMA.join(labels[key] for key in stale), **facts)
            yield Notice("warning", "other_day", text, stale[0])
