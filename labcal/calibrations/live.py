"""The request behind each keystroke: save what was typed, and answer with what follows."""

import json
from typing import Any

from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.access.guard import allow
from labcal.access.roles import Role
from labcal.accounts.middleware import lab_of
from labcal.accounts.models import User
from labcal.calibrations import cells
from labcal.calibrations.entering import Saved, Typed, enter
from labcal.calibrations.models import Calibration
from labcal.calibrations.selectors import draft_columns
from labcal.calibrations.state import live_state
from labcal.calibrations.working import work_through
from labcal.compute.text import SEMICOLON
from labcal.pages.language import say
from labcal.pages.register import signed_in
from labcal.review import rules

MAX_CELLS = 2000


def _read(body: bytes) -> tuple[list[Typed], str, int, int]:
    match json.loads(body):
        case {
            "typed": list(listed),
            "tab": str(tab),
            "sequence": int(sequence),
            "since": int(since),
        }:
            typed = [
                Typed(cell["key"], cell["text"], cell["base"])
                for cell in listed[:MAX_CELLS]
                if [type(cell[name]) for name in Typed._fields] == [str, str, int]
            ]
            if len(typed) == len(listed) and tab.isascii() and tab.isalnum() and len(tab) <= 40:
                return typed, tab, sequence, since
    raise ValueError


def _conflicts(saved: Saved) -> dict[str, Any]:
    calibration, found = saved.calibration, {}
    for key in saved.conflicts:
        entry = calibration.entries.get(key, {"text": "", "revision": 0, "by": None})
        message = _("%(label)s: %(who)s has meanwhile saved “%(text)s” here. Yours is not saved.")
        found[key] = {
            "text": entry["text"],
            "revision": entry["revision"],
            "message": message
            % {
                "label": say(cells.labels(calibration.procedure)[key]),
                "who": User.objects.filter(pk=entry["by"]).first(),
                "text": say(cells.Naming(calibration.procedure)(key, entry["text"])),
            },
        }
    return found


@allow(Role.TECHNICIAN)
@require_POST
def save_entries(request: HttpRequest, pk: int) -> HttpResponse:
    try:
        typed, tab, sequence, since = _read(request.body)
    except (ValueError, KeyError, TypeError, RecursionError):
        return JsonResponse(
            {"error": _("The request could not be read. Reload the page.")}, status=400
        )
    actor = signed_in(request)
    try:
        if typed:
            saved = enter(actor=actor, record_id=pk, typed=typed, tab=tab, sequence=sequence)
        else:
            saved = Saved(draft_columns(pk), [], {})
            rules.require("edit", actor, saved.calibration)
    except Calibration.DoesNotExist as error:
        raise Http404 from error
    except ValidationError as error:
        return JsonResponse({"error": say(SEMICOLON).join(error.messages)}, status=409)
    working = work_through(saved.calibration, lab_of(request).today())
    state = live_state(saved.calibration, working, since)
    return JsonResponse(state | {"conflicts": _conflicts(saved), "refused": saved.refused})
