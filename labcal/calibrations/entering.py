"""Saves what is typed, cell by cell, without ever overwriting someone in silence."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext as _

from labcal.accounts.models import User
from labcal.audit import trail
from labcal.calibrations import cells
from labcal.calibrations.models import Calibration
from labcal.calibrations.selectors import draft_columns, possible_customers
from labcal.compute.text import InputError, excerpt
from labcal.documents import fonts
from labcal.pages.language import say
from labcal.procedures import keys
from labcal.readers.dates import parse_date
from labcal.review import rules
from labcal.standards.models import ReferenceStandard

MAX_TEXT = 2000
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_UPDATE = """
    UPDATE calibrations_calibration
    SET entries = %s, revision = %s, updated_at = %s, customer_id = %s, calibrated_on = %s
    WHERE record_ptr_id = %s
"""


class Typed(NamedTuple):
    """`base` is the revision of the cell that the typist saw; 0 if it had never been filled."""

    key: str
    text: str
    base: int = 0


@dataclass(frozen=True, slots=True)
class Saved:
    calibration: Calibration
    conflicts: list[str]  # cells that someone else had changed; they were left as they were
    refused: dict[str, str]  # cells that cannot hold what was typed, with the cause


def enter(
    *, actor: User, record_id: int, typed: Sequence[Typed], tab: str = "", sequence: int = 0
) -> Saved:
    """`tab` and `sequence` make it safe for a browser to repeat a request whose answer it lost."""
    with trail.writing():
        calibration = draft_columns(record_id)
        rules.require("edit", actor, calibration)
        entries, revision = calibration.entries, calibration.revision + 1
        is_editor = any(entry["by"] == actor.pk for entry in entries.values())
        changes: dict[str, tuple[str, str]] = {}
        conflicts: dict[str, tuple[str, str]] = {}
        refused: dict[str, str] = {}
        for key, raw, base in typed:
            text = fonts.normalise(_UNSTORABLE.sub("\ufffd", raw).strip())
            stored = entries.get(key, {"text": "", "revision": 0})
            own = bool(tab) and stored.get("tab") == tab and stored["by"] == actor.pk
            if cause := _refusal(calibration, key, text):
                refused[key] = cause
            elif stored["text"] == text or (own and stored["sequence"] > sequence):
                continue
            elif stored["revision"] != base and not own:
                conflicts[key] = (stored["text"], text)
            else:
                changes[key] = (changes.get(key, (stored["text"],))[0], text)
                entries[key] = entry(text, revision, actor) | {"tab": tab, "sequence": sequence}
        if changes:
            calibration.revision = revision
            _write(calibration, changes)
            if not is_editor:
                calibration.editors.add(actor)
            trail.log(actor=actor, action="record.entered", subject=calibration, changes=changes)
        if conflicts:  # in the trail, so that the reading is kept even if the tab now closes
            trail.log(
                actor=actor, action="record.conflicted", subject=calibration, changes=conflicts
            )
    return Saved(calibration, list(conflicts), refused)


def entry(text: str, revision: int, actor: User) -> dict[str, Any]:
    return {"text": text, "revision": revision, "by": actor.pk}


def _refusal(calibration: Calibration, key: str, text: str) -> str:
    """Only what a cell cannot hold at all. A mistyped number is kept, and marked."""
    procedure = calibration.procedure
    if not (label := cells.labels(procedure).get(key)):
        return _("This record has no cell “%(key)s”.") % {"key": excerpt(key)}
    if len(text) > MAX_TEXT:
        message = _("%(label)s: this is over the limit of %(limit)s characters. Shorten it.")
        return message % {"label": say(label), "limit": MAX_TEXT}
    if key == keys.CUSTOMER:
        offered = text in map(str, possible_customers(calibration))
    elif text and key in cells.standard_keys(procedure):
        offered = bool(re.fullmatch("[1-9][0-9]{0,17}", text))
        offered = offered and ReferenceStandard.objects.filter(pk=text).exists()
    else:
        offered = text in cells.word_choices(procedure).get(key, (text,))
    if not offered:
        return _("%(label)s: that is not one of the choices.") % {"label": say(label)}
    return ""


def _write(calibration: Calibration, changes: dict[str, tuple[str, str]]) -> None:
    if keys.CUSTOMER in changes:
        calibration.customer_id = int(changes[keys.CUSTOMER][1])
    if keys.CALIBRATED_ON in changes:
        try:
            calibration.calibrated_on = parse_date(changes[keys.CALIBRATED_ON][1])
        except InputError:
            calibration.calibrated_on = None
    with connection.cursor() as cursor:
        cursor.execute(
            _UPDATE,
            [
                json.dumps(calibration.entries, separators=(",", ":")),
                calibration.revision,
                connection.ops.adapt_datetimefield_value(timezone.now()),
                calibration.customer_id,
                connection.ops.adapt_datefield_value(calibration.calibrated_on),
                calibration.pk,
            ],
        )


def enter_texts(*, actor: User, record_id: int, texts: dict[str, str]) -> Calibration:
    """For a program that means to set these cells, whatever they hold now."""
    with trail.writing():
        entries = draft_columns(record_id).entries
        typed = [Typed(k, text, entries.get(k, {}).get("revision", 0)) for k, text in texts.items()]
        saved = enter(actor=actor, record_id=record_id, typed=typed)
        if saved.refused:
            raise ValidationError(list(saved.refused.values()))
    return saved.calibration
