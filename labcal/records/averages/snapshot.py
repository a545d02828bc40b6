"""Gathers all that a time average's report shows. docs/time-averages.md describes the result."""

from collections.abc import Mapping
from typing import Any

from labcal.compute.text import Text
from labcal.core.accounts.models import Lab
from labcal.core.audit import files
from labcal.files.documents import fonts
from labcal.files.documents.average import report_pdf
from labcal.files.documents.calibration import Issue
from labcal.files.timeseries.gaps import poorly_covered_periods
from labcal.files.timeseries.statements import FORMS
from labcal.records.averages.changes import facts_of
from labcal.records.averages.jobs import Job
from labcal.records.averages.models import Average
from labcal.records.averages.overlaps import overlaps_of
from labcal.records.review.changes import differences
from labcal.records.review.snapshots import baseline_of, shared_content


def gather(average: Average, job: Job, answer: Mapping[str, Any], lab: Lab) -> dict[str, Any]:
    """`answer` is the worker's, and has a result."""
    entries, station, result = average.entries, average.station, answer["result"]
    period = Text.plain(f"{result['from']} – {result['to']}")
    style = entries.get("style", "absolute")
    overlaps, is_poor = overlaps_of(average, result), bool(poorly_covered_periods(result))
    checks = average.checks_id and {"name": average.checks_name, "sha256": average.checks_id}
    content = shared_content(average, lab, average.customer) | {
        "subject": Text.plain(" · ")
        .join([station.names, Text.plain(station.measurand), period])
        .as_json(),
        "station": {
            "id": station.pk,
            "name": station.names.as_json(),
            "code": station.code,
            "site": station.site,
        },
        "measurand": station.measurand,
        "unit": entries.get("shown_unit") or fonts.legible(result["unit"]),
        "language": entries.get("language", "en"),
        "forms": [letter for letter in FORMS if f"form_{letter}" in entries],
        "absolute": style != "relative",
        "relative": style != "absolute",
        **{name: entries.get(name, "") for name in ("method", "representative", "remarks")},
        "coverage_reason": entries.get("coverage_reason", "") if is_poor else "",
        "overlaps": overlaps,
        "overlap_reason": entries.get("overlap_reason", "") if overlaps else "",
        "prepared_by": Text(", ", "、")
        .join(u.names for u in average.editors.order_by("pk"))
        .as_json(),
        "source": {"name": average.source_name, "sha256": average.source_id},
        "checks": checks if result["case"] == "a" else None,
        "entries": entries,
        "job": job.stated,
        "preview": answer["preview"],
        "result": result,
    }
    # An amendment is compared with the issued report, however often it has been returned.
    issued = average.replaces and average.replaces.snapshot
    baseline = issued.content if issued else baseline_of(average)
    changes = (
        differences(facts_of(average, baseline), facts_of(average, content)) if baseline else ()
    )
    return content | {"changes": [change.as_json() for change in changes]}


def report(snapshot: Mapping[str, Any], issue: Issue) -> bytes:
    logo = snapshot["lab"]["logo"]
    return report_pdf(snapshot, issue, logo and files.load(logo))
