"""What two versions of a calibration are compared in."""

from collections.abc import Iterator, Mapping
from typing import Any

from labcal.audit import trail
from labcal.calibrations import cells
from labcal.calibrations.models import Calibration
from labcal.compute.conformity import VERDICTS
from labcal.compute.text import COMMA, Text
from labcal.compute.units import with_unit
from labcal.procedures import keys
from labcal.review.changes import Fact, Facts, Origin, file_text, register_facts, shared_facts

Content = Mapping[str, Any]
Keyed = Iterator[tuple[str, Fact]]

_INSTRUMENT = {
    "serial": Text("Serial number", "出厂编号"),
    "asset_number": Text("Asset number", "管理编号"),
}
_MODEL = {
    "name": Text("Instrument", "仪器名称"),
    "manufacturer": Text("Manufacturer", "生产厂家"),
    "designation": Text("Model", "型号规格"),
    "accuracy_class": Text("Accuracy class", "精度等级"),
}
_RANGE = Text("Measuring range", "测量范围")
_SPECIFICATION = {"designation": Text("Specification", "校准依据")}
_STANDARD = Text("Standard {serial}", "标准器 {serial}")
_OF_STANDARD = {"name": Text("name", "名称"), "serial": Text("serial number", "编号")}
_ISSUER, _SCAN = Text("issuer", "发证机构"), Text("scan of its certificate", "证书扫描件")
_STUDY = Text("study stored for the model", "型号存档的重复性试验")
_LIMIT, _SCOPE = Text("limit", "技术要求"), Text("scope", "范围")
_MARKS = {
    "within_cmc": Text("within the CMC table", "在 CMC 表范围内"),
    "U_before_cmc": Text("U is the CMC", "U 按 CMC 给出"),
    "beyond_range": Text("outside the measuring range", "超出测量范围"),
}


def facts_of(calibration: Calibration, content: Content) -> Facts:
    """A typed cell's key is its own."""
    return {
        **dict(_cells(calibration, content)),
        **shared_facts(calibration, content, keys.CUSTOMER),
        **_instrument(calibration, content),
        **dict(_standards(calibration, content)),
        **dict(_results(content)),
    }


def _cells(calibration: Calibration, content: Content) -> Keyed:
    own = trail.subject_of(calibration)
    for key, label in cells.labels(calibration.procedure).items():
        text = content["entries"].get(key, "")
        shown = Text.of(content["choices"].get(key, text))
        yield key, Fact(label, shown, (Origin(own, key),), text)


def _instrument(calibration: Calibration, content: Content) -> Facts:
    stated = content["instrument"] | {"designation": content["instrument"]["model"]}
    row = f"instruments.instrument:{stated['id']}"
    model = f"instruments.instrumentmodel:{calibration.instrument.model_id}"
    method, other_model = f"methods.method:{calibration.method_id}", Origin(row, "model")
    extent = Text.plain(" ~ ".join(content["record"].get("instrument_range") or ()))
    ends = (Origin(model, f"range_{part}") for part in ("low", "high", "unit"))
    named = Origin(method, "own_designation")
    return {
        **register_facts("model", stated, _MODEL, model, other_model),
        "model.range": Fact(_RANGE, extent, (*ends, other_model)),
        **register_facts("instrument", stated, _INSTRUMENT, row),
        **register_facts("procedure", content["procedure"], _SPECIFICATION, method, named),
    }


def _standards(calibration: Calibration, content: Content) -> Keyed:
    own, choices = trail.subject_of(calibration), cells.standard_keys(calibration.procedure)
    for standard in content["standards"]:
        pk, label = standard["id"], _STANDARD.format(serial=standard["serial"])
        part, row = f"standard.{pk}", f"standards.referencestandard:{pk}"
        labels = {name: COMMA.join([label, text]) for name, text in _OF_STANDARD.items()}
        for key, fact in register_facts(part, standard, labels, row).items():
            yield key, fact._replace(is_detail=True)
        if certificate := standard["certificate"]:
            chosen = [Origin(own, key) for key in choices if content["entries"].get(key) == str(pk)]
            yield from _certificate(part, label, certificate, chosen)
    for study in content["model_studies"]:
        label = COMMA.join([Text.of(study["label"]), _STUDY])
        text = Text.plain(f"{study['made_on']}: {' '.join(study['readings'])}")
        row = f"calibrations.study:{study['id']}"
        origins = tuple(Origin(row, name) for name in ("readings", "made_on", "is_retired"))
        yield f"study.{label.en}", Fact(label, text, origins)
    for shift in content.get("shifts", ()):
        if shift["applied"]:
            pk = shift["finding"]
            label = Text("Out-of-tolerance finding {n}", "超差记录 {n}").format(n=pk)
            row = f"standards.shiftfinding:{pk}"
            origins = tuple(Origin(row, name) for name in ("shift", "withdrawn_reason"))
            yield f"finding.{pk}", Fact(label, Text.of(shift["statement"]), origins)


def _certificate(part: str, label: Text, certificate: Content, chosen: list[Origin]) -> Keyed:
    row = f"standards.standardcertificate:{certificate['id']}"
    stated = [certificate["number"], certificate["valid_until"]]
    stated += [line[name] for line in certificate["lines"] for name in ("range", "accuracy")]
    edits = (Origin(row, name) for name in ("number", "valid_until", "lines", "is_withdrawn"))
    yield part, Fact(label, COMMA.join(map(Text.of, stated)), (*edits, *chosen))
    for name, words, text in (
        ("issuer", _ISSUER, Text.of(certificate["issuer"])),
        ("scan", _SCAN, file_text("", certificate.get("scan"))),
    ):
        fact = Fact(COMMA.join([label, words]), text, (Origin(row, name),), is_detail=True)
        yield f"{part}.{name}", fact


def _results(content: Content) -> Keyed:
    for result in content["results"]:
        label = Text.of(result["label"])
        marks = (text for key, text in _MARKS.items() if result.get(key))
        for fact in (
            Fact(label, printed_result(result)),
            Fact(COMMA.join([label, _LIMIT]), Text.plain(result["limit"] or "")),
            Fact(COMMA.join([label, _SCOPE]), COMMA.join(marks)),
        ):
            yield f"result.{fact.label.en}", fact


def printed_result(result: Content) -> Text:
    value, expanded, unit = result["reported"]["value"], result["reported"]["U"], result["unit"]
    stated = [Text.plain(with_unit(value, unit))] if value else []
    stated += [Text.plain(f"U = {with_unit(expanded, unit)}")] if expanded else []
    stated += [VERDICTS[result["conformity"]["verdict"]]] if result.get("conformity") else []
    return Text.plain(", ").join(stated)
