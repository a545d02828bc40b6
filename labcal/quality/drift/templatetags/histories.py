from collections.abc import Mapping
from typing import Any

from django import template

from labcal.quality.drift.comparison import Comparison, compare
from labcal.quality.drift.results import occasions
from labcal.quality.drift.series import series_of
from labcal.records.calibrations.models import Calibration
from labcal.records.review.models import State
from labcal.registers.instruments.models import Instrument

register = template.Library()
_COMPARED = 6


@register.inclusion_tag("drift/instrument_history.html")
def instrument_history(instrument: Instrument) -> dict[str, Any]:
    """The instrument's calibrations, and its last issued results side by side, oldest first."""
    calibrations = instrument.calibrations.select_related("customer").defer("entries")
    valid = occasions(instrument.pk, _COMPARED)
    rows = [
        (each.latest, [[e.printed for e in each.entries if e.occasion is o] for o in valid])
        for each in series_of(valid)
    ]
    return {
        "instrument": instrument,
        "calibrations": calibrations.prefetch_related("certificates"),
        "occasions": valid,
        "rows": rows,
    }


@register.simple_tag
def last_time(record: Calibration, content: Mapping[str, Any]) -> Comparison | None:
    return None if record.state == State.CANCELLED else compare(record, content)
