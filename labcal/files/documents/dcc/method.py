"""How the calibration was made: the specification, the standards and the conditions."""

from labcal.compute.text import Text
from labcal.compute.units import Unit
from labcal.files.documents.dcc.elements import (
    Element,
    add,
    add_given,
    add_identification,
    add_named,
    add_words,
)
from labcal.files.documents.dcc.quantities import add_answer, add_quantity
from labcal.files.snapshot import CalibrationContent, PrintedLine, Standard
from labcal.procedures.format.schema import Procedure

SERIAL_NUMBER = (Text("Serial No.", "出厂编号"), "basic_serialNo")
_ON_PAPER = "analogue"  # the DCC's word for a document that has no hash


def _basic_kind(unit: Unit) -> str:
    if unit.symbol == "%RH":
        return "basic_humidityRelative"
    return "basic_temperature" if unit.offset else ""  # in K, it may be a difference


def add_particulars(parent: Element, procedure: Procedure, snapshot: CalibrationContent) -> None:
    method = add_named(add(parent, "usedMethods"), "usedMethod", procedure.title)
    if procedure.status:
        add_words(method, "description", procedure.status)
    add_given(method, "norm", snapshot.procedure.designation)
    add(method, "reference", f"{snapshot.procedure.id}, version {snapshot.procedure.version}")
    if snapshot.standards:
        equipment = add(parent, "measuringEquipments")
        for standard in snapshot.standards:
            _add_standard(equipment, procedure, standard)
    if names := [name for name in procedure.conditions if name in snapshot.conditions]:
        conditions = add(parent, "influenceConditions")
        for name in names:
            stated, value = procedure.conditions[name], snapshot.conditions[name]
            basic = _basic_kind(stated.unit) if stated.unit else ""
            kind = f"labcal_condition_{name} {basic}".strip()
            data = add(add_named(conditions, "influenceCondition", stated.label, kind), "data")
            if stated.unit:
                add_quantity(data, stated.label, str(value), stated.unit.symbol, is_level=True)
            else:
                add_answer(data, stated.label, Text("Yes", "是") if value else Text("No", "否"))


def _add_standard(parent: Element, procedure: Procedure, standard: Standard) -> None:
    element = add_named(parent, "measuringEquipment", standard.name, "basic_normalUsed")
    if certificate := standard.certificate:
        if lines := [_line(procedure, line) for line in certificate.lines]:
            add_words(element, "description", *lines)
        reference = add(element, "certificate")
        add_words(reference, "referral", certificate.issuer)
        add(reference, "referralID", certificate.number.strip() or "/")
        add(reference, "procedure", "SHA256" if certificate.scan else _ON_PAPER)
        add(reference, "value", certificate.scan or _ON_PAPER)
        validity = Text("Valid until {date}", "有效期至 {date}")
        add_words(reference, "description", validity.format(date=certificate.valid_until))
    numbers = add(element, "identifications")
    add_identification(numbers, "manufacturer", standard.serial, *SERIAL_NUMBER)


def _line(procedure: Procedure, line: PrintedLine) -> Text:
    parts = (Text.plain(line.range), line.accuracy)
    text = Text(", ", "，").join(part for part in parts if part.en)
    quantity = procedure.quantities.get(line.value_of or "")
    return text.at(quantity.label) if quantity else text
