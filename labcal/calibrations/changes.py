"""What the reviewer is shown as changed."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from labcal.audit import trail
from labcal.audit.models import TrailEntry
from labcal.calibrations import cells
from labcal.calibrations.facts import facts_of
from labcal.calibrations.models import Calibration
from labcal.calibrations.working import Working
from labcal.compute.text import Text
from labcal.procedures.form import form_of
from labcal.review.changes import differences

# A reading that grows within this time is still being typed.
TYPING = timedelta(seconds=15)


def since_submission(
    calibration: Calibration, working: Working, content: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Every change since the first submission, or since the certificate that is amended.

    Typed cells come with their reasons. Results, attachments and facts from the registers are
    compared too, since they can move with no cell touched.
    """
    if not (baseline := working.baseline):
        return []
    found = list(baseline["changes"]) if calibration.snapshot_id else []
    groups = {change.key: change.group for change in working.changes}
    for change in differences(facts_of(calibration, baseline), facts_of(calibration, content)):
        group = groups.get(change.key, "")
        reason = working.entries.get(cells.reason_key(group), "")
        found.append(change.as_json() | {"reason": reason, "observation": bool(group)})
    return found


def since_freezing(
    calibration: Calibration, frozen: Mapping[str, Any], now: Mapping[str, Any]
) -> list[Text]:
    """Register facts that have moved on, which the certificate would print as they were."""
    moved = Text(
        "The register now has “{now}”. The certificate will print “{then}”.",
        "台账中现为“{now}”，证书仍将打印“{then}”。",
    )
    then, present = (
        {key: fact for key, fact in facts_of(calibration, content).items() if fact.is_name}
        for content in (frozen, now)
    )
    return [
        moved.format(now=change.after, then=change.before).at(change.label)
        for change in differences(then, present)
    ] + [
        Text.of(notice["message"])
        for notice in now["notices"]
        if notice["code"] == "owner" and notice not in frozen["notices"]
    ]


def corrections(calibration: Calibration) -> Iterator[dict[str, Any]]:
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
                and trail.when_typed(entry, key) - trail.when_typed(previous, key) < TYPING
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
    return (correction for each in found.values() for correction in each)
