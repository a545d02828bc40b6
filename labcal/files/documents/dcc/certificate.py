"""The whole DCC: who calibrated what for whom, then how, then the results."""

from lxml import etree

from labcal.compute.text import Text
from labcal.compute.units import Unit
from labcal.files.documents.calibration import certificate_page
from labcal.files.documents.cover import Issue
from labcal.files.documents.dcc.elements import (
    NAMESPACES,
    Element,
    add,
    add_given,
    add_identification,
    add_named,
    add_words,
)
from labcal.files.documents.dcc.quantities import add_answer, add_quantity
from labcal.files.documents.dcc.results import add_results
from labcal.files.documents.dcc.statements import add_statements
from labcal.files.snapshot import CalibrationContent, Customer, Lab, PrintedLine, Standard
from labcal.procedures.format.schema import Procedure
from labcal.procedures.worksheet import keys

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


VERSION = "3.3.0"
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_UNKNOWN_COUNTRY = "ZZ"  # ISO 3166-1 leaves it to its users
_LANGUAGES = ("zh", "en")
_OWN_KINDS = Text(
    "They name the procedure's items, readings, inputs and results, and the certificate's "
    "statements. labcal's manual lists them, in docs/reference.md.",
    "用于标识校准方法中的项目、读数、输入量和结果，以及证书中的各项声明。"
    "见 labcal 手册 docs/reference.md。",
)


def certificate_xml(procedure: Procedure, snapshot: CalibrationContent, issue: Issue) -> bytes:
    """The same arguments always give the same bytes."""
    page = certificate_page(procedure, snapshot, has_mark=bool(snapshot.lab.mark))
    address = NAMESPACES["dcc"]
    root = etree.Element(
        f"{{{address}}}digitalCalibrationCertificate",
        {
            f"{{{_XSI}}}schemaLocation": f"{address} {address}/v{VERSION}/dcc.xsd",
            "schemaVersion": VERSION,
        },
        nsmap=NAMESPACES | {"xsi": _XSI},
    )
    administrative = add(root, "administrativeData")
    software = add_named(add(administrative, "dccSoftware"), "software", "labcal")
    add(software, "release", snapshot.software)
    _declare_own_kinds(add(administrative, "refTypeDefinitions"), snapshot.software)
    _add_core(add(administrative, "coreData"), procedure, snapshot, issue)
    _add_instrument(add(administrative, "items"), procedure, snapshot)
    _add_contact(add(administrative, "calibrationLaboratory"), "contact", snapshot.lab)
    _add_signers(add(administrative, "respPersons"), snapshot, issue)
    _add_contact(administrative, "customer", snapshot.customer)
    add_statements(add(administrative, "statements"), procedure, snapshot, issue, page)
    measurements = add(root, "measurementResults")
    add_particulars(measurements, procedure, snapshot)
    add_results(measurements, procedure, snapshot, page)
    return etree.tostring(root, encoding="utf-8", xml_declaration=True, pretty_print=True)


def _declare_own_kinds(definitions: Element, release: str) -> None:
    name = Text("labcal's own refTypes", "labcal 自定义的 refType")
    definition = add_named(definitions, "refTypeDefinition", name)
    add_words(definition, "description", _OWN_KINDS)
    add(definition, "namespace", "labcal")
    add(definition, "link", "urn:labcal:dcc:refType")  # a name: labcal has no site to link to
    add(definition, "release", release)


def _add_core(
    core: Element, procedure: Procedure, snapshot: CalibrationContent, issue: Issue
) -> None:
    add(core, "countryCodeISO3166_1", snapshot.lab.country or _UNKNOWN_COUNTRY)
    for language in _LANGUAGES:
        add(core, "usedLangCodeISO639_1", language)
    for language in _LANGUAGES:
        if snapshot.language in (language, "both"):
            add(core, "mandatoryLangCodeISO639_1", language)
    add(core, "uniqueIdentifier", issue.number.strip() or "DRAFT")
    label, kind = Text("Record No.", "记录编号"), "labcal_recordNumber"
    numbers = add(core, "identifications")
    add_identification(numbers, "calibrationLaboratory", snapshot.number, label, kind)
    add_given(core, "receiptDate", snapshot.received_on)
    add(core, "beginPerformanceDate", snapshot.calibrated_on)
    add(core, "endPerformanceDate", snapshot.calibrated_on)
    is_elsewhere = snapshot.place or procedure.place_required
    add(core, "performanceLocation", "other" if is_elsewhere else "laboratory")
    add_given(core, "issueDate", issue.date)
    if replaced := snapshot.replaces:
        change = add(core, "reportAmendedSubstituted")
        add(change, "typeOfChange", "substituted")  # a whole new certificate: 17025, 7.8.8.3
        add_given(change, "replacedUniqueIdentifier", replaced.number)


def _add_instrument(items: Element, procedure: Procedure, snapshot: CalibrationContent) -> None:
    instrument = snapshot.instrument
    item, facts = add_named(items, "item", instrument.name), []
    if accuracy := instrument.accuracy_class:
        facts.append(Text.plain(accuracy).at(Text("Accuracy class", "精度等级")))
    if variant := snapshot.choices.get(keys.VARIANT):
        facts.append(variant.at(Text("Variant", "仪器类型")))
    if facts:
        add_words(item, "description", *facts)
    add_named(item, "manufacturer", instrument.manufacturer)
    add_given(item, "model", instrument.model)
    numbers = add(item, "identifications")
    if serial := instrument.serial:
        add_identification(numbers, "manufacturer", serial, *SERIAL_NUMBER)
    else:
        label = Text("Lab's No.", "实验室编号")
        add_identification(numbers, "calibrationLaboratory", instrument.lab_number, label)
    if asset := instrument.asset_number:
        add_identification(numbers, "customer", asset, Text("Asset No.", "管理编号"))
    if parameters := snapshot.record.get("parameters"):
        quantities = add(item, "itemQuantities")
        for name, stated in procedure.parameters.items():
            if name in parameters:
                add_quantity(
                    quantities,
                    stated.label,
                    parameters[name],
                    stated.unit.symbol,
                    tag="itemQuantity",
                )


def _add_contact(parent: Element, tag: str, party: Lab | Customer) -> None:
    contact = add_named(parent, tag, party.name)
    if isinstance(party, Lab):
        add_given(contact, "eMail", party.email)
        add_given(contact, "phone", party.phone)
    add_words(add(contact, "location"), "further", party.address)


def _add_signers(persons: Element, snapshot: CalibrationContent, issue: Issue) -> None:
    position = issue.position if issue.position.en else Text("Authorised signatory", "授权签字人")
    for role, name, meaning in (
        ("technician", snapshot.calibrated_by, [Text("Calibrated by", "校准员")]),
        ("reviewer", issue.checked_by, [Text("Checked by", "核验员")]),
        ("signatory", issue.approved_by, [Text("Approved by", "批准人"), position]),
    ):
        if name.en or role == "technician":
            person = add(persons, "respPerson")
            add_named(person, "person", name)
            add_words(person, "description", *meaning)
            add(person, "role", role)
            if role == "signatory":
                add(person, "mainSigner", "true")
