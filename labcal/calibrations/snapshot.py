"""Gathers all that a calibration's documents show. docs/formats.md describes the result."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from labcal import __version__
from labcal.accounts.models import Lab, User
from labcal.calibrations import cells, changes
from labcal.calibrations.models import KIND, Calibration
from labcal.calibrations.working import Working
from labcal.compute.numbers import Number
from labcal.compute.text import Text
from labcal.procedures import keys
from labcal.procedures.entries import measurement_json
from labcal.procedures.form import form_of


def gather(calibration: Calibration, working: Working, lab: Lab) -> dict[str, Any]:
    procedure, entries, sheet = calibration.procedure, working.entries, working.sheet
    header, customer, naming = working.header, calibration.customer, cells.Naming(procedure)
    earlier = working.baseline or {}
    instrument = _instrument(calibration, earlier)
    conditions = {
        name: value.text if isinstance(value, Number) else value
        for name, value in sheet.conditions.items()
    }
    standards = [working.standards[pk].as_json() for pk in sheet.used]
    content = {
        "format": 1,
        "kind": KIND,
        "software": __version__,
        "number": calibration.number,
        "subject": Text.plain(" · ")
        .join(Text.of(instrument[fact]) for fact in ("name", "model", "serial"))
        .as_json(),
        "lab": {
            "name": lab.name.as_json(),
            "address": lab.address.as_json(),
            "phone": lab.phone,
            "email": lab.email,
            "logo": lab.logo_id,
            "demo": lab.is_demo,
        },
        "customer": {
            "id": customer.pk,
            "name": customer.names.as_json(),
            "address": customer.addresses.as_json(),
        },
        "instrument": instrument,
        "procedure": {
            "id": procedure.id,
            "version": procedure.version,
            "sha256": calibration.source_id,
            "designation": calibration.method.own_designation or procedure.designation,
        },
        "language": entries[keys.LANGUAGE],
        "calibrated_on": header.calibrated_on.isoformat() if header.calibrated_on else "",
        "received_on": header.received_on.isoformat() if header.received_on else "",
        "interval_months": header.interval_months,
        "place": entries.get(keys.PLACE, ""),
        # The place, where none is typed. An amendment keeps it if the lab has moved since.
        "site": earlier["site"] if calibration.replaces_id else lab.address.as_json(),
        "sampling": entries.get(keys.SAMPLING, ""),
        "deviation": entries.get(keys.DEVIATION, ""),
        "remarks": entries.get(keys.REMARKS, ""),
        "observer": entries.get(keys.OBSERVER, ""),
        "calibrated_by": observers(calibration, _readings(calibration)).as_json(),
        "conditions": conditions,
        "entries": {k: v for k, v in entries.items() if not k.startswith(cells.reason_key(""))},
        "choices": {key: name.as_json() for key, name in naming.choices(entries).items()},
        "standards": standards,
        "model_studies": list(_model_studies(calibration, working)),
        "omitted": [
            {"label": slot.results_label.as_json(), "reason": why} for slot, why in sheet.omitted
        ],
        "record": {
            "format": 1,
            "procedure": procedure.id,
            "conditions": conditions,
            "instrument_range": list(calibration.instrument.model.stated_range) or None,
            "standards": {
                each["serial"]: {"lines": each["certificate"]["stated"]}
                for each in standards
                if each["certificate"]
            },
            "measurements": [measurement_json(each) for each in sheet.measurements],
        },
        "results": [result.as_json() for result in sheet.results],
        "figures": sheet.figures,
        "notices": [notice.as_json() for notice in working.notices],
        "corrections": list(changes.corrections(calibration)),
        "attachments": [
            {"id": each.pk, "name": each.name, "sha256": each.file_id}
            for each in calibration.attachments.filter(is_removed=False)
        ],
        "replaces": _replaced(calibration),
    }
    return content | {"changes": changes.since_submission(calibration, working, content)}


def _instrument(calibration: Calibration, earlier: Mapping[str, Any]) -> dict[str, Any]:
    instrument, model = calibration.instrument, calibration.instrument.model
    asset_number = instrument.asset_number
    if instrument.customer_id != calibration.customer_id:  # that number is the new owner's
        same = earlier and earlier["customer"]["id"] == calibration.customer_id
        asset_number = earlier["instrument"]["asset_number"] if same else ""
    return {
        "id": instrument.pk,
        "name": model.names.as_json(),
        "manufacturer": model.manufacturers.as_json(),
        "model": model.designation,
        "accuracy_class": model.accuracy_class,
        "serial": instrument.serial,
        "asset_number": asset_number,
    }


def _readings(calibration: Calibration) -> Iterator[str]:
    slots = form_of(calibration.procedure).slots
    return (key for slot in slots for series in slot.readings.values() for key in series)


def observers(calibration: Calibration, cell_keys: Iterable[str]) -> Text:
    """Who took the readings in these cells: the paper's observer, or else who typed them."""
    if observer := calibration.texts().get(keys.OBSERVER):
        return Text.plain(observer)
    typed = (calibration.entries.get(key) for key in cell_keys)
    users = User.objects.filter(pk__in={entry["by"] for entry in typed if entry and entry["text"]})
    return Text(", ", "、").join(user.names for user in users.order_by("pk"))


def _model_studies(calibration: Calibration, working: Working) -> Iterator[dict[str, Any]]:
    for slot in form_of(calibration.procedure).slots:
        study = working.model_studies.get(slot.group)
        if study and working.sheet.figures.get(slot.scatter_origin) == "model_study":
            yield {
                "id": study.id,
                "label": slot.label.as_json(),
                "readings": study.readings.split(),
                "made_by": study.made_by,
                "made_on": study.made_on.isoformat(),
            }


def _replaced(calibration: Calibration) -> dict[str, str] | None:
    if not (original := calibration.replaces):
        return None
    return {"number": original.certificate.number, "reason": calibration.amendment_reason}
