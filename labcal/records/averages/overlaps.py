"""Two reports of one station on the same time, which need an amendment or a reason."""

from collections.abc import Iterator, Mapping
from typing import Any

from labcal.compute.text import SEMICOLON, Text
from labcal.files.snapshot import AverageContent
from labcal.records.averages.models import Average
from labcal.records.review.models import State

# Issued, or on its way there. A draft's period may still change.
IN_FORCE = (State.SUBMITTED, State.CHECKED, State.APPROVED, State.ISSUED)
_OVERLAPS = Text(
    "The period overlaps that of {others}. Amend that report, choose another period, or write "
    "why there should be both.",
    "该时段与 {others} 重叠。请更正该报告，或另选时段，或说明需要同时出具的理由。",
)


class _Lineage:
    """A report and its amendments count as one, under the id of the first."""

    def __init__(self, station_id: int) -> None:
        amendments = Average.objects.filter(station=station_id, replaces__isnull=False)
        self._originals: dict[int, Any] = dict(amendments.values_list("pk", "replaces"))

    def first(self, record_id: int) -> int:
        while record_id in self._originals:
            record_id = self._originals[record_id]
        return record_id


def _overlapping(
    record_id: int, station_id: int, period: Mapping[str, Any]
) -> tuple[int, list[tuple[int, Any]]]:
    """The record's first id, and the other reports on its period, each with theirs."""
    lineage = _Lineage(station_id)
    own = lineage.first(record_id)
    others = Average.objects.listed().filter(
        station=station_id,
        state__in=IN_FORCE,
        period_from__lt=period["to"],
        period_to__gt=period["from"],
    )
    found = ((lineage.first(each.pk), each) for each in others.order_by("period_from", "pk"))
    return own, [(first, each) for first, each in found if first != own]


def _entry(first: int, other: Any, customer_id: int) -> dict[str, Any]:
    """The number of another customer's report is not for this one's eyes."""
    is_known = other.state == State.ISSUED and other.customer_id == customer_id
    return {
        "first": first,
        "record": other.number,
        "report": other.report_number if is_known else None,
        "from": other.period_from,
        "to": other.period_to,
    }


def overlaps_of(average: Average, period: Mapping[str, Any]) -> list[dict[str, Any]]:
    """As a snapshot holds them."""
    _own, others = _overlapping(average.pk, average.station_id, period)
    return [_entry(first, other, average.customer_id) for first, other in others]


def overlap_text(overlaps: list[dict[str, Any]]) -> Text:
    name = Text("{number} ({from} – {to})", "{number}（{from} – {to}）")
    others = (name.format(number=each["report"] or each["record"], **each) for each in overlaps)
    return _OVERLAPS.format(others=SEMICOLON.join(others))


def _explains(content: AverageContent, first: int, period: Mapping[str, Any]) -> bool:
    return bool(content.overlap_reason) and any(
        (each["first"], each["from"], each["to"]) == (first, period["from"], period["to"])
        for each in content.overlaps
    )


def unexplained(record_id: int, content: AverageContent) -> Iterator[dict[str, Any]]:
    """Of two reports, the one that was submitted later gives the reason for both."""
    period = content.result
    own, others = _overlapping(record_id, content.station.id, period)
    for first, other in others:
        entry = _entry(first, other, content.customer.id)
        if not (
            _explains(content, first, entry)
            or _explains(other.snapshot.read(AverageContent), own, period)
        ):
            yield entry
