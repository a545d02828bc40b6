"""What a certificate or a report prints, as data.

A snapshot also holds what only the lab may see, such as budgets, warnings and readings that were
typed over. Nothing leaves it unless it is named here.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal

from pydantic import Field

from labcal.certificates.models import Certificate
from labcal.files.timeseries.statements import statements
from labcal.outside.api.v1.average_results import Span
from labcal.outside.api.v1.results import Check, PrintedResult
from labcal.outside.api.v1.schemas import Answer, Bilingual
from labcal.records.calibrations.models import KIND as CALIBRATION
from labcal.registers.methods.models import stored_procedure

Kind = Literal["calibration", "average"]


class Party(Answer):
    name: Bilingual
    address: Bilingual


class PrintedInstrument(Answer):
    name: Bilingual
    manufacturer: Bilingual
    model: str
    serial: str
    lab_number: str = Field("", description="Identifies an instrument that has no serial number.")
    accuracy_class: str
    asset_number: str


class PrintedCondition(Answer):
    name: str
    label: Bilingual
    value: str | bool
    unit: str | None


class PrintedStandard(Answer):
    name: Bilingual
    serial: str
    certificate_number: str
    issuer: Bilingual
    valid_until: date


class Omission(Answer):
    label: Bilingual
    reason: str


class PrintedCalibration(Answer):
    instrument: PrintedInstrument
    specification: str
    procedure_id: str
    procedure_version: int
    received_on: date | None
    calibrated_on: date
    calibrated_by: Bilingual
    place: str = Field(description="Empty if it was at the lab.")
    conditions: list[PrintedCondition]
    standards: list[PrintedStandard]
    results: list[PrintedResult]
    checks: list[Check] = []
    decision_rule: str | None = Field(description="Null if no statement of conformity is made.")
    omitted: list[Omission]
    departures: list[Bilingual] = Field(description="What was outside the specification.")
    deviation: str = Field(description="What the lab wrote about that.")
    adjustment: str = ""
    sampling: str
    remarks: str
    interval_months: int | None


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


class CertificateContent(Answer):
    number: str
    record_number: str
    kind: Kind
    issued_on: date
    is_demo: bool
    lab: Party
    customer: Party
    checked_by: Bilingual
    approved_by: Bilingual
    calibration: PrintedCalibration | None
    average: PrintedAverage | None


def _calibration(content: Mapping[str, Any]) -> dict[str, Any]:
    stated = stored_procedure(content["procedure"]["sha256"]).conditions
    return {
        **content,
        "specification": content["procedure"]["designation"],
        "procedure_id": content["procedure"]["id"],
        "procedure_version": content["procedure"]["version"],
        "received_on": content["received_on"] or None,
        "conditions": [
            {
                "name": name,
                "label": each.label,
                "value": content["conditions"][name],
                "unit": each.unit and each.unit.symbol,
            }
            for name, each in stated.items()
            if name in content["conditions"]
        ],
        "standards": [
            {**each["certificate"], **each, "certificate_number": each["certificate"]["number"]}
            for each in content["standards"]
        ],
        "decision_rule": content["record"].get("conformity", {}).get("rule"),
        "departures": [n["message"] for n in content["notices"] if n["level"] == "deviation"],
    }


def _average(content: Mapping[str, Any]) -> dict[str, Any]:
    unprinted = {style: None for style in ("absolute", "relative") if not content[style]}
    stated = statements(content["result"], content["forms"])
    return {**content["result"], **content, "statements": [s._asdict() | unprinted for s in stated]}


def printed(certificate: Certificate) -> CertificateContent:
    content, kind = certificate.snapshot.content, certificate.record.kind
    return CertificateContent.model_validate(
        {
            **certificate.signers,
            "number": certificate.number,
            "record_number": content["number"],
            "kind": kind,
            "issued_on": certificate.issued_on,
            "is_demo": content["lab"]["demo"],
            "lab": content["lab"],
            "customer": content["customer"],
            "calibration": _calibration(content) if kind == CALIBRATION else None,
            "average": None if kind == CALIBRATION else _average(content),
        }
    )
