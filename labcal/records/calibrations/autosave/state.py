"""What a draft's page is told after each keystroke."""

from typing import Any

from django.utils.translation import get_language

from labcal.compute.text import Text
from labcal.core.accounts.models import User
from labcal.core.pages.language import say
from labcal.procedures.tables.figures import in_words
from labcal.records.calibrations import accuracy_class, cells, held_back
from labcal.records.calibrations.draft import Draft
from labcal.records.calibrations.line_views import standard_figures
from labcal.records.calibrations.models import Calibration


def live_state(calibration: Calibration, draft: Draft, since: int) -> dict[str, Any]:
    """The computed cells and notices, and the entries that changed after revision `since`."""
    language = get_language() or "en"
    notices = list(draft.notices)
    if accuracy_class.CELL in draft.entries:  # spares other records a query at every keystroke
        registered = calibration.instrument.model.accuracy_class
        notices += accuracy_class.class_notices(calibration.procedure, draft.entries, registered)
    return {
        "revision": calibration.revision,
        "entries": {
            key: {"text": entry["text"], "revision": entry["revision"]}
            for key, entry in calibration.entries.items()
            if entry["revision"] > since
        },
        "figures": _figures(calibration, draft, language),
        "notices": [
            {"level": n.level, "code": n.code, "text": n.text.say(language), "cell": n.cell}
            | ({"confirm": n.confirm} if n.confirm else {})
            for n in notices
        ],
    }


def held_back_state(calibration: Calibration, viewer: User) -> dict[str, Any]:
    return {
        "held_back": [
            {
                "cell": each.key,
                "text": say(notice.text),
                "typed": each.text,
                "is_open": each.is_open,
                "is_own": each.typist_id == viewer.pk,
            }
            for each, notice in held_back.notices(calibration)
        ]
    }


def _figures(calibration: Calibration, draft: Draft, language: str) -> dict[str, str]:
    procedure, figures = calibration.procedure, dict(draft.sheet.figures)
    for key, figure in figures.items():
        if words := in_words(key, figure):
            figures[key] = words.say(language)
    corrections = draft.sheet.evaluation.corrections
    figures["corrections"] = "\n".join(text.say(language) for text in corrections)
    figures |= standard_figures(calibration, draft, language)
    labels = cells.labels(procedure)
    for change in draft.changes:
        if change.group:
            line = f"{change.before or '—'} → {change.after or '—'}"
            line = Text.plain(line).at(labels[change.key]).say(language)
            key = f"changed:{change.group}"
            figures[key] = f"{figures[key]}\n{line}" if key in figures else line
    return figures
