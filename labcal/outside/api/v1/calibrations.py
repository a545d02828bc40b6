"""Calibrations: beginning one, entering readings, evaluating and submitting."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from ninja import Query
from pydantic import Field

from labcal.core.access.roles import STAFF, Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.pages.register import signed_in
from labcal.outside.api.v1 import records
from labcal.outside.api.v1.cells import Cells, calibration_cells
from labcal.outside.api.v1.entries import CalibrationChanges, change
from labcal.outside.api.v1.errors import invalid, of_service
from labcal.outside.api.v1.idempotency import once
from labcal.outside.api.v1.pagination import page, page_of
from labcal.outside.api.v1.records import Notice, RecordFilters, RecordSummary, Seen
from labcal.outside.api.v1.results import Check, Result
from labcal.outside.api.v1.router import found, operation
from labcal.outside.api.v1.schemas import Answer, Asked, Day, Id, IdText
from labcal.records.calibrations import held_back, models, services, snapshot
from labcal.records.calibrations.accuracy_class import class_notices
from labcal.records.calibrations.views import SEARCH
from labcal.registers.instruments.models import Instrument

_ONE = "/calibrations/{int:id}"
_TECHNICIAN = [Role.TECHNICIAN]


class CalibrationSummary(RecordSummary):
    instrument: int = Field(validation_alias="instrument_id")
    procedure: int = Field(validation_alias="method_id")
    calibrated_on: date | None


class Calibration(CalibrationSummary):
    entries: dict[str, str] = Field(
        validation_alias="filled", description="The cells that are filled in, as they were typed."
    )


class NewCalibration(Asked):
    instrument: Id


class CalibrationFilters(RecordFilters):
    lookups = {"since": "calibrated_on__gte", "until": "calibrated_on__lte"}

    instrument: IdText | None = None
    since: Day | None = Field(None, description="The first day of calibration.")
    until: Day | None = Field(None, description="The last day of calibration.")


class HeldBack(Answer):
    cell: str = Field(validation_alias="key")
    text: str
    typist: str
    is_open: bool = Field(description="Whether it stops the record until it is `settled`.")


class CalibrationEvaluation(Answer):
    revision: int
    is_complete: bool = Field(description="Whether no warning keeps it from being submitted.")
    results: list[Result]
    checks: list[Check]
    warnings: list[Notice]
    held_back: list[HeldBack] = Field(description="What was typed for a cell and is not in it.")


def _found(pk: int) -> models.Calibration:
    return found(models.Calibration.objects.all(), pk)


def _shown(calibration: models.Calibration) -> Calibration:
    calibration.__dict__["filled"] = calibration.texts()
    return Calibration.model_validate(calibration)


def _evaluation(request: HttpRequest, calibration: models.Calibration) -> CalibrationEvaluation:
    content = snapshot.shown_content(calibration, lab_of(request))
    registered = content["instrument"]["accuracy_class"]
    classes = class_notices(calibration.procedure, content["entries"], registered)
    notices = [*content["notices"], *(notice.as_json() for notice in classes)]
    held = list(held_back.notices(calibration))
    notices += [notice.as_json() for _each, notice in held]
    warnings = list(map(Notice.model_validate, notices))
    return CalibrationEvaluation(
        revision=calibration.revision,
        is_complete=not any(warning.blocks for warning in warnings),
        results=content["results"],
        checks=content.get("checks", []),
        warnings=warnings,
        held_back=[HeldBack.model_validate(each) for each, _notice in held],
    )


@operation("GET", "/calibrations", STAFF, page_of(CalibrationSummary))
def list_calibrations(request: HttpRequest, asked: Query[CalibrationFilters]) -> Any:
    """List calibrations."""
    return page(request, asked.matching(models.Calibration.objects.defer("entries"), SEARCH), asked)


@operation("POST", "/calibrations", _TECHNICIAN, Calibration, status=201)
def create_calibration(request: HttpRequest, response: HttpResponse, body: NewCalibration) -> Any:
    """Begin a calibration.

    The draft has the same cells filled in as one that is begun on the instrument's page.
    """

    def begin() -> models.Calibration:
        if not (instrument := Instrument.objects.filter(pk=body.instrument).first()):
            raise invalid(("instrument", _("No row has this id.")))
        try:
            return services.begin(actor=signed_in(request), instrument=instrument)
        except ValidationError as error:
            raise of_service(error, "instrument") from error

    return _shown(_found(once(request, response, body.model_dump(), begin)))


@operation("GET", _ONE, STAFF, Calibration)
def get_calibration(request: HttpRequest, id: int) -> Any:
    """Get a calibration."""
    return _shown(_found(id))


@operation("PATCH", _ONE, _TECHNICIAN, Calibration)
def change_calibration(request: HttpRequest, id: int, body: CalibrationChanges) -> Any:
    """Enter readings and other cells.

    All are saved, or none. If one of these cells was given another text after `revision`, or the
    record is no longer a draft, the answer is 409 and its history keeps what was held back.
    """
    return _shown(change(actor=signed_in(request), record_id=_found(id).pk, body=body))


@operation("GET", f"{_ONE}/cells", STAFF, Cells)
def get_calibration_cells(request: HttpRequest, id: int) -> Any:
    """List the cells that this calibration takes."""
    return {"items": list(calibration_cells(_found(id), lab_of(request).today()))}


@operation("GET", f"{_ONE}/evaluation", STAFF, CalibrationEvaluation)
def evaluate_calibration(request: HttpRequest, id: int) -> Any:
    """Evaluate a calibration.

    A draft is evaluated as it stands. A submitted record gives the results that it was frozen with.
    """
    return _evaluation(request, _found(id))


@operation("POST", f"{_ONE}/submit", _TECHNICIAN, Calibration)
def submit_calibration(request: HttpRequest, id: int, body: Seen) -> Any:
    """Submit a calibration for review, in the name of the token's user."""
    record = _found(id)
    records.submit(
        services.submit,
        signed_in(request),
        record,
        body.revision,
        lambda: _evaluation(request, record).warnings,
    )
    return _shown(record)
