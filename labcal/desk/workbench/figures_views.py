"""The manager's page of figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext as _

from labcal.core.access.guard import allow
from labcal.core.access.roles import Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.pages import exports
from labcal.desk.workbench.figures import Figures, by_month, together
from labcal.desk.workbench.models import MonthTally

MONTHS = 12
_STEP, _BASE, _TALLEST = 48, 130, 108  # in the chart's own units


@dataclass(frozen=True, slots=True)
class Bar:
    month: date
    value: int | Decimal | None
    x: int  # of its middle
    y: int  # of its top
    height: int


def _bars(months: Sequence[Figures], name: str) -> list[Bar]:
    values = [getattr(each, name) for each in months]
    largest = max(value or 0 for value in values) or 1
    heights = (max(1, round(_TALLEST * value / largest)) if value else 0 for value in values)
    return [
        Bar(each.month, value, _STEP * place + _STEP // 2, _BASE - height, height)
        for place, (each, value, height) in enumerate(zip(months, values, heights, strict=True))
    ]


def _headings() -> list[str]:
    return [
        _("Month"),
        _("Calibration certificates"),
        _("Time-average reports"),
        _("Amendments"),
        _("With a date of receipt"),
        _("Median turnaround (days)"),
        _("With a promised date"),
        _("On time"),
        _("On time (%)"),
    ]


def _cells(figures: Figures) -> list[object]:
    return [
        *(figures.calibrations, figures.averages, figures.amendments),
        *(figures.timed, figures.median_days),
        *(figures.promised, figures.on_time, figures.percent_on_time),
    ]


def _rows(months: Sequence[Figures]) -> Iterator[list[object]]:
    for each in months:
        yield [f"{each.month:%Y-%m}", *_cells(each)]


@allow(Role.MANAGER)
def page(request: HttpRequest) -> HttpResponseBase:
    today, first = lab_of(request).today(), MonthTally.objects.order_by("month").first()
    years = [str(year) for year in range(today.year, first.month.year - 1, -1)] if first else []
    year = request.GET.get("year", "")
    year = year if year in years else ""
    months = by_month(date(int(year), 12, 1) if year else today, MONTHS)
    whole, past = together(months), [each for each in months if each.month <= today]
    total = [_("Total"), *_cells(whole)]
    if exports.is_asked(request):
        return exports.file_of(request, [_headings(), *_rows(past), total], _("Figures"))
    charts = [(_("Certificates and reports issued"), _bars(months, "issued"))]
    if whole.timed:
        charts.append((_("Median turnaround (days)"), _bars(months, "median_days")))
    context = {
        "title": _("Figures"),
        "years": years,
        "year": year,
        "whole": whole,
        "charts": charts,
        "headings": _headings(),
        "rows": list(_rows(past)),
        "total": total,
    }
    return render(request, "workbench/figures.html", context)
