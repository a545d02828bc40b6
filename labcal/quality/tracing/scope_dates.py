"""Dates the CMC rows and the accreditation mark of a lab that kept them without dates.

The trail tells when each was entered, changed and retired. The records that were submitted
meanwhile tell which dates of calibration it served, so an amendment gets what its original had.
"""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Max, QuerySet
from django.utils import timezone

from labcal.core.access.roles import Program
from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.core.audit.replay import values_after
from labcal.records.calibrations.models import Calibration
from labcal.records.review.models import State
from labcal.registers.methods.models import Capability

_ACTOR = Program("labcal migrate")
_DAY = timedelta(days=1)


class _Period(NamedTuple):
    """A time during which a row was in use with the same figures."""

    figures: dict[str, Any]
    start: datetime
    end: datetime | None


def date_the_scope() -> None:
    with trail.writing():
        if not (lab := Lab.objects.first()):
            return
        with timezone.override(lab.zone):
            for row in Capability.objects.filter(valid_from=None, valid_until=None):
                _date_row(row)
            _date_mark(lab)


def _submitted() -> QuerySet[Calibration]:
    """Not amendments, which took the table of their own day."""
    originals = Calibration.objects.filter(replaces=None, snapshot__isnull=False)
    return originals.exclude(state__in=[State.DRAFT, State.CANCELLED])


def _last_before(moment: datetime, records: QuerySet[Calibration]) -> date | None:
    earlier = records.filter(snapshot__taken_at__lt=moment)
    last: date | None = earlier.aggregate(last=Max("calibrated_on"))["last"]
    return last


def _first_day(start: datetime, records: QuerySet[Calibration]) -> date | None:
    """The day after the last calibration that went without it, but no later than it was entered."""
    last = _last_before(start, records)
    return min(last + _DAY, timezone.localdate(start)) if last else None


def _periods(row: Capability) -> Iterator[_Period]:
    logged: dict[str, Any] = {}
    current = None
    for entry in trail.entries_about(row):
        logged |= values_after(entry.content)
        logged["method_id"] = logged["method"]["id"] if "method" in logged else row.method_id
        figures = {name: logged.get(name) or "" for name in Capability.FIGURES}
        if current and (logged.get("is_retired") or figures != current.figures):
            yield current._replace(end=entry.at)
            current = None
        if not current and not logged.get("is_retired"):
            current = _Period(figures, entry.at, None)
    if current:
        yield current


def _date_row(row: Capability) -> None:
    """Figures that it had earlier get rows of their own, if a record was submitted with them."""
    periods = list(_periods(row))
    for period in periods:
        records = _submitted().filter(method=period.figures["method_id"])
        first, last = _first_day(period.start, records), None
        if period.end:
            if not records.filter(snapshot__taken_at__range=(period.start, period.end)).exists():
                continue
            last = _last_before(period.end, records)
            if any(other.start == period.end for other in periods):  # so that no date has both
                last = (following := _first_day(period.end, records)) and following - _DAY
            if not last or last < (first or last):
                continue
        dated = row if period is periods[-1] else Capability(**period.figures, is_retired=True)
        dated.valid_from, dated.valid_until = first, last
        trail.save(actor=_ACTOR, instance=dated)


def _date_mark(lab: Lab) -> None:
    """From when the lab first had one: a new image of the mark is no new accreditation."""
    changes = trail.entries_about(lab).filter(action__in=["lab.created", "lab.changed"])
    first = next((each for each in changes if values_after(each.content).get("mark")), None)
    if first and lab.mark_id and not lab.mark_from:
        lab.mark_from = _first_day(first.at, _submitted())
        trail.save(actor=_ACTOR, instance=lab)
