"""A standard's dependants, and what a shift does to them, as the rows of a spreadsheet."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from labcal.compute.conformity import VERDICTS
from labcal.compute.text import Text
from labcal.compute.units import show_unit
from labcal.core.pages import exports
from labcal.core.pages.downloads import streamed_response
from labcal.core.pages.language import say
from labcal.core.pages.spreadsheets import csv_lines
from labcal.quality.tracing.dependants import Dependant
from labcal.quality.tracing.impact import Figures, impact_on
from labcal.registers.standards.models import ShiftFinding

Row = list[object]


def is_asked(request: HttpRequest) -> bool:
    return "csv" in request.GET or exports.is_asked(request)


def file_of(request: HttpRequest, rows: Iterable[Row], stem: str) -> HttpResponseBase:
    """`?csv` is sent while it is made, and so has no limit."""
    if "csv" in request.GET:
        return streamed_response(csv_lines(rows), f"{stem}.csv", exports.FORMATS["csv"])
    return exports.file_of(request, rows, stem)


def _heading() -> Row:
    return [
        say(Text("Certificate No.", "证书编号")),  # in the catalogue, that is a standard's
        _("Record"),
        _("State"),
        _("Date of calibration"),
        _("Customer"),
        _("Customer’s email"),
        _("Instrument"),
        _("The standard’s certificate"),
        _("Result"),
        _("Unit"),
        _("Limit"),
    ]


def _facts(dependant: Dependant) -> Row:
    record, content = dependant.record, dependant.content
    return [
        dependant.certificate,
        record.number,
        record.get_state_display(),
        content.calibrated_on and content.day,
        say(content.customer.name),
        record.customer.email,
        say(content.subject),
        dependant.standards_certificate,
    ]


def _number(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


def result_rows(dependants: Iterable[Dependant]) -> Iterator[Row]:
    """A row for each result, and one for a draft that has none yet."""
    yield [*_heading(), _("Value"), "U", _("Verdict")]
    for dependant in dependants:
        facts = _facts(dependant)
        for result in dependant.results:
            conformity = result.get("conformity")
            yield [
                *facts,
                say(result["label"]),
                show_unit(result["unit"]),
                result["limit"],
                _number(result["reported"]["value"]),
                _number(result["reported"]["U"]),
                conformity and say(VERDICTS[conformity["verdict"]]),
            ]
        if not dependant.results:
            yield [*facts, *[None] * 6]


def _figures(figures: Figures) -> Row:
    return [
        _number(figures.value),
        _number(figures.expanded),
        figures.verdict and say(figures.verdict),
        None if figures.within is None else _yes(figures.within),
    ]


def _yes(answer: bool) -> str:
    return _("Yes") if answer else _("No")


def impact_rows(dependants: Iterable[Dependant], finding: ShiftFinding) -> Iterator[Row]:
    names = (_("Value"), "U", _("Verdict"), _("Within the limit"))
    compared = [f"{name} ({when})" for when in (_("Before"), _("After")) for name in names]
    yield [*_heading(), *compared, _("Changes"), _("Remark")]
    for dependant in dependants:
        facts, impact = _facts(dependant), impact_on(dependant, finding)
        for row in impact.rows:
            yield [
                *facts,
                say(row.label),
                show_unit(row.unit),
                row.limit,
                *_figures(row.before),
                *_figures(row.after),
                _yes(row.changes),
                row.remark.text,
            ]
        spared = _("Measured after the standard had passed a check") * impact.is_spared
        for remark in filter(None, [spared, impact.failure, *map(say, impact.deviations)]):
            yield [*facts, *[None] * 12, remark]
