"""The request behind each keystroke: save what was typed, and answer with what follows."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.compute.text import SEMICOLON
from labcal.core.access.guard import allow
from labcal.core.access.roles import Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.accounts.models import User
from labcal.core.pages.language import say
from labcal.core.pages.register import signed_in
from labcal.records.calibrations import cells
from labcal.records.calibrations.autosave.payload import owner_mark, read_payload, record_mark
from labcal.records.calibrations.autosave.state import held_back_state, live_state
from labcal.records.calibrations.draft import evaluate_draft
from labcal.records.calibrations.entries import Saved, enter, hold_back, settle
from labcal.records.calibrations.models import Calibration
from labcal.records.review import permissions


def _clock(time: datetime) -> str:
    return f"{timezone.localtime(time):%Y-%m-%d %H:%M:%S}"


def _conflicts(saved: Saved) -> dict[str, Any]:
    calibration, found = saved.calibration, {}
    for key, mine in saved.conflicts.items():
        entry = calibration.entries.get(key, {"text": "", "revision": 0, "by": None})
        naming = cells.ChoiceNames(calibration.procedure)
        facts = {
            "label": say(cells.labels(calibration.procedure)[key]),
            "who": User.objects.filter(pk=entry["by"]).first(),
            "text": say(naming(key, entry["text"])),
            "mine": say(naming(key, mine.after)),
            "my_time": _clock(mine.at or timezone.now()),
        }
        if "at" in entry:
            facts["their_time"] = _clock(datetime.fromtimestamp(entry["at"], UTC))
            message = _(
                "%(label)s: %(who)s has meanwhile saved “%(text)s” here, typed %(their_time)s. "
                "Your “%(mine)s”, typed %(my_time)s, is not saved."
            )
        else:
            message = _(
                "%(label)s: %(who)s has meanwhile saved “%(text)s” here. "
                "Your “%(mine)s”, typed %(my_time)s, is not saved."
            )
        found[key] = {
            "text": entry["text"],
            "revision": entry["revision"],
            "message": message % facts,
        }
    return found


@allow(Role.TECHNICIAN)
@require_POST
def save_entries(request: HttpRequest, pk: int) -> HttpResponse:
    try:
        payload = read_payload(request.body)
    except (ValueError, KeyError, TypeError, RecursionError):
        return JsonResponse(
            {"error": _("The request could not be read. Reload the page.")}, status=400
        )
    actor = signed_in(request)
    # A page may outlast its user's sign-in, and the cookie is then the next person's.
    if payload.owner and payload.owner != owner_mark(actor):
        return JsonResponse({"error": _("This was typed by another user.")}, status=403)
    if payload.record and payload.record != record_mark(Calibration(pk=pk)):
        error = _("The lab no longer has the record that this was typed in.")
        return JsonResponse({"error": error, "missed": [t.key for t in payload.typed]}, status=409)
    try:
        if payload.typed:
            saved = enter(
                actor=actor,
                record_id=pk,
                typed=payload.typed,
                tab=payload.tab,
                sequence=payload.sequence,
            )
        else:
            calibration = Calibration.objects.get(pk=pk)
            permissions.require("edit", actor, calibration)
            saved = Saved(calibration, calibration.revision)
        if payload.settled:
            settle(actor=actor, record_id=pk, texts=payload.settled)
            saved = replace(saved, calibration=Calibration.objects.get(pk=pk))
    except Calibration.DoesNotExist as absence:
        raise Http404 from absence
    except ValidationError as refusal:
        missed = hold_back(actor=actor, record_id=pk, typed=payload.typed) if payload.typed else []
        error = say(SEMICOLON).join(refusal.messages)
        return JsonResponse({"error": error, "missed": missed}, status=409)
    answer: dict[str, Any] = {
        "conflicts": _conflicts(saved),
        "refused": saved.refused,
        "overtaken": saved.overtaken,
    }
    if payload.is_idle and saved.calibration.revision == payload.since:
        return JsonResponse(answer | {"unchanged": True})
    # Holding a text back raises the revision, so a lone typist's keystrokes need not look for any.
    if saved.was > payload.since or saved.conflicts or payload.settled or payload.lists_held:
        answer |= held_back_state(saved.calibration, actor)
    draft = evaluate_draft(saved.calibration, lab_of(request).today())
    return JsonResponse(answer | live_state(saved.calibration, draft, payload.since))
