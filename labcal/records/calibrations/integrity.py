"""Checks every calibration's cells against the trail, since an amendment starts from them too."""

from collections.abc import Iterator
from typing import Any

from labcal.core.audit import replay, trail
from labcal.procedures.worksheet import keys
from labcal.records.calibrations.cells import reason_key
from labcal.records.calibrations.models import KIND, Calibration
from labcal.records.review.integrity import ENTERING, lost_parts
from labcal.registers.methods.models import MethodVersion

_NOT_CELLS = ("number", "replaces", "instrument", "method")


def reading_faults() -> Iterator[str]:
    yield from lost_parts(Calibration, KIND)
    rows = MethodVersion.objects.values_list("method", "source", "method__slug", "version")
    versions = {(method, source): f"{slug} v{version}" for method, source, slug, version in rows}
    for calibration in Calibration.objects.order_by("pk").iterator(20):
        what = f"Record {calibration}"
        logged, typists = _replayed(calibration)
        try:
            texts = calibration.texts()
            named = {key: calibration.entries[key]["by"] for key in texts.keys() & typists}
        except (AttributeError, KeyError, TypeError):
            yield f"The cells of record {calibration} cannot be read."
            continue
        stored = {name: "" for name in logged if name not in _NOT_CELLS} | texts
        facts = {
            "instrument": calibration.instrument_id,
            "customer": str(calibration.customer_id),
            "method": versions.get((calibration.method_id, calibration.source_id)),
        }
        logged["customer"] = logged.get(keys.CUSTOMER)  # the column is a copy of that cell
        yield from replay.disagreements(what, stored | facts, logged)
        yield from replay.disagreements(f"Who typed in record {calibration}", named, typists)


def _replayed(calibration: Calibration) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each cell's text, and who typed it. An amendment's first texts are other people's."""
    logged: dict[str, Any] = {}
    typists: dict[str, Any] = {}
    entries = trail.entries_about(calibration).filter(action__in=(*ENTERING, "record.submitted"))
    for content in replay.contents(entries):
        if content["action"] == "record.submitted":  # which moves the reasons into the trail
            logged = {k: text for k, text in logged.items() if not k.startswith(reason_key(""))}
            continue
        logged |= replay.values_after(content)
        if content["action"] == "record.entered":
            typists |= dict.fromkeys(content["changes"], content["actor"]["id"])
    return logged, typists
