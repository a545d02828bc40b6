"""Gathers all that a time average's report shows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from labcal.compute.text import Text
from labcal.core.accounts.models import Lab
from labcal.core.audit import files
from labcal.files.documents import fonts
from labcal.files.documents.average import report_pdf
from labcal.files.documents.cover import Issue
from labcal.files.snapshot import AverageContent, Change, Station
from labcal.files.timeseries.gaps import poorly_covered_periods
from labcal.files.timeseries.statements import FORMS
from labcal.records.averages.changes import facts_of
from labcal.records.averages.jobs import Job
from labcal.records.averages.models import Average
from labcal.records.averages.overlaps import overlaps_of
from labcal.records.review.changes import differences
from labcal.records.review.snapshots import baseline_of, shared_content


def gather(average: Average, job: Job, answer: Mapping[str, Any], lab: Lab) -> AverageContent:
    """`answer` is the worker's, and has a result."""
    entries, station, result = average.entries, average.station, answer["result"]
    period = Text.plain(f"{result['from']} – {result['to']}")
    style = entries.get("style", "absolute")
    overlaps, is_poor = overlaps_of(average, result), bool(poorly_covered_periods(result))
    source, checks = average.files
    content = AverageContent(
        **shared_content(average, lab, average.customer, lab.mark_id),
        subject=Text.plain(" · ").join([station.names, Text.plain(station.measurand), period]),
        station=Station(station.pk, station.names, station.code, station.site),
        measurand=station.measurand,
        unit=entries.get("shown_unit") or fonts.legible(result["unit"]),
        language=entries.get("language", "en"),
        forms=[letter for letter in FORMS if f"form_{letter}" in entries],
        absolute=style != "relative",
        relative=style != "absolute",
        method=entries.get("method", ""),
        representative=entries.get("representative", ""),
        remarks=entries.get("remarks", ""),
        coverage_reason=entries.get("coverage_reason", "") if is_poor else "",
        overlaps=overlaps,
        overlap_reason=entries.get("overlap_reason", "") if overlaps else "",
        prepared_by=Text(", ", "、").join(user.names for user in average.editors.order_by("pk")),
        source=source,
        checks=checks if result["case"] == "a" else None,
        entries=entries,
        job=job.stated,
        preview=answer["preview"],
        result=result,
        changes=[],
    )
    # An amendment is compared with the issued report, however often it has been returned.
    if not (baseline := baseline_of(average.replaces or average, AverageContent)):
        return content
    changes = differences(facts_of(average, baseline), facts_of(average, content))
    return replace(content, changes=[Change(c.label, c.before, c.after) for c in changes])


def report(content: AverageContent, issue: Issue) -> bytes:
    return report_pdf(content, issue, files.load(content.lab.logo) if content.lab.logo else None)
