"""Monitoring stations, and their time averages from upload to submission."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from ninja import File, Form, Query, UploadedFile
from pydantic import Field

from labcal.compute.text import excerpt
from labcal.core.access.roles import STAFF, Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.audit import files
from labcal.core.pages.language import say
from labcal.core.pages.register import signed_in
from labcal.files.snapshot import AverageContent
from labcal.files.timeseries.statements import statements
from labcal.outside.api.v1 import records
from labcal.outside.api.v1.average_results import AverageEvaluation, Span, evaluation_of
from labcal.outside.api.v1.cells import Cells, average_cells, average_choices
from labcal.outside.api.v1.errors import NEEDED, Fault, invalid, of_service, path_of
from labcal.outside.api.v1.idempotency import once
from labcal.outside.api.v1.pagination import Searched, page, page_of
from labcal.outside.api.v1.parser import upload_of
from labcal.outside.api.v1.records import Entries, RecordFilters, RecordSummary, Seen
from labcal.outside.api.v1.registers import Resource
from labcal.outside.api.v1.router import Operations, found
from labcal.outside.api.v1.schemas import Answer, Asked, Bilingual, Id, IdText, Words
from labcal.records.averages import fields, models, services, stations
from labcal.records.averages.views import MAX_MB

operations = Operations()

_ONE = "/averages/{int:id}"
_TECHNICIAN = [Role.TECHNICIAN]
_CHECKS_MB = 1
_SEARCH = ("number", "station__name", "station__name_en", "station__code", "source_name")


class Station(Answer):
    id: int
    customer: int = Field(validation_alias="customer_id")
    name: str
    name_en: str
    measurand: str
    code: str
    site: str
    notes: str


class NewStation(Asked):
    customer: Id
    name: str
    name_en: str = ""
    measurand: str
    code: str = ""
    site: str = ""
    notes: str = ""


class StationFilters(Searched):
    customer: IdText | None = None
    code: Words | None = None
    measurand: Words | None = None


class Stations(Resource):
    path = "/stations"
    pages = stations.Stations()
    shown, new, filters = Station, NewStation, StationFilters
    distinguishing = "name"


Stations().declare(operations)


class AverageSummary(RecordSummary):
    station: int = Field(validation_alias="station_id")
    period_from: str = Field(
        validation_alias="start", description="Empty until a draft's file has been evaluated."
    )
    period_to: str = Field(validation_alias="end", description="Not included.")
    report_number: str | None = Field(description="Null until it is approved.")
    file_name: str = Field(validation_alias="source_name")
    file_sha256: str = Field(validation_alias="source_id")
    checks_name: str
    checks_sha256: str | None = Field(validation_alias="checks_id")


class Average(AverageSummary):
    entries: dict[str, str] = Field(description="The settings that are filled in.")


class AverageChanges(Seen):
    entries: Entries = {}
    remove_checks: bool = Field(False, strict=True, description="Takes the file of checks off.")


class AverageFilters(RecordFilters):
    station: IdText | None = None


class Statement(Answer):
    form: str = Field(description="The letter in clause 7 of ISO 11222.")
    symbol: str
    mean: str
    absolute: str | None = Field(description="Null if only the relative form is printed.")
    relative: str | None = Field(description="In per cent. Null if it is not printed.")
    details: str = Field(description="The degrees of freedom, and for U also p and k.")


class PrintedStation(Answer):
    name: Bilingual
    code: str
    site: str


class PrintedAverage(Span):
    station: PrintedStation
    measurand: str
    unit: str
    statements: list[Statement]
    prepared_by: Bilingual
    method: str
    representative: str
    coverage_reason: str = Field("", description="Why a mean is reported from few values.")
    overlap_reason: str = Field("", description="Why the period overlaps another report's.")
    remarks: str

    @classmethod
    def of(cls, content: AverageContent) -> Self:
        styles = {"absolute": content.absolute, "relative": content.relative}
        unprinted = {style: None for style, is_printed in styles.items() if not is_printed}
        stated = [each._asdict() | unprinted for each in statements(content.result, content.forms)]
        return cls.model_validate({**content.result, **vars(content), "statements": stated})


def _found(pk: int) -> models.Average:
    average: models.Average = found(models.Average.objects.listed(), pk)
    return average


def _unfit(entries: Mapping[str, str]) -> Iterator[Fault]:
    """The service skips an unknown name, as a page's form has several, and names no field."""
    for name, text in entries.items():
        field, choices = path_of(["entries", name]), average_choices(name)
        if not (label := fields.label_of(name)):
            yield field, _("This record has no cell “%(key)s”.") % {"key": excerpt(name)}
        elif len(text) > fields.MAX_TEXT:
            message = _("%(label)s: this is over the limit of %(limit)s characters. Shorten it.")
            yield field, message % {"label": say(label), "limit": fields.MAX_TEXT}
        elif text and choices and text not in choices:
            yield field, _("%(label)s: that is not one of the choices.") % {"label": say(label)}


def _change(
    request: HttpRequest, average: models.Average, revision: int, typed: Any, **uploads: Any
) -> Any:
    """The service takes every setting, so those that are not named come from that revision."""
    actor = signed_in(request)
    records.require_seen(actor, average, revision)
    try:
        services.change(
            actor=actor,
            record_id=average.pk,
            revision=revision,
            typed=average.entries | typed,
            **uploads,
        )
    except ValidationError as error:
        records.require_seen(actor, _found(average.pk), revision)
        raise of_service(error, "checks" if uploads.get("checks") else None) from error
    return _found(average.pk)


@operations.add("GET", "/averages", STAFF, page_of(AverageSummary))
def list_averages(request: HttpRequest, asked: Query[AverageFilters]) -> Any:
    """List time averages."""
    rows = models.Average.objects.listed().defer("entries")
    return page(request, asked.matching(rows, _SEARCH), asked)


@operations.add("POST", "/averages", _TECHNICIAN, Average, status=201, upload_mb=MAX_MB + 1)
def create_average(
    request: HttpRequest, response: HttpResponse, station: Form[IdText], file: File[UploadedFile]
) -> Any:
    """Begin a time average, by uploading a station's export.

    It starts with the settings of the station's last one.
    """
    if not (row := models.Station.objects.filter(pk=station).first()):
        raise invalid(("station", _("No row has this id.")))
    name, content = upload = upload_of("file", file, MAX_MB)
    digest = files.store(content)  # before `once` takes the write lock

    def begin() -> models.Average:
        return services.begin(actor=signed_in(request), station=row, upload=upload)

    return _found(once(request, response, [station, name, digest], begin))


@operations.add("GET", _ONE, STAFF, Average)
def get_average(request: HttpRequest, id: int) -> Any:
    """Get a time average."""
    return _found(id)


@operations.add("PATCH", _ONE, _TECHNICIAN, Average)
def change_average(request: HttpRequest, id: int, body: AverageChanges) -> Any:
    """Change a time average's settings.

    Any change after `revision` makes the answer 409.
    """
    average = _found(id)
    typed = {name: (text or "").strip() for name, text in body.entries.items()}
    if faults := list(_unfit(typed)):
        raise invalid(*faults)
    return _change(request, average, body.revision, typed, without_checks=body.remove_checks)


@operations.add("POST", f"{_ONE}/files", _TECHNICIAN, Average, upload_mb=MAX_MB + _CHECKS_MB + 1)
def upload_average_files(
    request: HttpRequest,
    id: int,
    revision: Form[IdText],
    file: File[UploadedFile | None] = None,
    checks: File[UploadedFile | None] = None,
) -> Any:
    """Replace the export, or give a file of zero and span checks."""
    average = _found(id)
    if not (file or checks):
        raise invalid(("file", str(NEEDED)))
    return _change(
        request,
        average,
        revision,
        {},
        source=file and upload_of("file", file, MAX_MB),
        checks=checks and upload_of("checks", checks, _CHECKS_MB),
    )


@operations.add("GET", f"{_ONE}/cells", STAFF, Cells)
def get_average_cells(request: HttpRequest, id: int) -> Any:
    """List the settings that this time average takes."""
    return {"items": list(average_cells(_found(id).entries))}


@operations.add("GET", f"{_ONE}/evaluation", STAFF, AverageEvaluation)
def evaluate_average(request: HttpRequest, id: int) -> Any:
    """Evaluate a time average.

    A file of more than 2 MB is read in the background: ask again while `is_pending` is true.
    """
    return evaluation_of(_found(id), lab_of(request))


records.declare_submit(
    operations,
    _ONE,
    "submit_average",
    "a time average",
    Average,
    find=_found,
    service=services.submit,
    notices=lambda record, lab: evaluation_of(record, lab).warnings,
)
