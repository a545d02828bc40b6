"""Gathers all that a calibration's documents show. docs/formats.md describes the result."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

from labcal import __version__
from labcal.accounts.models import Lab, User
from labcal.audit import trail
from labcal.audit.models import TrailEntry
from labcal.calibrations import cells
from labcal.calibrations.models import KIND, Calibration
from labcal.calibrations.working import Working
from labcal.compute.numbers import Number
from labcal.compute.text import Text
from labcal.procedures import keys
from labcal.procedures.entries import measurement_json
from labcal.procedures.form import form_of

# A reading that grows within this time is still being typed.
_TYPING = timedelta(seconds=15)


def gather(calibration: Calibration, working: Working, lab: Lab) -> dict[str, Any]:
    procedure, entries, sheet = calibration.procedure, working.entries, working.sheet
    header, customer, naming = working.header, calibration.customer, cells.Naming(procedure)
    instrument = _instrument(calibration)
    conditions = {
        name: value.text if isinstance(value, Number) else value
        for name, value in sheet.conditions.items()
    }
    standards = [working.standards[pk].as_json() for pk in sheet.used]
    observer = entries.get(keys.OBSERVER, "")
    return {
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
        "sampling": entries.get(keys.SAMPLING, ""),
        "deviation": entries.get(keys.DEVIATION, ""),
        "remarks": entries.get(keys.REMARKS, ""),
        "observer": observer,
        "calibrated_by": [observer] if observer else _typists(calibration, _readings(calibration)),
        "conditions": conditions,
        "entries": {k: v for k, v in entries.items() if not k.startswith(cells.reason_key(""))},
        "choices": {key: name.as_json() for key, name in naming.choices(entries).items()},
        "standards": standards,
        "model_studies": list(_model_studies(calibration, working)),
        "omitted": [{"label": slot.label.as_json(), "reason": why} for slot, why in sheet.omitted],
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
        "changes": _changes(calibration, working, naming),
        "corrections": list(_corrections(calibration)),
        "attachments": [
            {"id": each.pk, "name": each.name, "sha256": each.file_id}
            for each in calibration.attachments.filter(is_removed=False)
        ],
        "replaces": _replaced(calibration),
    }


def _instrument(calibration: Calibration) -> dict[str, Any]:
    instrument, model = calibration.instrument, calibration.instrument.model
    return {
        "id": instrument.pk,
        "name": model.names.as_json(),
        "manufacturer": model.manufacturer,
        "model": model.designation,
        "accuracy_class": model.accuracy_class,
        "serial": instrument.serial,
        "asset_number": instrument.asset_number,
    }


def _readings(calibration: Calibration) -> Iterator[str]:
    slots = form_of(calibration.procedure).slots
    return (key for slot in slots for series in slot.readings.values() for key in series)


def _typists(calibration: Calibration, cell_keys: Iterable[str]) -> list[str]:
    typed = (calibration.entries.get(key) for key in cell_keys)
    users = {entry["by"] for entry in typed if entry and entry["text"]}
    return list(User.objects.filter(pk__in=users).order_by("pk").values_list("name", flat=True))


def observers(calibration: Calibration, cell_keys: Iterable[str]) -> str:
    """Who took the readings in these cells."""
    return calibration.texts().get(keys.OBSERVER) or ", ".join(_typists(calibration, cell_keys))


def _model_studies(calibration: Calibration, working: Working) -> Iterator[dict[str, Any]]:
    for slot in form_of(calibration.procedure).slots:
        study = working.model_studies.get(slot.group)
        if study and working.sheet.figures.get(slot.scatter_origin) == "model_study":
            yield {
                "label": slot.label.as_json(),
                "readings": study.readings.split(),
                "made_by": study.made_by,
                "made_on": study.made_on.isoformat(),
            }


def _changes(calibration: Calibration, working: Working, naming: cells.Naming) -> list[Any]:
    """What was changed after each return so far, with the reasons."""
    earlier: list[Any] = calibration.snapshot.content["changes"] if calibration.snapshot else []
    labels = cells.labels(calibration.procedure)
    return earlier + [
        {
            "label": labels[change.key].as_json(),
            "before": naming(change.key, change.before).as_json(),
            "after": naming(change.key, change.after).as_json(),
            "observation": bool(change.group),
            "reason": working.entries.get(cells.reason_key(change.group), ""),
        }
        for change in working.changes
    ]


def _corrections(calibration: Calibration) -> Iterator[dict[str, Any]]:
    """Observations that were typed over before the record was first submitted."""
    procedure = calibration.procedure
    observations, labels = form_of(procedure).observations, cells.labels(procedure)
    last: dict[str, TrailEntry] = {}
    found: dict[str, list[dict[str, Any]]] = {}
    for entry in trail.entries_about(calibration).iterator():
        if entry.action == "record.submitted":
            break
        if entry.action != "record.entered":
            continue
        for key, (before, after) in entry.content["changes"].items():
            previous, last[key] = last.get(key), entry
            recent = (
                previous
                and previous.actor_id == entry.actor_id
                and entry.at - previous.at < _TYPING
            )
            if recent and after.startswith(before):
                if key in found:
                    found[key][-1]["after"] = after
            elif key in observations and (before or key in found):
                found.setdefault(key, []).append(
                    {
                        "label": labels[key].as_json(),
                        "before": before,
                        "after": after,
                        "by": entry.content["actor"]["name"],
                    }
                )
    return (correction for corrections in found.values() for correction in corrections)


def _replaced(calibration: Calibration) -> dict[str, str] | None:
    if not (original := calibration.replaces):
        return None
    number = original.certificates.get(snapshot=original.snapshot).number
    return {"number": number, "reason": calibration.amendment_reason}
