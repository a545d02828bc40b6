"""Checks every time average's files and fields against the trail."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import ObjectDoesNotExist

from labcal.core.audit import replay, trail
from labcal.core.audit.files import DamagedError
from labcal.records.averages.models import KIND, Average
from labcal.records.review.integrity import ENTERING, lost_parts


def _has_its_snapshots_period(average: Average) -> bool:
    try:
        period = average.snapshot.content["result"] if average.snapshot else {}
    except (DamagedError, ObjectDoesNotExist, KeyError, ValueError):
        return True  # the check of snapshots reports that
    return (average.period_from, average.period_to) == (
        period.get("from", ""),
        period.get("to", ""),
    )


def average_faults() -> Iterator[str]:
    yield from lost_parts(Average, KIND)
    for average in Average.objects.defer("check_rows").order_by("pk").iterator(20):
        logged: dict[str, Any] = {}
        for content in replay.contents(trail.entries_about(average).filter(action__in=ENTERING)):
            logged |= replay.values_after(content)
        if not _has_its_snapshots_period(average):
            yield f"The period of record {average} is not that of its snapshot."
        if not isinstance(average.entries, dict):
            yield f"The fields of record {average} cannot be read."
            continue
        stored: dict[str, Any] = {name: "" for name in logged if name not in ("number", "replaces")}
        stored |= average.entries | {
            "station": average.station_id,
            "source": f"{average.source_name} (SHA-256 {average.source_id})",
            "checks": average.checks_id and f"{average.checks_name} (SHA-256 {average.checks_id})",
        }
        if "customer" in logged:  # the first release did not log it
            stored["customer"] = average.customer_id
        yield from replay.disagreements(f"Record {average}", stored, logged)
